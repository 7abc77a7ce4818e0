"""Finding known fields among keys and column names, however people spell them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from scain_torch.errors import EntryError, quoted
from scain_torch.spelling import fold

_SEPARATORS = re.compile(r"[\s_.:()-]+")


class Match(NamedTuple):
    keys: dict[str, Any]
    """The key that holds each field that is present."""
    typos: dict[Any, str]
    """Unknown keys that nearly spell a field, with that field."""


class Fields:
    """Field names, each with its accepted spellings. Of two that are present, the earlier wins."""

    def __init__(self, **spellings: str) -> None:
        self._names = list(spellings)
        self._fields = {
            plain_key(spelling): (field, rank)
            for field, accepted in spellings.items()
            for rank, spelling in enumerate(accepted.split())
        }
        # A corpus repeats the same few sets of keys.
        self.match = lru_cache(maxsize=256)(self._match)
        self.field_of = lru_cache(maxsize=256)(self._field_of)

    def _field_of(self, key: str) -> str | None:
        found = self._fields.get(plain_key(key))
        return found[0] if found else None

    def _match(self, keys: tuple[Any, ...]) -> Match:
        ranked: dict[tuple[str, int], Any] = {}
        typos = {}
        for key in keys:
            spelling = plain_key(str(key))
            if found := self._fields.get(spelling):
                if found in ranked:
                    raise EntryError(
                        f"{quoted(key)} repeats {quoted(ranked[found])}; keep one of them", (key,)
                    )
                ranked[found] = key
            else:
                alike = [name for name in self._names if abs(len(name) - len(spelling)) < 2]
                if near := difflib.get_close_matches(spelling, alike, 1, 0.75):
                    typos[key] = near[0]
                elif spelling.removesuffix("es") in self._names:
                    typos[key] = spelling.removesuffix("es")
        return Match({field: ranked[field, rank] for field, rank in sorted(ranked)[::-1]}, typos)


def plain_key(key: str) -> str:
    """One spelling for "Conversation ID", "conversation_id" and "conversationId"."""
    return _SEPARATORS.sub("", fold(key))


def kind_of(value: object) -> str:
    """What a value is, in the words of someone who edits the file."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return "NaN" if value != value else "a number"
    if isinstance(value, str):
        return "text"
    if isinstance(value, list | tuple):
        return "a list"
    return "a mapping" if isinstance(value, Mapping) else f"a {type(value).__name__} object"
