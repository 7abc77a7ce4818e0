"""Text in CSV cells: never a formula to a spreadsheet, and recoverable exactly."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from contextlib import suppress

# Apostrophes count too, so that one which the text itself begins with can be told from a guard.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
_FRAGILE = re.compile(r"^\s|\s$|^'\"|[\x00-\x09\x0b-\x1f\ufeff\ud800-\udfff]")


def safe_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def exact_cell(text: str) -> str:
    """A safe cell that also keeps what reading would trim or change, as a JSON string."""
    if _FRAGILE.search(text):
        return "'" + json.dumps(text, ensure_ascii=False)
    return safe_cell(text)


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    # Excel in some countries splits on semicolons, which would free a formula from a bare cell.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([exact_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue()


def cell_text(cell: str) -> str:
    """The text that `exact_cell` or `safe_cell` was given."""
    if cell.startswith("'\""):
        with suppress(ValueError):
            return str(json.loads(cell[1:]))
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
