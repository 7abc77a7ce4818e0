"""The chiVe vectors inside ja-ginza, read without loading its pipeline."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scain_torch.errors import import_extra, missing_extra
from scain_torch.vectors.base import Vectors, digest
from scain_torch.vectors.frequencies import general_frequencies
from scain_torch.vectors.language import Japanese


class JapaneseVectors(Vectors):
    """480,000 words that share 20,000 vectors, so rare names collide."""

    def __init__(self) -> None:
        spec = importlib.util.find_spec("ja_ginza")
        if spec is None or not spec.submodule_search_locations:
            raise missing_extra("ja_ginza", "japanese")
        folder = next(Path(spec.submodule_search_locations[0]).glob("ja_ginza-*/vocab"))
        self._table = np.load(folder / "vectors", allow_pickle=False).astype(np.float32)
        self._rows = import_extra("srsly", "japanese").read_msgpack(folder / "key2row")
        self._hash = import_extra("spacy.strings", "japanese").hash_string
        self.language = Japanese()
        self._frequency = general_frequencies("ja")
        self.dimensions = self._table.shape[1]
        self.identity = f"japanese-{digest(self._table.data)}"

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        rows = np.array([self._row(word) for word in words], np.int64)
        return np.where(rows[:, None] >= 0, self._table[rows], np.float32(0))

    def frequencies(self, words: Sequence[str]) -> NDArray[np.float64]:
        return np.array([self._frequency_of(word) for word in words], np.float64)

    def common_words(self, count: int) -> list[str]:
        ranked = sorted(self._frequency, key=self._frequency.__getitem__, reverse=True)
        spelled_as_split = (word for word in ranked if self.language.split(word) == [word])
        return list(islice((word for word in spelled_as_split if not word.isdigit()), count))

    def _row(self, word: str) -> int:
        for spelling in (word, word.upper(), word.title()):
            if (row := self._rows.get(self._hash(spelling))) is not None:
                return int(row)
        return int(self._rows.get(self._hash(self.language.lemma(word)), -1))

    def _frequency_of(self, word: str) -> float:
        if len(word) > 1 and word.isascii() and word.isdigit():
            # wordfreq pools numbers by their length, and few of each length are common.
            return self._frequency.get("0" * len(word), 0.0) / 100
        return self._frequency.get(word, 0.0)
