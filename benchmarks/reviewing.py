"""A reviewer's part, played from labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from scain_torch.files.cells import csv_lines
from scain_torch.review.mentions import MentionRow, by_worth, mention_rows
from scain_torch.tracking.rows import Rows


def review(results: Rows) -> list[MentionRow]:
    """The rows of `format=review`, in its order."""
    return [*by_worth(row for piece in results.pieces for row in mention_rows(results, piece))]


@contextmanager
def corrections_file(answers: Iterable[tuple[MentionRow, str]]) -> Iterator[Path]:
    """With these rows, and what is correct for each."""
    rows = [(*MentionRow._fields, "correct"), *((*row, sense) for row, sense in answers)]
    with TemporaryDirectory() as folder:
        (path := Path(folder, "review.csv")).write_text(csv_lines(rows), "utf-8")
        yield path
