"""Vectors handed over in Python, as words and a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.entries import Entries, check_size
from scain_torch.vectors.frequencies import Shares, shares_from_counts
from scain_torch.vectors.words import WordVectors


class TableVectors(WordVectors):
    """A copy of `table` [N, D], whose rows `words` names in order or as a word -> row mapping.

    `frequencies` maps words to numbers, or lists one for each row of `table`. Numbers that sum
    to at most 1 are shares of running text, used as given; larger ones are counts.
    """

    def __init__(
        self,
        words: Iterable[str] | Mapping[str, int],
        table: torch.Tensor | NDArray[Any] | torch.nn.Embedding,
        language: str = "en",
        frequencies: Mapping[str, float] | Sequence[float] | NDArray[Any] | None = None,
    ) -> None:
        values = _as_array(table)
        padding = getattr(table, "padding_idx", None)
        named = [(word, row) for word, row in _named_rows(words, len(values)) if row != padding]
        names, rows = [word for word, _ in named], [row for _, row in named]
        with np.errstate(over="ignore"):
            copy = np.ascontiguousarray(values[rows], np.float32)
        entries = Entries("table", names, copy, lambda index: f"table row {rows[index]}")
        shares = None if frequencies is None else _shares(frequencies, names, rows, len(values))
        super().__init__(entries, language, shares)


def _as_array(table: Any) -> NDArray[Any]:
    if isinstance(table, torch.nn.Embedding | torch.nn.EmbeddingBag):
        table = table.weight
    try:
        if isinstance(table, torch.Tensor):
            # NumPy has no bfloat16.
            table = (table if table.is_complex() else table.float()).numpy(force=True)
        values = np.asarray(table)
    except (TypeError, ValueError, RuntimeError) as error:
        raise ScainError("table has no readable values; pass a dense tensor or array") from error
    if values.ndim != 2 or values.dtype.kind not in "fiu":
        raise ScainError(
            f"table has shape {list(values.shape)} and type {values.dtype}; "
            "pass real numbers shaped [words, dimensions]"
        )
    check_size("table", 0, values.shape[1])
    return values


def _named_rows(words: Iterable[str] | Mapping[str, int], size: int) -> list[tuple[str, int]]:
    if isinstance(words, str | set | frozenset) or not isinstance(words, Iterable):
        raise ScainError(f"words is a {type(words).__name__}; pass a list or a word -> row mapping")
    if isinstance(words, Mapping):
        named = list(words.items())
    else:
        named = [(word, row) for row, word in enumerate(words)]
        if len(named) != size:
            raise ScainError(
                f"words has {len(named)} entries but table has {size} rows; name every row, "
                "or pass a word -> row mapping"
            )
    for word, row in named:
        if not isinstance(word, str):
            raise ScainError(f"the word {quoted(word)} is not a string; pass words as str")
        if not isinstance(row, Integral) or not 0 <= int(row) < size:
            raise ScainError(
                f"the word {quoted(word)} maps to row {quoted(row)}; use rows 0 to {size - 1}"
            )
    return sorted(((str(word), int(row)) for word, row in named), key=lambda pair: pair[1])


def _shares(frequencies: Any, words: list[str], rows: list[int], size: int) -> Shares:
    if isinstance(frequencies, Mapping):
        frequencies = [frequencies.get(word, 0.0) for word in words]
        rows, size = list(range(len(words))), len(words)
    problem = ScainError(
        f"frequencies must be {size} finite numbers, none negative and not all 0; "
        "give one for each row of the table, or a word -> number mapping"
    )
    try:
        if isinstance(frequencies, torch.Tensor):
            frequencies = frequencies.tolist()
        given = np.asarray(frequencies, np.float64)
    except (TypeError, ValueError):
        raise problem from None
    if given.shape != (size,) or not (np.isfinite(given) & (given >= 0)).all() or not given.any():
        raise problem
    # Rounded shares may sum to a little over 1.
    return Shares(given[rows], 0.0) if given.sum() < 1.01 else shares_from_counts(given[rows])
