"""Nested data that has each text in several languages."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from scain_torch.glossary.headings import field_of

_CODE = re.compile(r"([a-z]{2})(?:[-_][A-Za-z]{2,4})?")
_LANGUAGES = frozenset(
    "af am ar bg bn ca cs da de el en es et fa fi fr he hi hu id it ja ko lt ms nb nl no pl pt "  # noqa: SIM905
    "ro ru sk sl sr st sv sw ta te th tl tn tr uk ur vi xh zh zu".split()
)


def in_one_language(value: Any, wanted: str = "en") -> Any:
    """A mapping by language gives way to its English; one that is a record keeps its other keys."""
    if not isinstance(value, Mapping) or len(value) > len(_LANGUAGES) + 20:
        return value
    keys = {code: key for key in reversed([*value]) if (code := _language(key))}
    if wanted not in keys:
        return value
    chosen, rest = value[keys[wanted]], {k: v for k, v in value.items() if not _language(k)}
    if _is_record(chosen):
        return {**{k: v for k, v in rest.items() if not _is_record(v)}, **chosen}
    is_a_word = isinstance(chosen, Mapping) and any(
        isinstance(each, Mapping) and "gloss" in each for each in chosen.values()
    )
    return value if rest or is_a_word or len(keys) < 2 else chosen


def is_only_foreign(value: Any) -> bool:
    """A record that has been translated into other languages alone."""
    return isinstance(value, Mapping) and any(
        _language(k) and _is_record(v) for k, v in value.items()
    )


def first_language(items: list[Any]) -> str:
    """English, if any of these records has it."""
    codes = [_language(k) for each in items if is_only_foreign(each) for k in each if _language(k)]
    return "en" if "en" in codes or not codes else codes[0]


def _language(key: object) -> str:
    found = _CODE.fullmatch(key) if isinstance(key, str) else None
    return found[1] if found and found[1] in _LANGUAGES else ""


def _is_record(value: object) -> bool:
    fields = {field_of(str(key)) for key in value} if isinstance(value, Mapping) else set()
    return not fields.isdisjoint(("word", "acronym", "name")) and len(fields - {None}) > 1
