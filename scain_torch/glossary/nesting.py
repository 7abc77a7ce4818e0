"""Telling what a mapping's keys are: words, senses, a record's fields, or a mere wrapper."""

from __future__ import annotations

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

from scain_torch.fields import plain_key
from scain_torch.glossary.headings import field_of, header_strength, misspelled
from scain_torch.glossary.lines import is_entry
from scain_torch.glossary.names import expands, is_acronym, mostly, spells
from scain_torch.glossary.sense import MATCH_CASE, Sense, has_sense_field

_TITLE = re.compile("glossar|acronyms|abbreviations|terminology|用語集|略語")
_EVERYDAY_TITLE = re.compile(
    "terms|words|senses|definitions|meanings|entries|items|data|records|rows|results|list"
    "|dictionary|inventory|lexicon|vocabulary|jargon|用語|単語|辞書"
)
_OF_A_PAGE = re.compile(r"\b(?:terms|definitions|jargon|vocabulary|lexicon)$")
_ABOUT_THE_FILE = re.compile(
    r"title|name|description|version|lang|language|locale|authors?|owner|date|created|updated"
    r"|lastupdated|source|licen[cs]e|meta|metadata|info|count|total|[$]?(?:schema|comment)"
)
# Unlike "long" or "short", these are seldom the names of senses.
_MEANING = re.compile(
    "gloss|(?:definition|description|meaning|expansion)s?|senses|explanation|def|desc|standsfor"
    "|(?:long|full)(?:form|name)|語釈|説明|定義|意味|正式名称"
)
_VAGUE = ("text", "value", "full", "long")
_REMARK = re.compile(
    "id|category|domain|tags|notes?|comment|source|url|link|owner|team|status|type|pos"
    "|partofspeech|see|seealso|related|aliases|synonyms|usage|context|備考|分類|読み"
)


class Verdict(Enum):
    NO = auto()
    PERHAPS_NOT = auto()
    PERHAPS = auto()
    YES = auto()


def is_nested(value: object) -> bool:
    return isinstance(value, Mapping | list | tuple)


def is_title(text: str) -> bool:
    """Whether it names a glossary."""
    return bool(_TITLE.search(text.lower()) or _OF_A_PAGE.search(text.lower()))


def is_about_the_file(key: object) -> bool:
    return bool(_ABOUT_THE_FILE.fullmatch(plain_key(str(key))))


def record_verdict(word: str, entry: Mapping[Any, Any], others: list[Any]) -> Verdict:
    """Whether the keys under a word are one record's fields. `others` are other words' entries."""
    meanings = [key for key in entry if _MEANING.fullmatch(plain_key(str(key)))]
    if not all(isinstance(key, str) for key in entry):
        return Verdict.NO
    if not meanings:
        # Among records, one that has only an example lacks its definition.
        lacks = [field_of(key) for key in entry] == ["example"] and any(
            isinstance(each, Mapping) and isinstance(each.get("definition"), str) for each in others
        )
        return Verdict.YES if lacks or vague_meaning(word, entry) else Verdict.NO
    if any(map(_is_sense, entry.values())):
        return Verdict.NO
    typos = misspelled(tuple(entry))
    unknown = [
        key
        for key, value in entry.items()
        if not (field_of(key) or key in typos or _REMARK.fullmatch(plain_key(key)))
        and (isinstance(value, str) or is_nested(value))
    ]
    texts = {field_of(key) for key in entry} & {"gloss", "expansion", "example", "examples"}
    if not unknown or expands(word, _first_text(entry[meanings[0]])):
        return Verdict.YES
    mappings = [each for each in others if isinstance(each, Mapping) and each is not entry]
    if mostly(meanings[0] in each for each in mappings):
        return Verdict.YES
    if mappings:
        return Verdict.NO
    return Verdict.PERHAPS if len(texts) > 1 else Verdict.PERHAPS_NOT


def vague_meaning(word: str, entry: Mapping[str, Any]) -> str | None:
    """A key like "text" that spells the word out, and has only examples and remarks beside it."""
    key = next((key for key in _VAGUE if isinstance(entry.get(key), str)), None)
    if key is None or not expands(word, entry[key]):
        return None
    rest = entry.keys() - {key}
    return (
        key if all(field_of(each) or _REMARK.fullmatch(plain_key(each)) for each in rest) else None
    )


