"""When two spellings count as the same."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CAPITALS = re.compile("[A-Z]+")
_INVISIBLE = re.compile("[\u00ad\u200b\u200c\u200d\u2060\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_CLUSTER = re.compile(
    rf"{_COLOUR.pattern}|.[\u0300-\u036f\u1160-\u11ff\u3099\u309a\uff9e\uff9f]*", re.DOTALL
)


def fold(text: str) -> str:
    """One spelling for every case, width and composition of the same letters."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if text.isascii():
        return text.lower()
    text = unicodedata.normalize("NFKC", text).lower().replace("’", "'")
    return _SURROGATE.sub(" ", _INVISIBLE.sub("", text))


def ascii_lower(text: str) -> str:
    """Every letter keeps its place. Patterns match this much faster than by ignoring case."""
    return text.lower() if text.isascii() else _CAPITALS.sub(lambda run: run[0].lower(), text)


def keeps_places(text: str, folded: str) -> bool:
    """Whether each character of `folded`, which is `fold(text)`, stands where it did."""
    return len(folded) == len(text) and unicodedata.is_normalized("NFKC", text)


def unfolded(spans: Sequence[tuple[int, int]], text: str, folded: str) -> Sequence[tuple[int, int]]:
    """Where these stretches of `folded`, which is `fold(text)`, stand in `text`."""
    if keeps_places(text, folded):
        return spans
    sources = [found.span() for found in _CLUSTER.finditer(text) for _ in fold(found[0])]
    last = len(sources) - 1
    return [(sources[min(a, last)][0], sources[min(max(b - 1, a), last)][1]) for a, b in spans]


def name_key(name: str) -> str:
    """The form under which two words, senses or speakers count as the same."""
    return " ".join(fold(name).split())
