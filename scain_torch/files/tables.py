"""CSV and TSV as spreadsheets save them: finding the header, then reading rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.fields import Fields
from scain_torch.files.decoding import Line, look_ahead
from scain_torch.files.reporting import Reject

HEADER_LINES = 50
"""How far down a header is looked for."""

_DELIMITERS = "\t,;|"
SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[\t,; ]*', re.IGNORECASE)
_RULE = re.compile(r"[-=|+:,;\s]*---[-=|+:,;\s]*")


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    known: int
    """How many different fields the names hold."""


def header_in(
    line: Line, fields: Fields, needed: Collection[str], delimiters: str = _DELIMITERS
) -> Header | None:
    """`line` as a header, split in the way that finds most fields, if one of them is `needed`."""
    best = None
    if len(line[1]) > limits.TURN_CHARACTERS:
        return None
    for delimiter in delimiters:
        names = [
            name.strip()
            for name in next(csv.reader([line[1]], delimiter=delimiter, skipinitialspace=True), [])
        ]
        found = {field for name in names if (field := fields.field_of(name))}
        if not found.isdisjoint(needed) and (best is None or len(found) > best.known):
            while not names[-1]:
                names.pop()
            best = Header(line[0], delimiter, names, len(found))
    return best


def find_header(
    lines: Iterator[Line], fields: Fields, needed: Collection[str], live: bool = False
) -> tuple[Header | None, Iterator[Line]]:
    """The header, past any title or `sep=` line, and the lines below it."""
    delimiters = _DELIMITERS
    for _ in range(HEADER_LINES):
        if (line := next(lines, None)) is None:
            break
        if (declared := SEPARATOR_LINE.fullmatch(line[1])) and declared[1] not in '" ':
            delimiters = declared[1]
            continue
        header = header_in(line, fields, needed, delimiters)
        if header is None:
            continue
        # A line with one known name may be a title, with the real header just below it.
        if header.known == 1 and not live:
            below, lines = look_ahead(lines, 3)
            rivals = (header_in(next_line, fields, needed, delimiters) for next_line in below)
            if any(rival and rival.known > 1 for rival in rivals):
                continue
        return header, lines
    return None, lines


def read_rows(
    lines: Iterator[Line], header: Header, name: str, reject: Reject
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its first line. Cells are trimmed; rows may be short."""
    width = len(header.names)
    for number, cells in _split_rows(lines, header, name, reject):
        cells = [cell.strip() for cell in cells]
        if len(cells) > width and any(cells[width:]):
            reject(
                ScainError(
                    f"{name}:{number}: {len(cells)} cells under {width} column names; name every "
                    f"column, and put text that holds {header.delimiter!r} in double quotes"
                )
            )
        # Tables that were joined repeat their header.
        elif any(cells) and cells[:width] != header.names:
            yield number, cells


def _split_rows(
    lines: Iterator[Line], header: Header, name: str, reject: Reject
) -> Iterator[tuple[int, list[str]]]:
    delimiter = header.delimiter
    again: list[Line] = []  # Lines that a stray quote swallowed, last first.
    taken: list[Line] = []

    def take() -> Line | None:
        return again.pop() if again else next(lines, None)

    def row_lines(line: Line | None) -> Iterator[str]:
        size = quotes = 0
        while line and size <= limits.LINE_BYTES:
            taken.append(line)
            size += len(line[1]) + 1
            # Strict parsing would refuse spaces after a closing quote.
            parts = line[1].split('"')
            for at in range(2 - quotes % 2, len(parts), 2):
                bare = parts[at].lstrip(" ")
                if bare.startswith(delimiter) or (not bare and at == len(parts) - 1):
                    parts[at] = bare
            quotes += len(parts) - 1
            yield '"'.join(parts) + "\n"
            line = take()

    while line := take():
        number, text = line
        if '"' not in text:
            if number > header.line + 1 or not _RULE.fullmatch(text):
                yield number, text.split(delimiter)
            continue
        taken.clear()
        reader = csv.reader(
            row_lines(line), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        # Many programs write TSV with no quoting at all, and then a quote is only a letter.
        if delimiter == "\t" and (cells is None or _are_whole_rows(taken, header)):
            cells = text.split(delimiter)
            again.extend(taken[:0:-1])
        if cells is None:
            again.extend(taken[:0:-1])
            reject(
                ScainError(
                    f"{name}:{number}: a quoted cell is not closed, or is longer than "
                    f'{limits.TURN_CHARACTERS:,} characters; close it, and write a " in it as ""'
                )
            )
        else:
            yield number, cells


def _are_whole_rows(lines: list[Line], header: Header) -> bool:
    tabs = max(len(header.names) - 1, 1)
    return len(lines) > 1 and all(text.count("\t") >= tabs for _, text in lines if text)
