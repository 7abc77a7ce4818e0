"""Many turns' words as flat arrays, and any few of those turns as a padded `Turn`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import embedding_bag

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import ModelConfig, PaperConfig
from scain_torch.filter.state import Turn
from scain_torch.text.vocabulary import PADDING, Vocabulary, gather
from scain_torch.vectors.language import Language

NO_WORD = -1
DROPPED = -2


def split_text(text: Text, language: Language) -> list[str]:
    if isinstance(text, str):
        size, words = len(text), language.split
    elif isinstance(text, tuple | list) and all(isinstance(token, str) for token in text):
        size, words = sum(map(len, text)), language.adopt  # type: ignore[assignment]
    else:
        raise ScainError(f"a turn is {quoted(repr(text))}; pass text, or a list of words as text")
    if size > limits.TURN_CHARACTERS:
        raise ScainError(
            f"a turn has {size:,} characters, over the limit of {limits.TURN_CHARACTERS:,}; "
            "split it into several"
        )
    return words(text)  # type: ignore[arg-type]


def read_words(
    texts: Sequence[Text], vocabulary: Vocabulary
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The vocabulary rows of all the texts' words, end to end, and how many each text has."""
    words = [split_text(text, vocabulary.language) for text in texts]
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    return vocabulary.rows(chain.from_iterable(words)), lengths


def first_occurrences(values: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each distinct value first stands, in order, and how often it occurs."""
    order = values.argsort(kind="stable")
    ranked, opens = values[order], np.ones(len(values) + 1, np.bool_)
    np.not_equal(ranked[1:], ranked[:-1], out=opens[1:-1])
    (edges,) = opens.nonzero()
    repeats = np.zeros(len(values), np.int64)
    repeats[order[edges[:-1]]] = edges[1:] - edges[:-1]
    (first,) = repeats.nonzero()
    return first, repeats[first]


class Tokens:
    """Each turn's distinct content words, in the order first said. The last entry is padding."""

    def __init__(
        self,
        rows: NDArray[np.int64],
        lengths: NDArray[np.int64],
        mention_of: NDArray[np.int64],
        vocabulary: Vocabulary,
        config: ModelConfig,
    ) -> None:
        """`mention_of` gives each word its slot, `NO_WORD`, or `DROPPED` to leave it out."""
        self._vocabulary = vocabulary
        self._paper = isinstance(config, PaperConfig)
        wanted = (vocabulary.frequency[rows] <= config.stop_frequency) & (mention_of != DROPPED)
        if self._paper:
            wanted &= (mention_of == NO_WORD) & (vocabulary.length[rows] > 0)
        turn = np.repeat(np.arange(len(lengths)), lengths)[wanted]
        rows, mention_of = rows[wanted], mention_of[wanted]
        identity = (turn * len(vocabulary.words) + rows) * 2 + (mention_of >= 0)
        first, repeats = first_occurrences(identity)
        self.rows = np.append(rows[first], PADDING)
        self.mention_of = np.append(mention_of[first], NO_WORD)
        self.counts = np.bincount(turn[first], minlength=len(lengths))
        self.ends = self.counts.cumsum()
        self.starts = self.ends - self.counts
        if self._paper:
            self.weights = np.append(repeats, 0.0)
        else:
            self.weights = vocabulary.information[self.rows] * vocabulary.emphasis[self.rows]

    def places(self, turns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Where the words [B, N] of these turns are; -1 on padding."""
        counts = self.counts[turns, None]
        column = np.arange(max(counts.max(), 1))
        return np.where(column < counts, self.starts[turns, None] + column, -1)

    def turn(
        self, places: NDArray[np.int64], own: NDArray[np.bool_], mentioned: NDArray[np.bool_]
    ) -> Turn:
        vocabulary, rows = self._vocabulary, self.rows[places]
        dtype = vocabulary.directions.dtype
        weight = pull = torch.from_numpy(self.weights[places]).to(dtype)
        vectors = ids = mention_of = None
        if self._paper:
            length = torch.from_numpy(vocabulary.length[rows]).to(dtype)
            vectors = gather(vocabulary.directions, rows).mul_(length[..., None])
            ids, pull = torch.from_numpy(vocabulary.keys(rows)), weight * length
        elif (slots := self.mention_of[places]).max() >= 0:
            mention_of = torch.from_numpy(slots)
            pull = weight * (mention_of < 0)
        total = embedding_bag(
            torch.from_numpy(rows), vocabulary.directions, mode="sum", per_sample_weights=pull
        )
        return Turn(
            own=torch.from_numpy(own),
            weight=weight,
            angles=gather(vocabulary.angles, rows),
            total=total,
            mentioned=torch.from_numpy(mentioned),
            vectors=vectors,
            ids=ids,
            mention_of=mention_of,
        )
