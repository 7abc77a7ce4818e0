"""Vectors with a row for each word, and fastText's, which also have subwords."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scain_torch.vectors.entries import Entries, usable_rows
from scain_torch.vectors.fasttext_format import FastTextModel
from scain_torch.vectors.frequencies import Shares, shares_from_counts, shares_from_order
from scain_torch.vectors.lexicon import LexiconVectors, warn_if_japanese


class WordVectors(LexiconVectors):
    """A word that has no row borrows its lemma's."""

    def __init__(self, entries: Entries, language: str, shares: Shares | None = None) -> None:
        shares = shares or shares_from_order(entries.words, language)
        super().__init__(usable_rows(entries), shares, language)
        warn_if_japanese(entries.source, entries.words, language)
        self._table = entries.table
        self.dimensions = entries.table.shape[1]
        self.identity = self._identify("words", entries.words, entries.table, shares.own)

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        rows = np.array([self._row(word) for word in words], np.int64)
        return np.where(rows[:, None] >= 0, self._table[rows], np.float32(0))

    def _row(self, word: str) -> int:
        if word in self._rows:
            return self._rows[word]
        return self._rows.get(self.language.lemma(word), -1) if word else -1


class FastTextVectors(WordVectors):
    """Words are composed on demand: doing so for two million of them would take a minute."""

    def __init__(self, model: FastTextModel, language: str) -> None:
        super().__init__(model.entries, language, shares_from_counts(model.counts))
        self._spellings = model.entries.words
        self._subwords = subwords = model.subwords
        settings = [self.identity, str(subwords.shortest), str(subwords.longest)]
        self.identity = self._identify("fasttext", settings, subwords.table)

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        vectors = [self._vector(word) for word in words]
        return np.array(vectors, np.float32).reshape(len(words), self.dimensions)

    def _vector(self, word: str) -> NDArray[np.float32]:
        if (row := self._rows.get(word, -1)) < 0:
            unseen = self._subwords.compose(word, None)
            if unseen.any() or (row := self._row(word)) < 0:
                return unseen
        return self._subwords.compose(self._spellings[row], self._table[row])
