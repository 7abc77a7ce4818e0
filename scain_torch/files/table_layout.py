"""Conversations in CSV, TSV and the sheets of a workbook, one turn a row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from scain_torch.conversation import Text, Utterance
from scain_torch.errors import EntryError, ScainError, quoted
from scain_torch.fields import Fields, plain_key
from scain_torch.files.decoding import Line, look_ahead
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.json_syntax import parse_json
from scain_torch.files.speakers import own_name
from scain_torch.files.tables import HEADER_LINES, Header, find_header, header_in, read_rows
from scain_torch.files.turns import (
    TEXT_FIELDS,
    TURN_FIELDS,
    checked_human,
    checked_stated,
    checked_text,
    checked_tokens,
    column_fields,
    thread_key,
    warn_of_typos,
)
from scain_torch.times import Stamps

_SPEAKER_FIELDS = ("speaker", "role", "author")


def is_table_header(line: Line) -> bool:
    """Whether `line` is unmistakably column names, and not something that was said."""
    header = header_in(line, TURN_FIELDS, TEXT_FIELDS)
    if header is None or header.known < 2:
        return False
    return all(len(name.split()) <= 3 for name in header.names)


def read_table_layout(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    header, lines = find_header(lines, column_fields(reading.fields), TEXT_FIELDS, reading.live)
    if header is None:
        raise ScainError(
            f'{reading.name}:1: no header with a "text" column; add a row such as speaker,text '
            "at the top, name it with fields.text=, or pass layout=lines for one utterance a line"
        )
    place = reading.place(header.line)
    columns = find_columns(header.names, place, reading)
    yield from table_turns(
        _cells(lines, header, columns, reading), header.names, columns, place, reading
    )


def read_sheet(rows: Iterator[tuple[int, list[str]]], reading: Reading) -> Iterator[Row] | None:
    """The turns below a sheet's header. None if it has none with a text column."""
    head, rows = look_ahead(rows, HEADER_LINES)
    field_of = column_fields(reading.fields).field_of
    known = [{*map(field_of, cells)} - {None} for _, cells in head]
    headers = [at for at, fields in enumerate(known) if not fields.isdisjoint(TEXT_FIELDS)]
    if not headers:
        return None
    # A row with one known name may be a title, with the real header just below it.
    line, names = head[
        next((n for n in headers if n < headers[0] + 4 and len(known[n]) > 1), headers[0])
    ]
    columns = find_columns(names, reading.place(line), reading)
    cells = (
        (number, {field: row[at] if at < len(row) else "" for field, at in columns.items()})
        for number, row in rows
        if number > line and row != names
    )
    return table_turns(cells, names, columns, reading.place(line), reading)


def find_columns(
    names: list[str], place: str, reading: Reading, fields: Fields | None = None
) -> dict[str, int]:
    """Where each field is among the column `names`."""
    try:
        match = (fields or column_fields(reading.fields)).match(tuple(names))
    except EntryError as error:
        raise ScainError(f"{place}: column {error}") from None
    warn_of_typos(match, place, reading.report)
    titles = match.keys
    for field in () if fields else reading.fields.keys() - titles.keys():
        given, there = quoted(reading.fields[field]), quoted(", ".join(names), 120)
        raise ScainError(f"{place}: fields.{field} is {given}, but the columns are {there}")
    if not fields and (thread := thread_key(names, titles.get("id"))):
        titles = {"thread": thread} | titles
    return {field: names.index(title) for field, title in titles.items()}


def table_turns(
    rows: Iterator[tuple[int, dict[str, Any]]],
    names: list[str],
    columns: dict[str, int],
    place: str,
    reading: Reading,
) -> Iterator[Row]:
    """The turns of numbered `rows`, whose cells are by field. `place` is the header's."""
    text_field = text_field_of(columns)
    speaker_field = next((field for field in _SPEAKER_FIELDS if field in columns), "")
    if not speaker_field and len(names) > len(columns):
        reading.report.warn_once(
            "no speaker",
            f'{place}: no column is named "speaker", so every turn counts as "other"; '
            "rename the one that says who speaks",
        )
    count = changes_of_id = 0
    previous_id = None
    sample, rows = look_ahead(rows, 200 * ("time" in columns and not reading.live))
    stamps = Stamps(fields.get("time") for _, fields in sample)
    for number, fields in rows:
        if not (fields[text_field] or fields.get(speaker_field) or fields.get("word")):
            continue
        try:
            turn = _turn(fields, text_field, speaker_field, reading.place(number), reading)
        except EntryError as error:
            reading.reject(number, error)
            continue
        if turn and ("time" in fields or "thread" in fields):
            turn.thread, turn.time = fields.get("thread") or None, stamps.read(fields.get("time"))
        row_id = fields.get("id") or None
        count += 1
        changes_of_id, previous_id = changes_of_id + (row_id != previous_id), row_id
        yield Row(number, turn, row_id, fields.get("word") or None, fields.get("sense") or None)
    if speaker_field and changes_of_id == count > 2 and plain_key(names[columns["id"]]) == "id":
        reading.report.warn(
            f'{place}: every row has its own "id", so each is a conversation of one turn; '
            'if that column numbers the turns, rename it to "turn"'
        )


def text_field_of(columns: dict[str, int]) -> str:
    return next(field for field in TEXT_FIELDS if field in columns)


def _cells(
    lines: Iterator[Line], header: Header, columns: dict[str, int], reading: Reading
) -> Iterator[tuple[int, dict[str, str]]]:
    text_at = columns[text_field_of(columns)]
    for number, cells in read_rows(lines, header, reading.name, reading.report.reject):
        if len(cells) > text_at:
            yield number, {field: cells[at] for field, at in columns.items() if at < len(cells)}
        else:
            reading.reject(
                number,
                f"the row ends before its {quoted(header.names[text_at])} cell; "
                f"separate its cells with {header.delimiter!r}, or remove it",
            )


def _turn(
    fields: dict[str, Any], text_field: str, speaker_field: str, place: str, reading: Reading
) -> Utterance | None:
    who: tuple[bool, str | None] | None = False, None
    if speaker := fields.get(speaker_field):
        speakers = reading.speakers
        who = (speakers.who_has_role if speaker_field == "role" else speakers.who)(speaker)
    elif not fields[text_field]:
        return None
    elif speaker_field:
        reading.report.warn_once(
            "no speaker", f'{place}: rows with no speaker count as "other"; fill in their cells'
        )
    if who is None:
        return None
    cell = fields[text_field]
    is_unsplit = text_field == "tokens" and isinstance(cell, str)
    turn = Utterance(_tokens(cell) if is_unsplit else checked_text(cell), who[0])
    turn.name = who[1] or (own_name(fields.get("author") or "") if speaker else None) or None
    if stated := fields.get("stated"):
        word = fields.get("word")
        is_bare_sense = word and isinstance(stated, str) and not stated.startswith("{")
        turn.stated = checked_stated({word: stated} if is_bare_sense else _json_cell(stated))
    if human := fields.get("human"):
        turn.human = checked_human(_json_cell(human))
    return turn


def _tokens(cell: str) -> Text:
    return checked_tokens(_json_cell(cell) if cell.startswith(('["', "['")) else cell.split())


def _json_cell(cell: object) -> Any:
    """The cell's JSON value. Failing that its text, which the caller refuses with the cure."""
    try:
        return parse_json(cell, "").value if isinstance(cell, str) else cell
    except ScainError:
        return cell
