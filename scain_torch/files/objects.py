"""Conversations that are already in Python: iterables of them, and DataFrames."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from dataclasses import replace
from functools import partial
from typing import Any

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import EntryError, ScainError, quoted
from scain_torch.fields import kind_of
from scain_torch.files.grouping import Item, Reading, Whole
from scain_torch.files.json_layout import RECORD_FIELDS, read_record, wrapped_records
from scain_torch.files.json_reading import export_rows
from scain_torch.files.table_layout import find_columns, table_turns, text_field_of
from scain_torch.files.turns import (
    TEXT_FIELDS,
    TURN_FIELDS,
    checked_label,
    checked_text,
    column_fields,
    turn_text,
)
from scain_torch.files.values import BINARY, is_frame, plain

OBJECTS = "conversations"
"""How messages call such a source."""

_FRAME_ROWS = 4096


def checked_source(source: object) -> object:
    """`source` as a DataFrame or an iterable of records. Nothing is read from it yet."""
    if isinstance(source, Conversation):
        return [source]
    if isinstance(source, Mapping):
        wrapped = wrapped_records(plain(source))
        return wrapped[1] if wrapped else [source]
    is_indexed = isinstance(source, Sized) and hasattr(source, "__getitem__")
    is_scalar = isinstance(source, BINARY) or getattr(source, "ndim", None) == 0
    if (isinstance(source, Iterable) or is_indexed) and not is_scalar:
        return source
    kind = "None" if source is None else kind_of(source)
    raise ScainError(
        f"{OBJECTS}: cannot be read from {kind}; pass a path, a DataFrame, or a list of "
        'conversations such as [["I saw a crane.", "It flew off."]]'
    )


def read_objects(source: object, reading: Reading) -> Iterator[Item]:
    return _frame_items(source, reading) if is_frame(source) else _items(source, reading)


def _items(values: Any, reading: Reading) -> Iterator[Item]:
    unfinished: Conversation | None = None
    for position, value in enumerate(values):
        # A file's conversations are named after it, and their ids must differ from other files'.
        stem = reading.default_id
        default_id = f"{stem}#{position + 1}".removesuffix("#1") if stem else str(position)
        items: Iterable[Item] | None
        try:
            if isinstance(value, Conversation):
                items = [_checked_conversation(value, position, reading)]
            elif (
                items := export_rows(record := _record(value), position, default_id, reading)
            ) is None:
                item = read_record(record, position, default_id, reading)
                items = [Whole(position, item) if stem and isinstance(item, Conversation) else item]
        except EntryError as error:
            reading.reject(position, error)
            continue
        # If the caller dropped a last piece, the next conversation must not be taken for it.
        if unfinished and not (isinstance(value, Conversation) and value.id == unfinished.id):
            yield replace(unfinished, turns=[], finished=True)
        unfinished = value if isinstance(value, Conversation) and not value.finished else None
        yield from items


def _record(value: Any) -> dict[Any, Any] | list[Any]:
    record = plain(value)
    if isinstance(record, (dict, list)):
        return record
    if isinstance(record, str | os.PathLike):
        raise EntryError(
            f"{quoted(record, 30)} alone is no conversation; wrap the texts of one conversation "
            'in a list of their own, as in [["Hi.", "Hello."]], or pass one path by itself'
        )
    if is_frame(record):
        raise EntryError('a DataFrame must come alone; concatenate them, with an "id" column')
    kind = "a missing value" if record is None else kind_of(record)
    raise EntryError(f'{kind} is no conversation; give a list of texts, or {{"turns": [...]}}')


def _checked_conversation(given: Conversation, position: int, reading: Reading) -> Conversation:
    """`given` itself, or a copy if it needs an id."""
    if not isinstance(given.turns, (list, tuple)) or not all(map(_is_utterance, given.turns)):
        raise EntryError(
            "the turns of this Conversation are not Utterances of a text or a tuple of words; "
            'write them like [Utterance("Hi."), Utterance(("a", "crane"))]'
        )
    for turn in given.turns:
        checked_text(turn.text)
        reading.speakers.listener_spoke |= bool(turn.own)
    name = checked_label(plain(given.id), "id") or str(position)
    return given if name is given.id else replace(given, id=name)


def _is_utterance(turn: object) -> bool:
    if not isinstance(turn, Utterance):
        return False
    return isinstance(turn.text, str) or (
        isinstance(turn.text, tuple) and all(isinstance(word, str) for word in turn.text)
    )


def _frame_items(frame: Any, reading: Reading) -> Iterator[Item]:
    # `set_index` and `groupby` move columns into the index, where the ids would go unseen.
    levels = getattr(getattr(frame, "index", None), "names", ())
    if hidden := [n for n in levels if TURN_FIELDS.field_of(str(n)) and n not in frame.columns]:
        frame = frame.reset_index(hidden)
    yield from read_columns(list(frame.columns), partial(_frame_rows, frame), reading)


def read_columns(
    titles: list[Any],
    rows_of: Callable[[dict[str, Any]], Iterator[dict[str, Any]]],
    reading: Reading,
) -> Iterator[Item]:
    """A table of Python values. `rows_of` takes each field's title, and gives cells by field."""
    names = [str(title) for title in titles]
    if any(column_fields(reading.fields).field_of(name) in TEXT_FIELDS for name in names):
        columns = find_columns(names, reading.name, reading)
        rows = rows_of({field: titles[at] for field, at in columns.items()})
        cells = _frame_cells(rows, text_field_of(columns), reading)
        named = replace(reading, default_id=reading.default_id or "0")
        yield from table_turns(cells, names, columns, reading.name, named)
    elif "turns" in map(RECORD_FIELDS.field_of, names):
        columns = find_columns(names, reading.name, reading, RECORD_FIELDS)
        yield from _items(rows_of({field: titles[at] for field, at in columns.items()}), reading)
    elif names:
        raise ScainError(
            f'{reading.name}: no "text" among the columns {quoted(", ".join(names))}; '
            "give that name to the one that holds what was said"
        )


def _frame_rows(frame: Any, titles: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each row's cells by field. Whole slices of a column convert far faster than its cells."""
    columns = [getattr(frame[title], "iloc", frame[title]) for title in titles.values()]
    for start in range(0, len(frame), _FRAME_ROWS):
        slices = [column[start : start + _FRAME_ROWS].to_list() for column in columns]
        for cells in zip(*slices, strict=True):
            yield dict(zip(titles, cells, strict=True))


def _frame_cells(
    rows: Iterator[dict[str, Any]], text_field: str, reading: Reading
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The rows as a CSV file would give them, but for cells that hold lists or mappings."""
    for position, row in enumerate(rows):
        try:
            for field, cell in row.items():
                row[field] = cell.strip() if type(cell) is str else _cell(cell, field)
            if type(row[text_field]) is list or type(row.get("tokens")) is list:
                row[text_field] = turn_text(row)
        except EntryError as error:
            reading.reject(position, error)
        else:
            yield position, row


def _cell(value: object, field: str) -> Any:
    cell = plain(value, 2)
    if cell is None or (type(cell) is list and not cell):
        return ""
    if not isinstance(cell, (list, dict, *BINARY)):
        return str(cell).strip()
    if field in ("stated", "human") or (field in TEXT_FIELDS and type(cell) is list):
        return cell
    raise EntryError(f'"{field}" is {kind_of(cell)}; make that column text')
