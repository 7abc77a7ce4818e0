"""fastText's character n-grams, which give a vector to a word it never saw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Subwords:
    """Hashed n-grams' vectors [buckets, D], for n from `shortest` to `longest`."""

    table: NDArray[np.float32]
    shortest: int
    longest: int

    def compose(self, word: str, own: NDArray[np.float32] | None) -> NDArray[np.float32]:
        """The mean [D] of the word's n-grams and its `own` row; zeros if it has neither."""
        buckets = self._buckets(word)
        total = self.table[buckets].sum(axis=0)
        if own is None:
            return total / max(len(buckets), 1)
        return (total + own) / (len(buckets) + 1)

    def _buckets(self, word: str) -> list[int]:
        if not word or not len(self.table):
            return []
        characters = [letter.encode("utf-8", "replace") for letter in f"<{word}>"]
        buckets = []
        for start in range(len(characters)):
            # The brackets alone are not n-grams.
            shortest = max(self.shortest, 2 if start in (0, len(characters) - 1) else 1)
            state = 2166136261
            for length, character in enumerate(characters[start : start + self.longest], 1):
                state = _extend_hash(state, character)
                if length >= shortest:
                    buckets.append(state % len(self.table))
        return buckets


def _extend_hash(state: int, content: bytes) -> int:
    """FNV-1a, except that fastText reads each byte as a signed number."""
    for byte in content:
        state = (state ^ (byte - 256 if byte > 127 else byte)) * 16777619 & 0xFFFFFFFF
    return state
