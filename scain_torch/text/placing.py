"""`GeneralLanguage.place` and `to_sphere` as one CPU kernel, since a live turn meets new words."""

from __future__ import annotations

import numpy as np

from scain_torch.filter.paper.simd import (
    Row,
    add,
    copy,
    entry_point,
    spaced,
    squared_length,
    to_sphere,
    to_unit,
)


class Placer:
    """A word's bits never depend on its companions. One thread may use it at a time."""

    def __init__(self, centre: Row, metric: Row) -> None:
        self._rows = tuple(row[0] for row in spaced(*[(1, len(centre))] * 5))
        self._rows[0][:], self._rows[1][:] = centre, [0, *metric]

    def __call__(self, raw: Row, directions: Row, angles: Row) -> Row:
        """Fill in `directions` [N, D] and `angles` [N, A]. Returns the raw vectors' lengths."""
        lengths = np.empty(len(raw), np.float32)
        _place(np.require(raw, np.float32, ["C", "W"]), self._rows, directions, angles, lengths)
        return lengths


@entry_point
def _place(raw: Row, rows: tuple[Row, ...], directions: Row, angles: Row, lengths: Row) -> None:
    centre, metric, vector, unit, sphere = rows
    for n in range(len(raw)):
        copy(raw[n], vector)
        lengths[n] = np.sqrt(squared_length(vector))
        add(centre, -lengths[n], vector)
        to_unit(vector, unit)
        to_sphere(unit, metric, sphere)
        copy(unit, directions[n])
        copy(sphere[1:], angles[n])
