"""Conversations in CSV and TSV, one turn a row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from scain_torch.conversation import Text, Utterance
from scain_torch.errors import EntryError, ScainError, quoted
from scain_torch.fields import plain_key
from scain_torch.files.decoding import Line
from scain_torch.files.json_syntax import parse_json
from scain_torch.files.pieces import Reading, Row
from scain_torch.files.tables import Header, find_header, header_in, read_rows
from scain_torch.files.turns import (
    TEXT_FIELDS,
    TURN_FIELDS,
    checked_human,
    checked_stated,
    checked_text,
    checked_tokens,
    warn_of_typos,
)

_SPEAKER_FIELDS = ("speaker", "role", "author")


def is_table_header(line: Line) -> bool:
    """Whether `line` is unmistakably column names, and not something that was said."""
    header = header_in(line, TURN_FIELDS, TEXT_FIELDS)
    if header is None or header.known < 2:
        return False
    return all(len(name.split()) <= 3 for name in header.names)


def read_table_layout(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    header, lines = find_header(lines, TURN_FIELDS, TEXT_FIELDS, reading.live)
    if header is None:
        raise ScainError(
            f'{reading.name}:1: no header with a "text" column; add a row such as speaker,text '
            "at the top, or pass layout=lines for one utterance a line"
        )
    columns = _columns(header, reading)
    text_field = next(field for field in TEXT_FIELDS if field in columns)
    speaker_field = next((field for field in _SPEAKER_FIELDS if field in columns), "")
    if not speaker_field and len(header.names) > len(columns):
        reading.report.warn_once(
            "no speaker",
            f'{reading.name}:{header.line}: no column is named "speaker", so every turn counts '
            'as "other"; rename the one that says who speaks',
        )
    rows = changes_of_id = 0
    previous_id = None
    for number, cells in read_rows(lines, header, reading.name, reading.report.reject):
        try:
            if len(cells) <= columns[text_field]:
                raise EntryError(
                    f"the row ends before its {quoted(header.names[columns[text_field]])} cell; "
                    f"separate its cells with {header.delimiter!r}, or remove it"
                )
            fields = {field: cells[at] for field, at in columns.items() if at < len(cells)}
            if not (fields[text_field] or fields.get(speaker_field) or fields.get("word")):
                continue
            turn = _turn(fields, text_field, speaker_field, f"{reading.name}:{number}", reading)
        except EntryError as error:
            reading.report.reject(ScainError(f"{reading.name}:{number}: {error}"))
            continue
        row_id = fields.get("id") or None
        rows, changes_of_id, previous_id = rows + 1, changes_of_id + (row_id != previous_id), row_id
        yield Row(number, turn, row_id, fields.get("word") or None, fields.get("sense") or None)
    if speaker_field and changes_of_id == rows > 2 and _is_bare_id(header, columns):
        reading.report.warn(
            f'{reading.name}:{header.line}: every row has its own "id", so each is a conversation '
            'of one turn; if that column numbers the turns, rename it to "turn"'
        )


def _is_bare_id(header: Header, columns: dict[str, int]) -> bool:
    return plain_key(header.names[columns["id"]]) == "id"


def _columns(header: Header, reading: Reading) -> dict[str, int]:
    place = f"{reading.name}:{header.line}"
    try:
        match = TURN_FIELDS.match(tuple(header.names))
    except EntryError as error:
        raise ScainError(f"{place}: column {error}") from None
    warn_of_typos(match, place, reading.report)
    return {field: header.names.index(title) for field, title in match.keys.items()}


def _turn(
    fields: dict[str, str], text_field: str, speaker_field: str, place: str, reading: Reading
) -> Utterance | None:
    own: bool | None = False
    if speaker := fields.get(speaker_field):
        decide = (
            reading.speakers.is_own_role if speaker_field == "role" else reading.speakers.is_own
        )
        own = decide(speaker, place, strict=False)
    elif not fields[text_field]:
        return None
    elif speaker_field:
        reading.report.warn_once(
            "no speaker", f'{place}: rows with no speaker count as "other"; fill in their cells'
        )
    if own is None:
        return None
    cell = fields[text_field]
    turn = Utterance(_tokens(cell) if text_field == "tokens" else checked_text(cell), own)
    if stated := fields.get("stated"):
        word = fields.get("word")
        is_bare_sense = word and not stated.startswith("{")
        turn.stated = checked_stated({word: stated} if is_bare_sense else _json_cell(stated))
    if human := fields.get("human"):
        turn.human = checked_human(_json_cell(human))
    return turn


def _tokens(cell: str) -> Text:
    return checked_tokens(_json_cell(cell) if cell.startswith(('["', "['")) else cell.split())


def _json_cell(cell: str) -> Any:
    """The cell's JSON value. Failing that its text, which the caller refuses with the cure."""
    try:
        return parse_json(cell, "").value
    except ScainError:
        return cell
