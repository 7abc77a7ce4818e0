"""Every word met so far, numbered, so that each is embedded and sent to the device only once."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary, proxy

import numpy as np
import torch
from torch import Tensor

from scain_torch.filter.sphere import sphere_metric
from scain_torch.forking import renew_after_fork
from scain_torch.text.general_language import Array, GeneralLanguage, information
from scain_torch.vectors.base import Vectors

PADDING = 0
"""The row of no word, and of no sense."""

_RAREST = 1e-6
_MOST_NUMBERS = 2**24
_LONGEST = 2.0
_AT_ONCE = 2048


class Word:
    """A folded word. It is the same object wherever it is met, until the vocabulary is trimmed."""

    __slots__ = "frequency", "lemma", "row", "text"
    lemma: str
    frequency: float

    def __init__(self, text: str, row: int) -> None:
        self.text, self.row = text, row


class _Words(dict[str, Word]):
    def __init__(self) -> None:
        self.by_row = [Word("", PADDING)]

    def __missing__(self, text: str) -> Word:
        self.by_row.append(word := Word(text, len(self.by_row)))
        self[text] = word
        return word


class Table:
    """Vectors on the device, with room to grow. Row 0 is zero."""

    def __init__(self, like: Tensor) -> None:
        self._move_to(like.new_zeros(1, like.shape[1]))

    def put(self, start: int, rows: Tensor | Array) -> None:
        if (stop := start + rows.shape[0]) > self._capacity:
            # On a CPU, room costs nothing until it is used, and NumPy asks for huge pages.
            shape = max((2 if self.array is None else 16) * stop, 4096), self.values.shape[1]
            host = None if self.array is None else np.empty(shape, self.array.dtype)
            room = self.values.new_empty(shape) if host is None else torch.from_numpy(host)
            room[:start] = self.values[:start]
            self._move_to(room)
        if self.array is None or isinstance(rows, Tensor):
            self.values[start:stop] = torch.as_tensor(rows, device=self.values.device)
        else:
            self.array[start:stop] = rows

    def _move_to(self, room: Tensor) -> None:
        self.values, self._capacity = room, room.shape[0]
        self.array: Any = room.numpy() if room.is_cpu else None
        """On a CPU, the same memory."""

    def __getitem__(self, rows: Tensor) -> Tensor:
        return torch.embedding(self.values, rows)


class Vocabulary:
    """Rows hold until `trim`. Whoever uses them holds `lock`, as trackers share a vocabulary.

    The tables and arrays have a row for each word that was met before the last `embed_new`.
    """

    _annotated: int
    _embedded: int

    def __init__(self, vectors: Vectors, dtype: torch.dtype, device: torch.device) -> None:
        self.vectors: Vectors = proxy(vectors)  # Or the shared vocabularies would keep them alive.
        self.language = vectors.language
        self.general = GeneralLanguage(vectors, dtype)
        self.sample = self.general.directions.to(device)
        """Directions [G, D] of general language."""
        self.metric = sphere_metric(vectors.dimensions).to(self.sample)
        self.lock = threading.RLock()
        self.clear()
        renew_after_fork(self)

    def renew(self) -> None:
        # OpenMP's threads are gone too, and it would wait for them.
        torch.set_num_threads(1)
        if self.lock.acquire(blocking=False):
            self.lock.release()
        else:
            self.lock = threading.RLock()
            self.clear()

    @property
    def words(self) -> list[Word]:
        """By row. It is another list after a `trim`."""
        return self._words.by_row

    def look_up(self, texts: Iterable[Iterable[str]]) -> list[list[Word]]:
        """The words of each text, with their lemmas and frequencies."""
        find, known = self._words.__getitem__, self._words.by_row
        found = [list(map(find, text)) for text in texts]
        if new := known[self._annotated :]:
            frequencies = self.vectors.frequencies([word.text for word in new]).tolist()
            for word, frequency in zip(new, frequencies, strict=True):
                word.lemma, word.frequency = self.language.lemma(word.text), frequency
            self._annotated = len(known)
        return found

    def embed_new(self) -> None:
        """Call it in inference mode."""
        while self._embedded < self._annotated:
            start, stop = self._embedded, min(self._embedded + _AT_ONCE, self._annotated)
            self._embed(start, self._words.by_row[start:stop])
            self._embedded = stop

    def trim(self) -> None:
        """Start afresh when large, so that an endless stream of new words has bounded memory."""
        if len(self._words) * self.sample.shape[1] > _MOST_NUMBERS:
            self.clear()

    @torch.inference_mode()
    def clear(self) -> None:
        self._words, self._annotated, self._embedded = _Words(), 1, 1
        self.directions, self._lemmas = Table(self.sample), {"": PADDING}
        self._keep(np.zeros((4, 1)), np.zeros(1, np.int64))

    def lemma_number(self, lemma: str) -> int:
        return self._lemmas.setdefault(lemma, len(self._lemmas))

    def _keep(self, facts: np.ndarray, lemma: np.ndarray) -> None:
        """`length` is the vector's over a typical word's, and 0 for an unknown word. `weight` is
        how much the word can say about a topic, and `rarity` one over its lemma's frequency."""
        self._facts, self.lemma = facts, lemma
        self.length, self.information, self.weight, self.rarity = facts

    def _embed(self, start: int, words: list[Word]) -> None:
        directions, lengths = self.general.place(self.vectors.embed([word.text for word in words]))
        self.directions.put(start, directions)
        if (stop := start + len(words)) > len(self.lemma):
            more = (0, max(stop, 4096))
            self._keep(np.pad(self._facts, [(0, 0), more]), np.pad(self.lemma, more))
        lemmas, frequency = [w.lemma for w in words], np.array([w.frequency for w in words])
        # A long vector marks an informative word; an unknown one may be a telling name.
        informed, emphasis = information(frequency), np.minimum(lengths, _LONGEST) + (lengths == 0)
        rarity = 1 / (np.maximum(frequency, self.vectors.frequencies(lemmas)) + _RAREST)
        self._facts[:, start:stop] = lengths, informed, informed * emphasis, rarity
        self.lemma[start:stop] = [*map(self.lemma_number, lemmas)]


_shared: WeakKeyDictionary[Vectors, dict[object, Vocabulary]] = WeakKeyDictionary()


def shared_vocabulary(vectors: Vectors, dtype: torch.dtype, device: torch.device) -> Vocabulary:
    made = _shared.setdefault(vectors, {})
    if (dtype, device) not in made:
        made[dtype, device] = Vocabulary(vectors, dtype, device)
    return made[dtype, device]
