"""Every word met so far, as rows of tensors, so that each is embedded only once."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterable
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary, proxy

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.filter.sphere import sphere_metric, to_sphere
from scain_torch.text.general_language import GeneralLanguage, information
from scain_torch.vectors.base import Vectors

PADDING = 0
"""The row of no word."""

_RAREST = 1e-6
_MOST_NUMBERS = 2**25
_LONGEST = 2.0
_SERIAL_NUMBERS = 32_000


class _Numbering(dict[str, int]):
    def __missing__(self, word: str) -> int:
        self[word] = number = len(self)
        return number


class Vocabulary:
    """Rows hold until `trim`. Whoever uses them holds `lock`, as trackers share a vocabulary."""

    def __init__(self, vectors: Vectors, dtype: torch.dtype) -> None:
        self._vectors = proxy(vectors)  # Or the shared vocabularies would keep vectors alive.
        self.language = vectors.language
        self.dimensions = vectors.dimensions
        self.general = GeneralLanguage(vectors, dtype)
        self.metric = sphere_metric(vectors.dimensions).to(dtype)
        self.lock = threading.RLock()
        self.generation = 0
        self._spare_rows = 1 + 64 // vectors.dimensions
        self.clear()

    @torch.inference_mode()
    def rows(self, words: Iterable[str]) -> NDArray[np.int64]:
        try:
            rows = np.fromiter(map(self._numbers.__getitem__, words), np.int64)
            while len(self.words) < len(self._numbers):
                self._embed(self._newest(len(self._numbers) - len(self.words)))
        except BaseException:
            self.clear()  # Half-made rows would be misread by the next caller.
            raise
        return rows

    def keys(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """Ids for the words at `rows` that are the same in every process."""
        for row in np.unique(rows[self._keys[rows] == 0]).tolist():
            digest = hashlib.blake2b(self.words[row].encode(errors="replace"), digest_size=7)
            self._keys[row] = int.from_bytes(digest.digest(), "big") + 1
        return self._keys[rows]

    def trim(self) -> None:
        """Start afresh when large, so that an endless stream of new words has bounded memory."""
        if len(self.words) * self.dimensions > _MOST_NUMBERS:
            self.clear()

    def clear(self) -> None:
        self.generation += 1
        self._numbers = _Numbering({"": PADDING})
        self._lemma_numbers = _Numbering({"": PADDING})
        self.words = [""]
        self.lemmas = [""]
        self.lemma_ids = np.zeros(1, np.int64)
        self._keys = np.zeros(1, np.int64)
        self.frequency = np.ones(1)
        self.lemma_frequency = np.ones(1)
        """Never zero, so that a ratio to it is finite."""
        self.information = np.zeros(1)
        self.length = np.zeros(1)
        """The vector's length over a typical word's; 0 for an unknown word."""
        self.emphasis = np.zeros(1)
        """A long vector marks an informative word; an unknown one may be a telling name."""
        self.directions = self.metric.new_zeros(1, self.dimensions)
        self.angles = self.metric.new_zeros(1, self.dimensions - 1)

    def _newest(self, count: int) -> list[str]:
        return list(islice(reversed(self._numbers), count))[::-1]

    def _embed(self, words: list[str]) -> None:
        first = len(self.words)
        self._reserve(first + len(words))
        size = max(_SERIAL_NUMBERS // self.dimensions - self._spare_rows, 1)
        for start in range(0, len(words), size):
            self._place(words[start : start + size], first + start)
        rows = slice(first, first + len(words))
        lemmas = [self.language.lemma(word) for word in words]
        frequency = self._vectors.frequencies(words)
        self.lemma_ids[rows] = [self._lemma_numbers[lemma] for lemma in lemmas]
        length = self.length[rows]
        self.emphasis[rows] = np.where(length > 0, np.minimum(length, _LONGEST), 1)
        self.frequency[rows] = frequency
        self.information[rows] = information(frequency)
        self.lemma_frequency[rows] = (
            np.maximum(frequency, self._vectors.frequencies(lemmas)) + _RAREST
        )
        self.lemmas += lemmas
        self.words += words

    def _place(self, words: list[str], first: int) -> None:
        """A word's last bits must not depend on its companions, or resuming would change them.

        torch rounds differently at the end of a tensor, and where it splits one between threads.
        """
        raw = np.zeros((len(words) + self._spare_rows, self.dimensions), np.float32)
        raw[: len(words)] = self._vectors.embed(words)
        directions, lengths = self.general.place(raw)
        rows = slice(first, first + len(words))
        self.directions[rows] = directions[: len(words)]
        self.angles[rows] = to_sphere(directions, self.metric)[: len(words)]
        self.length[rows] = lengths.numpy()[: len(words)]

    def _reserve(self, size: int) -> None:
        if size <= len(self.length):
            return
        size = max(size * 3 // 2, 4096)
        for name, old in list(vars(self).items()):
            if isinstance(old, np.ndarray):
                new: Any = np.zeros(size, old.dtype)
            elif name in ("directions", "angles"):
                new = old.new_empty(size, old.shape[1])
            else:
                continue
            new[: len(self.words)] = old[: len(self.words)]
            setattr(self, name, new)


_shared: WeakKeyDictionary[Vectors, dict[torch.dtype, Vocabulary]] = WeakKeyDictionary()


def shared_vocabulary(vectors: Vectors, dtype: torch.dtype) -> Vocabulary:
    by_dtype = _shared.setdefault(vectors, {})
    if dtype not in by_dtype:
        by_dtype[dtype] = Vocabulary(vectors, dtype)
    return by_dtype[dtype]


def gather(table: Tensor, rows: NDArray[np.int64]) -> Tensor:
    return torch.from_numpy(table.numpy().take(rows, 0))


def weighted_direction(directions: Tensor, weights: NDArray[np.float64]) -> Tensor:
    return normalize(torch.from_numpy(weights).to(directions.dtype) @ directions, dim=0)
