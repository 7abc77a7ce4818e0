"""What the rest of the package needs from any word vectors."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scain_torch.vectors.language import Language


class Vectors(ABC):
    """Word vectors with their language's word splitter and word frequencies."""

    language: Language
    dimensions: int
    identity: str
    """A digest of the content. Stored files carry it, and refuse other vectors."""

    @abstractmethod
    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        """Finite vectors [N, D] of folded words; zeros for a word that is unknown."""

    @abstractmethod
    def frequencies(self, words: Sequence[str]) -> NDArray[np.float64]:
        """Each word's share of running text [N]; 0 for a word never counted."""

    @abstractmethod
    def common_words(self, count: int) -> list[str]:
        """At most `count` folded words, the most frequent first."""


def digest(*parts: bytes | memoryview) -> str:
    """An identity for vectors made of these bytes."""
    summary = hashlib.sha256()
    for part in parts:
        summary.update(part)
    return summary.hexdigest()[:16]
