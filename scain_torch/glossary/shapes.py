"""Entries from nested data: JSON, YAML, Python objects and frames."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, quoted
from scain_torch.fields import kind_of
from scain_torch.files.repeats import Repeated
from scain_torch.glossary.entries import Entry, Glossary, Place
from scain_torch.glossary.headings import columns_of, field_of, header_strength
from scain_torch.glossary.languages import first_language, in_one_language, is_only_foreign
from scain_torch.glossary.lines import add_lines
from scain_torch.glossary.names import is_acronym, spells
from scain_torch.glossary.nesting import (
    Verdict,
    is_about_the_file,
    is_named_mapping,
    is_nested,
    record_verdict,
    vague_meaning,
    wrapper_verdict,
)
from scain_torch.glossary.rows import NEVER_SEEN, Table, add_tables, by_contents, entry_in
from scain_torch.glossary.sense import Sense, checked_key, split_match_case
from scain_torch.glossary.values import number_in

_NO_TERM = "this entry has no term; fill it in, or it is left out"
_AS_SENSES = 'write each of its senses like "name": {"gloss": "..."}'


def add_data(data: Any, glossary: Glossary, place: Place = ()) -> None:
    if len(place) > limits.NESTING:
        raise EntryError(f"nested more than {limits.NESTING} levels deep; flatten it", place)
    if hasattr(data, "itertuples"):
        rows = list(data.itertuples(index=False, name=None))
        data = [list(data.columns), *rows] if isinstance(data.columns[0], str) else rows
    elif hasattr(data, "iter_rows"):
        data = [data.columns, *data.iter_rows()]
    elif hasattr(data, "items") and not isinstance(data, Mapping):
        data = [[word, meaning] for word, meaning in data.items()]
    if isinstance(data := in_one_language(data), Mapping):
        _add_mapping(data, glossary, place)
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes):
        _add_items(list(data), glossary, place)
    else:
        raise EntryError(
            f"an inventory maps words to their senses, but this is {kind_of(data)}; "
            'write it like {"crane": {"bird": "a tall wading bird"}}',
            place,
        )


def _add_items(items: list[Any], glossary: Glossary, place: Place) -> None:
    items = [item._asdict() if hasattr(item, "_asdict") else item for item in items]
    placed = [((*place, index), item) for index, item in enumerate(items)]
    if items and all(isinstance(item, str) for item in items):
        add_lines(placed, glossary)
    elif all(isinstance(item, list | tuple) for item in items):
        rows = [(at, [_text(cell, at) for cell in item]) for at, item in placed]
        if rows := [row for row in rows if any(row[1])]:
            add_tables([Table(rows)], glossary)
    else:
        language, foreign = first_language(items), list[Place]()
        for at, given in placed:
            if is_only_foreign(item := in_one_language(given, language)):
                foreign.append(at)
            if foreign[-1:] == [at] or _is_blank(item):
                continue
            if not isinstance(item, Mapping):
                cure = 'write it like {"term": "PR", "definition": "pull request"}'
                raise EntryError(f"an entry is {kind_of(item)}; {cure}", at)
            if any(field_of(str(key)) for key in item) or not _may_be_words(item):
                _add_record(item, glossary, at)
            else:
                _add_mapping(item, glossary, at)
        if foreign:
            cause = f'this entry has no term and definition in "{language}", and is left out'
            glossary.note(
                foreign[0], cause + f", with {len(foreign) - 1} more" * (len(foreign) > 1)
            )


def _is_blank(item: object) -> bool:
    return not any(item.values()) if isinstance(item, Mapping) else item in (None, "")


def _may_be_words(item: Mapping[Any, Any]) -> bool:
    return len(item) == 1 or all(is_acronym(str(key)) for key in item)


def _add_mapping(data: Mapping[Any, Any], glossary: Glossary, place: Place) -> None:
    if len(data) < 20 and header_strength(list(map(str, data))):
        if columns := _as_columns(data):
            _add_items([list(data), *zip(*columns, strict=True)], glossary, place)
            return
        if all(field_of(str(key)) and not isinstance(data[key], Mapping) for key in data):
            _add_record(data, glossary, place)
            return
    wrappers = _wrappers(data, glossary, place)
    sample = list(islice(data.values(), 20))
    has_labels = all(
        is_about_the_file(key) or is_acronym(str(key)) or is_nested(data[key]) for key in data
    ) and not all(map(is_about_the_file, data))
    for key, value in data.items():
        at = (*place, key)
        if key == "":
            glossary.note(at, _NO_TERM)
            continue
        checked_key(key, "word", at)
        if key in wrappers:
            add_data(value, glossary, at)
        elif wrappers and is_about_the_file(key):
            continue
        elif (wrappers and not is_acronym(key)) or (
            has_labels and not is_nested(value) and is_about_the_file(key)
        ):
            cure = "if it is a word, list its meanings in [ ] among the other words"
            glossary.note(at, f"{quoted(key)} is left out as a remark on the file; {cure}")
        else:
            _add_word(key, value, glossary, at, sample)


def _as_columns(data: Mapping[Any, Any]) -> list[list[Any]]:
    """The values, if they are a frame's columns: lists, or mappings from row numbers."""
    columns = []
    for value in data.values():
        if isinstance(value, Mapping) and str(next(iter(value), "")) == "0":
            value = list(value.values())
        if not isinstance(value, list | tuple) or any(map(is_nested, value)):
            return []
        columns.append(list(value))
    return columns if len(set(map(len, columns))) == 1 else []


