"""A table of vectors as its source holds it, and the checks that every source shares."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scain_torch.errors import ScainError, quoted

FEWEST_DIMENSIONS = 3
MOST_DIMENSIONS = 16_384
TABLE_BYTES = 16 * 2**30
_LARGEST_VALUE = 1e15  # Past this, a sum of squares can overflow float32.
_BLOCK_ROWS = 4096
_UNDECODED = re.compile("[\ud800-\udfff]")


class VectorsWarning(UserWarning):
    """An oddity in the user's vectors that loading worked around."""


@dataclass(frozen=True)
class Entries:
    """Words, as spelled and ordered in `source`, with their vectors [N, D]."""

    source: str
    words: list[str]
    table: NDArray[np.float32]
    place: Callable[[int], str]
    """Where a row stands in the source, for messages."""


def warn(message: str) -> None:
    warnings.warn(message, VectorsWarning, stacklevel=2)


def check_size(place: str, rows: int, dimensions: int) -> None:
    """Refuse a shape that the filter cannot use or memory should not be asked to hold."""
    if not FEWEST_DIMENSIONS <= dimensions <= MOST_DIMENSIONS:
        raise ScainError(
            f"{place}: the vectors have {dimensions} dimensions; "
            f"use vectors with {FEWEST_DIMENSIONS} to {MOST_DIMENSIONS:,}"
        )
    if rows * dimensions * 4 > TABLE_BYTES:
        raise ScainError(
            f"{place}: {rows:,} vectors of {dimensions} dimensions pass the limit of "
            f"{TABLE_BYTES // 2**30} GiB; if that size is right, pass vectors.max_words=500000"
        )


def check_declared_count(place: str, declared: int, found: int, max_words: int | None) -> None:
    """Warn only: `head` and hand edits leave a stale count above rows that are whole."""
    if found > declared or (found < declared and found != max_words):
        warn(
            f"{place}: the header declares {declared:,} words but {found:,} were read; "
            "correct the header, or fetch the file again if it was cut short"
        )


def is_undecoded(word: str) -> bool:
    """Whether the word held bytes that are not UTF-8, which readers keep as surrogates."""
    return not word.isascii() and _UNDECODED.search(word) is not None


def peaks(table: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each row's largest magnitude [N], or NaN where the row cannot be computed with."""
    largest = np.empty(len(table), np.float32)
    for start in range(0, len(table), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        largest[block] = np.abs(table[block]).max(axis=1)
    largest[largest > _LARGEST_VALUE] = np.nan
    return largest


def usable_rows(entries: Entries) -> dict[str, int]:
    """Each spelling's row, in the source's order. Each kind of oddity is warned of once."""
    rows: dict[str, int] = {}
    oddities: dict[str, list[int]] = {}
    for row, (word, peak) in enumerate(
        zip(entries.words, peaks(entries.table).tolist(), strict=True)
    ):
        if not word:
            oddity = "is a blank word and is skipped"
        elif is_undecoded(word):
            oddity = "is not valid UTF-8 and is skipped; save the file as UTF-8"
        elif peak == 0:
            oddity = "has a zero vector and is skipped"
        elif not peak > 0:
            oddity = "has a NaN, infinite or overflowing value and is skipped"
        elif word in rows:
            oddity = "is listed again; its first vector is kept"
        else:
            rows[word] = row
            if " " not in word:
                continue
            oddity = "has a space in it and is read as one word"
        oddities.setdefault(oddity, []).append(row)
    messages = [_describe(entries, oddity, found) for oddity, found in oddities.items()]
    if not rows:
        reason = f" ({messages[0]})" if messages else ""
        raise ScainError(f"{entries.source}: has no usable vector{reason}; use other vectors")
    for message in messages:
        warn(message)
    return rows


def _describe(entries: Entries, oddity: str, rows: Sequence[int]) -> str:
    others = f" (and {len(rows) - 1:,} more like it)" if len(rows) > 1 else ""
    return f"{entries.place(rows[0])}: {quoted(entries.words[rows[0]])}{others} {oddity}"
