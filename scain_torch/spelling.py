"""When two spellings count as the same."""

from __future__ import annotations

import re
import unicodedata

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"))
_FOLDS = {**_INVISIBLE, ord("’"): "'", **dict.fromkeys(range(0xD800, 0xE000), " ")}


def fold(text: str) -> str:
    """One spelling for every case, width and composition of the same letters."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", text).lower().translate(_FOLDS)


def name_key(name: str) -> str:
    """The form under which two words, senses or speakers count as the same."""
    return " ".join(fold(name).split())