def _wrappers(data: Mapping[Any, Any], glossary: Glossary, place: Place) -> set[str]:
    """The keys that only hold words. There are none if any key is itself a word with senses."""
    labels = [key for key, value in data.items() if not is_nested(value)]
    labelled = bool(labels) and all(map(is_about_the_file, labels))
    verdicts = {}
    for key, value in data.items():
        if is_nested(value):
            verdict = wrapper_verdict(str(key), value, labelled)
            if verdict is not Verdict.NO:
                verdicts[key] = verdict
            elif not is_about_the_file(key) or _is_as_senses(value):
                return set()
    if set(verdicts.values()) == {Verdict.PERHAPS_NOT}:
        key = next(iter(verdicts))
        cure = f"if it only wraps the words, remove it; if not, {_AS_SENSES}"
        glossary.note((*place, key), f"{quoted(key)} is read as a word; {cure}")
        return set()
    for key in [key for key, verdict in verdicts.items() if verdict is Verdict.PERHAPS][:1]:
        cure = f"if it is a word, {_AS_SENSES}"
        glossary.note((*place, key), f"{quoted(key)} is read as a heading above words; {cure}")
    return set(verdicts)


def _is_as_senses(value: object) -> bool:
    return isinstance(value, Mapping) and any(
        isinstance(each, Mapping | Sense) and not is_named_mapping(each) for each in value.values()
    )


def _add_word(word: str, value: Any, glossary: Glossary, place: Place, others: list[Any]) -> None:
    if isinstance(value, Repeated):
        for each in value:
            _add_word(word, each, glossary, place, others)
        return
    if isinstance(value := in_one_language(value), Mapping):
        verdict = record_verdict(word, value, others)
        if verdict in (Verdict.PERHAPS, Verdict.PERHAPS_NOT):
            read = "one record's fields" if verdict is Verdict.PERHAPS else "its senses"
            cause = f"the keys under {quoted(word)} are read as {read}"
            glossary.note(place, f"{cause}; to leave no doubt, {_AS_SENSES}")
        if verdict in (Verdict.YES, Verdict.PERHAPS):
            _add_record(value, glossary, place, word)
            return
        senses = split_match_case(word, value)[0]
        value = {**value, **_described_by_name(word, senses)}
        if senses and all(map(is_named_mapping, senses.values())):
            cure = f'if it only wraps the words, rename it "glossary"; if not, {_AS_SENSES}'
            raise EntryError(f"no sense of {quoted(word)} has a gloss; {cure}", place)
    if isinstance(value, str | Sense) or (isinstance(value, list | tuple) and value):
        _add_meanings(word, value, glossary, place)
    else:
        glossary.add_named(place, word, value or None if is_nested(value) else value)


