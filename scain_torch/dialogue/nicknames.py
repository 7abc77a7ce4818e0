"""Speakers' names in the text. They say whom a turn is for, and are no evidence of a sense."""

from __future__ import annotations

import re
from collections.abc import Callable

_NAME = re.compile(r"\w+(?:[.|-]\w+)*")
_CALLS = re.compile(r"\s*[:,>]")
_MOST_SPELLINGS = 4096
_LONGEST = 64

Nicknames = dict[str, str]
"""From each way of writing a name, in lower case, to the name. The latest speaker's come last."""


def note_speaker(nicknames: Nicknames, name: str) -> None:
    """Each part may stand for the whole, and so may the handle "@Ann.Lee"."""
    parts = _NAME.findall(name[:_LONGEST].lower().partition(":")[0])
    for spelling in (*parts, ".".join(parts)):
        if len(spelling) > 1 and not spelling.isdigit():
            nicknames.pop(spelling, None)
            nicknames[spelling] = name
    while len(nicknames) > _MOST_SPELLINGS:
        del nicknames[next(iter(nicknames))]


def without_nicknames(
    text: str, nicknames: Nicknames, is_word: Callable[[str], bool]
) -> tuple[str, str | None]:
    """With spaces for them, and the first speaker whom it names.

    A name that `is_word` too, like Mark, counts only where it plainly calls someone.
    """
    if nicknames.keys().isdisjoint(_NAME.findall(text.lower())):
        return text, None
    named: list[str] = []

    def blanked(found: re.Match[str]) -> str:
        spelling, start = found[0].lower(), found.start()
        if spelling not in nicknames:
            return found[0]
        calls = text[start - 1] == "@" if start else _CALLS.match(text, found.end())
        if not calls and is_word(spelling):
            return found[0]
        named.append(nicknames[spelling])
        return " " * len(found[0])

    return _NAME.sub(blanked, text), next(iter(named), None)
