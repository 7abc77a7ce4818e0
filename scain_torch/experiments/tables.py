"""Metrics as text: for a terminal or Markdown, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from rich.cells import cell_len

from scain_torch.errors import printable
from scain_torch.experiments.gathering import Row
from scain_torch.files.cells import safe_cell

HEADINGS = {
    "accuracy": "accuracy",
    "first_accuracy": "first turn",
    "final_accuracy": "last turn",
    "majority": "majority",
    "new_majority": "new majority",
    "false_new": "false new",
    "auroc": "AUROC",
    "brier": "Brier",
    "calibration_error": "calibration error",
    "final_calibration_error": "last calibration error",
    "human_precision": "precision",
    "human_recall": "recall",
    "human_f1": "F1",
    "human_new_f1": "new F1",
    "human_spearman": "Spearman",
}
_MARKUP = str.maketrans({character: "\\" + character for character in "\\|<[*`"})


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An aligned table that is also Markdown."""
    cells = [[printable(cell).translate(_MARKUP) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        for row in cells
    )
    return "".join(f"| {' | '.join(row)} |\n" for row in padded)


def run_table(metrics: Mapping[str, Mapping[str, Any]]) -> str:
    """A metric a line and a system a column, the first with its 95% intervals."""
    model = next(iter(metrics.values()))
    rows = []
    for name in (name for name in HEADINGS if any(name in each for each in metrics.values())):
        values = [_number(summary.get(name)) for summary in metrics.values()]
        interval = "-".join(map(_number, model["intervals"].get(name, ())))
        rows.append([HEADINGS[name], values[0], interval, *values[1:]])
    first, *others = metrics
    return text_table(["", first, "95% interval", *others], rows)


def sweep_table(rows: Sequence[Row]) -> str:
    names = [name for name in HEADINGS if any(name in row.metrics for row in rows)]
    body = [
        [row.data, row.system, str(row.seeds), *(_number(row.metrics.get(name)) for name in names)]
        for row in rows
    ]
    return text_table(["set", "system", "seeds", *(HEADINGS[name] for name in names)], body)


def sweep_csv(rows: Sequence[Row]) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row.metrics))
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(["data", "system", "seeds", *names, *(f"{name}_sd" for name in names)])
    for row in rows:
        numbers = [part.get(name) for part in (row.metrics, row.deviations) for name in names]
        writer.writerow([safe_cell(row.data), safe_cell(row.system), row.seeds, *numbers])
    return text.getvalue()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"
