"""The sheets of an Excel workbook, as rows of text."""

from __future__ import annotations

import datetime
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from scain_torch import limits
from scain_torch.errors import ScainError, printable
from scain_torch.files.archives import member_chunks, open_archive, too_large
from scain_torch.files.decoding import source_name

_Rows = list[tuple[int, list[str]]]

_CURE = "save its sheets as CSV"
_DOCTYPE = b"<!DOCTYPE"
_ESCAPED_CONTROL = re.compile("_x(00[01][0-9A-F])_")


def sheets(path: Path) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]]]]:
    """Each visible sheet's name, and its rows that are not blank, numbered as Excel does.

    Cells are trimmed, a formula gives its saved value, and a row ends at its last filled cell.
    The workbook is read whole, so one past the limits is refused before any row is given.
    """
    name = source_name(path)
    _check_parts(path, name)
    try:
        with open(os.path.expanduser(path), "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not cells.
            found = _read_sheets(file, name)
    except ScainError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        cause = printable(str(error))[:80]
        raise ScainError(f"{name}: cannot be read as a workbook ({cause}); {_CURE}") from None
    for title, rows in found:
        yield title, iter(rows)


def _check_parts(path: Path, name: str) -> None:
    """Measure every part, since openpyxl trusts them all."""
    with open_archive(path, ".xlsx workbook") as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.EXPANDED_BYTES:
            raise too_large(name, _CURE)
        elements = 0
        for member in archive.infolist():
            seam = b""
            for chunk in member_chunks(archive, member, name):
                elements += chunk.count(b"<") - chunk.count(b"</")
                if elements > limits.CELLS:
                    raise _too_many_cells(name)
                # Entities would expand past what was measured. Without NULs, UTF-16 shows too.
                seam = seam[-len(_DOCTYPE) :] + chunk.replace(b"\0", b"")
                if _DOCTYPE in seam and "/media/" not in member.filename:
                    raise ScainError(f"{name}: declares XML entities, as no workbook does; {_CURE}")


def _read_sheets(file: Any, name: str) -> list[tuple[str, _Rows]]:
    import openpyxl

    found = []
    cells = characters = 0
    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    with closing(book):
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # Many programs state a wrong size.
            rows: _Rows = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                if (cells := cells + max(len(row), 1)) > limits.CELLS:
                    raise _too_many_cells(name)
                texts = ["" if cell.value is None else _text(cell) for cell in row]
                # One stored text may fill any number of cells.
                if (characters := characters + sum(map(len, texts))) > limits.EXPANDED_BYTES:
                    raise too_large(name, _CURE)
                while texts and not texts[-1]:
                    texts.pop()
                if texts:
                    rows.append((number, texts))
            found.append((sheet.title, rows))
    return found


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        if "_x00" in value:
            value = _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), value)
        return value.replace("\r\n", "\n").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if cell.number_format.endswith("%"):
            return f"{value * 100:.15g}%"
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def _too_many_cells(name: str) -> ScainError:
    return ScainError(f"{name}: has more than {limits.CELLS:,} cells; {_CURE}")
