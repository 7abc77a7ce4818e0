"""What words look like when no sense is meant: the background that evidence is measured against."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.vectors.base import Vectors

Array = NDArray[np.floating]

_COMMON_WORDS = 20_000
_SAMPLE = 1024
_HALF_INFORMATIVE = 0.001
_SHARED_DIRECTION = 0.2


def information(frequency: Any) -> Any:
    """How much a word of this frequency can say about a topic, from 0 to 1."""
    return 0.5 ** (frequency / _HALF_INFORMATIVE)


class GeneralLanguage:
    """A sample of content words by frequency, and the scales that make any vectors comparable."""

    def __init__(self, vectors: Vectors, dtype: torch.dtype) -> None:
        self.words = words = _sample(vectors)
        raw = vectors.embed(words)
        known = np.flatnonzero(np.abs(raw).max(1, initial=0) > 0)
        table = torch.from_numpy(raw[known]).double()
        self._dtype = torch.empty(0, dtype=dtype, device="cpu").numpy().dtype
        self._typical_length = float(table.norm(dim=1).median()) if len(table) else 1.0
        self._centre = _excess_mean(normalize(table, dim=1)).numpy().astype(self._dtype)
        self.directions = torch.from_numpy(self.place(raw[known])[0])
        self.spread = _cosine_spread(self.directions, np.array(words)[known])
        """The standard deviation of the cosine between unrelated words."""

    def place(self, raw: NDArray[np.float32]) -> tuple[Array, Array]:
        """Unit directions [N, D] and relative lengths [N] of raw vectors; zeros stay zeros."""
        table = raw.astype(self._dtype)
        lengths = np.sqrt(np.vecdot(table, table))
        table -= lengths[:, None] * self._centre
        table /= np.maximum(np.sqrt(np.vecdot(table, table)), 1e-12)[:, None]
        return table, lengths / self._typical_length


def _sample(vectors: Vectors) -> list[str]:
    words = vectors.common_words(_COMMON_WORDS)
    if len(words) <= _SAMPLE:
        return words
    frequency = vectors.frequencies(words)
    cumulative = (frequency * information(frequency) + 1e-12).cumsum()
    marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * cumulative[-1]
    return [words[index] for index in cumulative.searchsorted(marks)]


def _excess_mean(directions: Tensor) -> Tensor:
    """Some vectors all point one way, which hides their differences. A little of that helps."""
    mean = directions.sum(0) / max(len(directions), 1)
    shared = float(mean.norm())
    allowed = _SHARED_DIRECTION * max(1 - shared**2, 0) ** 0.5
    return mean * (1 - allowed / shared) if shared > allowed and len(directions) > 2 else mean * 0


def _cosine_spread(directions: Tensor, words: NDArray[np.str_]) -> float:
    random: float = directions.shape[1] ** -0.5
    numbers = torch.from_numpy(np.unique(words, return_inverse=True)[1])
    cosines = (directions.double() @ directions.double().T)[numbers[:, None] != numbers]
    # Rounded, so that the last bits of a matrix product cannot change a saved conversation.
    return max(random, round(float(cosines.square().mean().sqrt()), 4)) if len(cosines) else random
