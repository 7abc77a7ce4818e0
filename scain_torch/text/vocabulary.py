"""Every word met so far, numbered, so that each is embedded and sent to the device only once."""

from __future__ import annotations

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, islice
from weakref import WeakKeyDictionary, proxy

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter.hardware import can_fuse
from scain_torch.filter.lexicon import PADDING, Lexicon
from scain_torch.filter.sphere import sphere_metric, to_sphere
from scain_torch.text.general_language import GeneralLanguage, information
from scain_torch.text.placing import Placer
from scain_torch.vectors.base import Vectors

_RAREST = 1e-6
_MOST_NUMBERS = 2**24
_LONGEST = 2.0
_SERIAL_NUMBERS = 32_000
_AT_ONCE = 2048


def _numbering() -> dict[str, int]:
    """Gives each word the next number when it is first looked up."""
    return defaultdict(count(PADDING + 1).__next__, {"": PADDING})


class Vocabulary:
    """Rows hold until `trim`. Whoever uses them holds `lock`, as trackers share a vocabulary."""

    def __init__(self, vectors: Vectors, dtype: torch.dtype, device: torch.device) -> None:
        self._vectors = proxy(vectors)  # Or the shared vocabularies would keep vectors alive.
        self.language = vectors.language
        self.dimensions, self.identity = vectors.dimensions, vectors.identity
        self.general = GeneralLanguage(vectors, dtype)
        self._sample = self.general.directions.to(device)
        self._metric = sphere_metric(vectors.dimensions).to(dtype)
        centre = self.general.centre.numpy()
        self._placer = Placer(centre, self._metric.numpy()) if can_fuse(self._sample) else None
        self.lock = threading.RLock()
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

    @torch.inference_mode()
    def add_keys(self) -> None:
        """Bring the lexicon's keys up to date. They take time, and not every model reads them."""
        keys = self.lexicon.key
        if words := self.words[len(keys.values) :]:
            keys.extend(np.fromiter(map(_key, words), np.int64, len(words)))

    def trim(self) -> None:
        """Start afresh when large, so that an endless stream of new words has bounded memory."""
        if len(self.words) * self.dimensions > _MOST_NUMBERS:
            self.clear()

    @torch.inference_mode()
    def clear(self) -> None:
        self.lexicon = Lexicon(self._sample, self.general.spread)
        self._numbers, self._lemma_numbers = _numbering(), _numbering()
        self.words = [""]
        self.lemmas = [""]
        self.lemma_ids = np.zeros(1, np.int64)
        self.frequency = np.ones(1)
        self.information = np.zeros(1)
        self.length = np.zeros(1)
        """The vector's length over a typical word's; 0 for an unknown word."""
        self.emphasis = np.zeros(1)
        """A long vector marks an informative word; an unknown one may be a telling name."""

    def _newest(self, size: int) -> list[str]:
        return list(islice(reversed(self._numbers), size))[::-1]

    def _embed(self, words: list[str]) -> None:
        rows = slice(len(self.words), len(self.words) + len(words))
        self._reserve(rows.stop)
        length = self._place(words)
        lemmas = list(map(self.language.lemma, words))
        frequency = self._vectors.frequencies(words)
        self.lemma_ids[rows] = list(map(self._lemma_numbers.__getitem__, lemmas))
        self.length[rows], self.frequency[rows] = length, frequency
        self.emphasis[rows] = np.where(length > 0, np.minimum(length, _LONGEST), 1)
        self.information[rows] = information(frequency)
        lemma_frequency = np.maximum(frequency, self._vectors.frequencies(lemmas)) + _RAREST
        lexicon = self.lexicon
        for column, values in (
            (lexicon.length, length),
            (lexicon.weight, self.information[rows] * self.emphasis[rows]),
            (lexicon.rarity, 1 / lemma_frequency),
            (lexicon.lemma, self.lemma_ids[rows]),
        ):
            column.extend(values)
        self.lemmas += lemmas
        self.words += words

    def _place(self, words: list[str]) -> NDArray[np.floating]:
        """Add the words' directions and angles to the lexicon, and return their lengths."""
        directions, angles, lengths = self.lexicon.directions, self.lexicon.angles, []
        added, _ = directions.grow(len(words)), angles.grow(len(words))
        for start in range(0, len(words), _AT_ONCE):
            raw = self._vectors.embed(words[start : start + _AT_ONCE])
            rows = slice(added.start + start, added.start + start + len(raw))
            if self._placer:
                length = self._placer(raw, directions.array[rows], angles.array[rows])
                lengths.append(length / self.general.typical_length)
            else:
                lengths += self._by_tensors(raw, directions.values[rows], angles.values[rows])
        return np.concatenate(lengths)

    def _by_tensors(
        self, vectors: NDArray[np.float32], directions: Tensor, angles: Tensor
    ) -> Iterator[NDArray[np.floating]]:
        """A word's last bits must not depend on its companions, or resuming would change them.

        torch rounds differently at the end of a tensor, and where it splits one between threads.
        """
        size = max(_SERIAL_NUMBERS // self.dimensions - self._spare_rows, 1)
        for start in range(0, len(vectors), size):
            part = vectors[start : start + size]
            raw = np.zeros((len(part) + self._spare_rows, self.dimensions), np.float32)
            raw[: len(part)] = part
            placed, length = self.general.place(raw)
            directions[start : start + size] = placed[: len(part)]
            angles[start : start + size] = to_sphere(placed, self._metric)[: len(part)]
            yield length.numpy()[: len(part)]

    def _reserve(self, size: int) -> None:
        if size > len(self.length):
            for name, old in list(vars(self).items()):
                if isinstance(old, np.ndarray):
                    setattr(self, name, np.resize(old, max(size * 3 // 2, 4096)))


def _key(word: str) -> int:
    digest = hashlib.blake2b(word.encode(errors="replace"), digest_size=7)
    return int.from_bytes(digest.digest(), "big") + 1


_shared: WeakKeyDictionary[Vectors, dict[object, Vocabulary]] = WeakKeyDictionary()


def shared_vocabulary(vectors: Vectors, dtype: torch.dtype, device: torch.device) -> Vocabulary:
    made = _shared.setdefault(vectors, {})
    if (dtype, device) not in made:
        made[dtype, device] = Vocabulary(vectors, dtype, device)
    return made[dtype, device]
