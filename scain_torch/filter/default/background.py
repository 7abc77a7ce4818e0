"""How near a described word is to general language, worked out once for each word."""

from __future__ import annotations

import numpy as np

from scain_torch.filter.lexicon import Lexicon
from scain_torch.filter.paper.simd import (
    ONE,
    Row,
    array_of,
    copy,
    dots,
    entry_point,
    exponential,
    spaced,
)


class Background:
    def __init__(self, lexicon: Lexicon, sharpness: float) -> None:
        self._lexicon, self._general = lexicon, array_of(lexicon.general)
        self._sharpness = np.float32(sharpness)
        (self._word,), (self._cosines,) = spaced(*[(1, size) for size in self._general.shape[::-1]])
        self._known: dict[int, float] = {}

    def __call__(self, rows: list[int]) -> list[float]:
        """Each word's kernel, summed over general language, plus 1."""
        directions = self._lexicon.directions.array
        for row in rows:
            if row not in self._known:
                self._known[row] = _total(
                    directions[row], self._general, self._sharpness, self._word, self._cosines
                )
        return [self._known[row] for row in rows]


@entry_point
def _total(direction: Row, general: Row, sharpness: np.float32, word: Row, cosines: Row) -> float:
    copy(direction, word)
    dots(word, general, len(general), cosines)
    total = ONE
    for i in range(len(cosines)):
        total += exponential(cosines[i] * sharpness)
    return float(total)