def wrapper_verdict(key: str, value: Any, labelled: bool) -> Verdict:
    """Whether `key` only wraps words. It is `labelled` if a title or a version stands beside it."""
    titled = bool(_TITLE.search(plain_key(key)))
    may_be_title = titled or bool(_EVERYDAY_TITLE.fullmatch(plain_key(key)))
    if isinstance(value, Mapping):
        if MATCH_CASE in value or (
            not may_be_title and record_verdict(key, value, []) is Verdict.YES
        ):
            return Verdict.NO
        inner = list(value.items())
    elif value and all(isinstance(item, Mapping) and len(item) == 1 for item in value):
        inner = [pair for item in value for pair in item.items()]
    else:
        return Verdict.YES if _lists_words(key, value, may_be_title) else Verdict.NO
    inner = [(str(name), each) for name, each in inner[:50]]
    if not inner or any(isinstance(each, Sense) for _, each in inner):
        return Verdict.NO
    acronyms = mostly(is_acronym(name) for name, _ in inner)
    if any(_is_too_deep(each) for _, each in inner):
        deeper = any(_holds_senses(each) for _, each in inner)
        return Verdict.YES if may_be_title or acronyms or labelled or deeper else Verdict.NO
    if all(field_of(name) for name, _ in inner):
        return Verdict.NO
    if labelled and (may_be_title or acronyms):
        return Verdict.YES
    # This is how an inventory is saved, so it must read back as one.
    as_saved = all(_is_as_saved(each) for _, each in inner)
    lists = [each for _, each in inner if isinstance(each, list | tuple)]
    # A sense's examples would have the word in them.
    are_meanings = lists and key.lower().removesuffix("s") not in str(lists).lower()
    if may_be_title:
        if as_saved and not (titled and acronyms):
            return Verdict.PERHAPS_NOT if titled or acronyms else Verdict.NO
        if acronyms or titled or are_meanings:
            return Verdict.YES
        are_records = all(isinstance(each, Mapping) for _, each in inner)
        return Verdict.PERHAPS if are_records else Verdict.PERHAPS_NOT
    if acronyms and not as_saved and mostly(expands(n, _first_text(each)) for n, each in inner):
        return Verdict.YES if lists else Verdict.PERHAPS
    several = [each for each in lists if len(each) > 1]
    return Verdict.PERHAPS_NOT if are_meanings and several[1:] else Verdict.NO


def is_named_mapping(value: object) -> bool:
    """Whether `value` is a mapping of texts that has none of a sense's fields."""
    return isinstance(value, Mapping) and bool(value) and not has_sense_field(value)


def _lists_words(key: str, items: Any, may_be_title: bool) -> bool:
    first = next(iter(items), None)
    if isinstance(first, str):
        return may_be_title and all(isinstance(each, str) and is_entry(each) for each in items)
    if not isinstance(first, Mapping):
        return isinstance(first, list | tuple) and (may_be_title or not is_acronym(key))
    words = [each for name, each in first.items() if field_of(str(name)) in ("word", "acronym")]
    if may_be_title or (not words and is_acronym(str(first.get("name"))) and not is_acronym(key)):
        return bool(header_strength(list(map(str, first))))
    return bool(words) and not spells(key, str(words[0]))


def _is_sense(value: object) -> bool:
    return isinstance(value, Sense) or (
        isinstance(value, Mapping) and not value.keys().isdisjoint(("gloss", "examples"))
    )


def _is_as_saved(value: object) -> bool:
    return isinstance(value, Mapping) and value.keys() <= {"gloss", "examples", "prior"}


def _is_too_deep(value: object) -> bool:
    """Whether `value` cannot describe a sense."""
    return is_named_mapping(value) or (
        isinstance(value, list | tuple) and any(map(is_nested, value))
    )


def _holds_senses(value: Any) -> bool:
    parts = value.values() if isinstance(value, Mapping) else value if is_nested(value) else ()
    return any(isinstance(each, Mapping) and has_sense_field(each) for each in parts)


def _first_text(value: Any) -> str:
    while is_nested(value):
        value = next(iter(value.values() if isinstance(value, Mapping) else value), "")
    return value if isinstance(value, str) else ""
