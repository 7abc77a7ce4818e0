"""Vectors of SentencePiece pieces, such as BPEmb's and the trainer's."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from sentencepiece import SentencePieceProcessor

from scain_torch.vectors.frequencies import (
    flat_shares,
    general_frequencies,
    has_general_frequencies,
    shares_from_counts,
    shares_from_order,
)
from scain_torch.vectors.lexicon import LexiconVectors

WORD_START = "▁"
_DIGIT = re.compile(r"\d")


def pieces_of(model: SentencePieceProcessor) -> list[str]:
    return [model.id_to_piece(index) for index in range(model.get_piece_size())]


def _knows_only_zeros(pieces: list[str]) -> bool:
    """BPEmb was trained with every digit as 0, though "km²" left it a few others."""
    spelled = " ".join(piece for piece in pieces if not piece.startswith("<0x"))
    numbers = re.findall("[0-9]{2,}", spelled)
    zeros = sum(not number.strip("0") for number in numbers)
    return zeros >= max(3, 0.9 * len(numbers))


class PieceVectors(LexiconVectors):
    """A word is the sum of its pieces. `table` [pieces, D] is in the order of the model's ids."""

    def __init__(
        self,
        model: SentencePieceProcessor,
        table: NDArray[np.float32],
        language: str,
        counts: Mapping[str, int] | None = None,
    ) -> None:
        pieces = pieces_of(model)
        if counts is not None:
            words = list(counts)
            shares = shares_from_counts(np.array(list(counts.values()), np.float64))
        else:
            # A piece's rank also counts the longer words that it starts, so it is a last resort.
            general = has_general_frequencies(language)
            words = [] if general else [p[1:] for p in pieces if p[0] == WORD_START and p[1:]]
            shares = flat_shares(0) if general else shares_from_order(words, language)
        super().__init__({word: row for row, word in enumerate(words)}, shares, language)
        self._model = model
        self._table = table
        # With these two, every word in an unknown script would get the same vector.
        self._meaningless = {model.unk_id(), model.piece_to_id(WORD_START)}
        self._zeroes_digits = counts is None and _knows_only_zeros(pieces)
        self.dimensions = table.shape[1]
        self.identity = self._identify(
            "pieces", words, model.serialized_model_proto(), table, shares.own
        )

    def embed(self, words: Sequence[str]) -> NDArray[np.float32]:
        vectors = [self._table[self._ids(word)].sum(axis=0) for word in words]
        return np.array(vectors, np.float32).reshape(len(words), self.dimensions)

    def _ids(self, word: str) -> list[int]:
        spelling = _DIGIT.sub("0", word) if self._zeroes_digits else word
        ids = self._model.encode(spelling.encode("utf-8", "replace"))
        return [index for index in ids if index not in self._meaningless]

    def _candidates(self) -> list[str]:
        return list({**self._rows, **general_frequencies(self.language.code)})

    def _is_spoken(self, word: str) -> bool:
        return super()._is_spoken(word) and bool(self._table[self._ids(word)].any())
