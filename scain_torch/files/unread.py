"""Noticing text in a message that was not read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from scain_torch.errors import quoted
from scain_torch.files.reporting import Report

_TEXT_KEY = re.compile(
    r"(?i)(?:^|[._])(?:text|content|body|message|caption|description|comment)s?$"
)
_WORD = re.compile(r"[ぁ-龥]|[^\W\d_]{2,}")
_FEWEST_WORDS = 3
_LONGEST = 500
_DEEPEST = 5


def warn_of_unread(
    message: dict[str, Any], read: str, repeated: str, place: str, report: Report
) -> None:
    """`read` is what was taken for its text. Paths that match the pattern `repeated` are passed."""
    known: set[str] | None = None
    for path, text in _texts(message, ""):
        if (read and not _TEXT_KEY.search(path)) or text in read or re.fullmatch(repeated, path):
            continue
        if len(words := _WORD.findall(text[:_LONGEST].lower())) < _FEWEST_WORDS:
            continue
        if not (_TEXT_KEY.search(path) or text.count(" ") > _FEWEST_WORDS) or "date" in path:
            continue
        known = set(_WORD.findall(read.lower())) if known is None else known
        if (" " in text or not text.isascii()) and 2 * sum(w in known for w in words) < len(words):
            cure = "if it is part of the talk, name it with fields.text= or fields.replies="
            cause = f"{quoted(path)} holds text that is not read, like {quoted(text, 30)}"
            report.warn_once(f"unread {path}", f"{place}: {cause}; {cure}")


def _texts(value: Any, path: str, depth: int = _DEEPEST) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict) and depth:
        for key, each in value.items():
            yield from _texts(each, f"{path}.{key}" if path else str(key), depth - 1)
    elif isinstance(value, list) and depth:
        for each in value:
            yield from _texts(each, path, depth - 1)
