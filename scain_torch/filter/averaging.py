"""A sense's vector and its angles as one CPU kernel, since a glossary has thousands of senses."""

from __future__ import annotations

import numpy as np
from torch import Tensor

from scain_torch.filter.paper.simd import (
    Row,
    add,
    array_of,
    clear,
    entry_point,
    spaced,
    to_sphere,
    to_unit,
)


class Averager:
    """One thread may use it at a time."""

    def __init__(self, metric: Tensor) -> None:
        self._rows = tuple(row[0] for row in spaced(*[(1, len(metric) + 1)] * 4))
        self._rows[0][:] = [0, *metric.tolist()]

    def __call__(self, directions: Row, rows: Tensor, pull: Tensor) -> tuple[Row, Row]:
        """The mean direction [1, D] of these `rows`, and its angles [1, A], until the next call."""
        _average(directions, array_of(rows), array_of(pull).astype(np.float32), self._rows)
        return self._rows[2][None], self._rows[3][None, 1:]


@entry_point
def _average(directions: Row, rows: Row, pull: Row, scratch: tuple[Row, ...]) -> None:
    metric, total, unit, sphere = scratch
    clear(total)
    for n in range(len(rows)):
        add(directions[rows[n]], pull[n], total)
    to_unit(total, unit)
    to_sphere(unit, metric, sphere)