def _described_by_name(word: str, senses: Mapping[Any, Any]) -> dict[str, Any]:
    """Those that have only a count, or that spell the word out and have nothing."""
    names = [name for name in senses if isinstance(name, str) and not field_of(name)]
    counts = [number_in(senses.get(name)) or 0 for name in senses]
    if len(names) == len(senses) > 1 and min(counts) > 0:
        return {name: {"gloss": name, "prior": senses[name]} for name in names}
    return {name: name for name in names if senses[name] in (None, "") and spells(word, name)}


def _add_meanings(word: str, value: Any, glossary: Glossary, place: Place) -> None:
    is_list = isinstance(value, list | tuple)
    for index, item in enumerate(value if is_list else [value]):
        at = (*place, index) if is_list else place
        if isinstance(item, Sense):
            item = {"gloss": item.gloss, "examples": item.examples, "prior": item.prior}
        if not isinstance(item, Mapping):
            glossary.add(Entry(at, word, _text(item, at), exact=True))
        elif any(field_of(str(key)) for key in item) or len(item) > 1:
            _add_record(item, glossary, at, word)
        else:
            glossary.add_named(at, word, item)


def _add_record(record: Mapping[Any, Any], glossary: Glossary, place: Place, key: str = "") -> None:
    """A record of a list, or with `key` the one under that word."""
    headings, values = list(map(str, record)), [*map(in_one_language, record.values())]
    headings = list(by_contents(headings, [[str(value or "")[:200] for value in values]]))
    vague = key and vague_meaning(key, dict(zip(headings, values, strict=True)))
    if vague and "expansion" not in map(field_of, headings):
        headings[headings.index(vague)] = "expansion"
    fields = list(map(field_of, headings))
    for index, field in enumerate(fields) if key else ():
        # Its "term" is either what the key stands for, or the word that the key is an id of.
        if field == "word" and spells(key, _text(values[index], place)):
            headings[index] = "name"
        elif field in ("word", "acronym") and values[index]:
            key = ""
    try:
        columns = columns_of(tuple(headings), "key", bool(key))
    except EntryError as error:
        raise EntryError(str(error), place) from None
    cells = [""] * len(values)
    for index in [*columns.single.values(), *columns.meanings]:
        is_list = fields[index] in ("gloss", "expansion") and is_nested(values[index])
        cells[index] = "" if is_list else _text(values[index], (*place, headings[index]))
    examples = [
        _text(each, (*place, headings[index]))
        for index in columns.example + columns.examples
        for each in (values[index] if isinstance(values[index], list | tuple) else [values[index]])
    ]
    entry = entry_in(columns, cells, place)
    if number_in(entry.prior) == 0 and "prior" not in map(field_of, map(str, record)):
        entry = entry._replace(prior=NEVER_SEEN)
    word = key or entry.word
    if not word:
        return glossary.note(place, _NO_TERM)
    entry = entry._replace(word=word, examples=tuple(filter(None, examples)), exact=bool(key))
    further = [cells[index] for index in columns.meanings if cells[index]]
    for index in (
        columns.single[each] for each in ("expansion", "gloss") if each in columns.single
    ):
        listed, at = values[index], (*place, headings[index])
        if isinstance(listed, Mapping):
            glossary.add_named(at, word, listed)
        elif is_nested(listed) and all(isinstance(each, str) for each in listed):
            further += listed
        elif is_nested(listed):
            _add_meanings(word, listed, glossary, at)
    glossary.add(entry, *further)


def _text(value: object, place: Place) -> str:
    if isinstance(value, str):
        return value.strip()
    if (
        value is None
        or type(value).__name__ == "NAType"
        or (isinstance(value, Real) and value != value)
    ):
        return ""
    if is_nested(value):
        raise EntryError(f"{kind_of(value)} is here; write one text, in quotes", place)
    return str(value)
