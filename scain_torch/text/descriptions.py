"""From a sense's name, gloss and examples to its first landmark and the words that point to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter.config import ModelConfig, PosteriorConfig
from scain_torch.filter.evidence import LARGEST_EXPONENT
from scain_torch.inventory import Sense
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.tokens import first_occurrences
from scain_torch.text.vocabulary import Vocabulary, gather, weighted_direction

_GLOSS_COUNT = 2.5
_NAME_COUNT = 0.6
_RECURRENCE = 1.15
_NEIGHBOURS = 32


@dataclass(frozen=True)
class Description:
    """A sense's distinct words [E], the heaviest first, with weights that sum to 1."""

    rows: NDArray[np.int64]
    weights: NDArray[np.float64]
    coverage: float
    """The weight of the words found in more than one text: by Good and Turing's argument, how much
    of a text left out the others would have known."""
    vector: Tensor


def describe(
    word: str, name: str, sense: Sense, vocabulary: Vocabulary, config: ModelConfig
) -> Description:
    """A word counts once for each text that has it. The ambiguous `word` itself is left out."""
    split = vocabulary.language.split
    texts = [
        split(name) if config.use_names else [],
        split(sense.gloss),
        *map(split, sense.examples),
    ]
    rows = vocabulary.rows(chain.from_iterable(texts))
    lengths = [len(text) for text in texts]
    source = np.repeat(np.arange(len(texts)), lengths)
    wanted = vocabulary.information[rows] > 0.01
    finder = MentionFinder([word], vocabulary.language)
    for mention in finder.find(rows, np.cumsum(lengths), [None] * len(texts), vocabulary):
        wanted[mention.start : mention.stop] = False
    rows, source = rows[wanted], source[wanted]

    # Words are ordered by first use, as row numbers depend on what else was read before.
    once = first_occurrences(source * len(vocabulary.words) + rows)[0]
    rows, source = rows[once], source[once]
    _, first, kind = np.unique(rows, return_index=True, return_inverse=True)
    by_first_use = np.argsort(first)
    rows, kind = rows[first[by_first_use]], np.argsort(by_first_use)[kind]
    uses = np.bincount(kind, np.choose(np.minimum(source, 2), [0, _GLOSS_COUNT, 1]), len(rows))
    counts = uses.astype(np.float64) ** _RECURRENCE
    named = kind[source == 0]
    counts[named] += _NAME_COUNT * np.sqrt(max(counts.sum(), 1) / max(len(named), 1))

    weights = counts * vocabulary.information[rows]
    pull = weights * vocabulary.emphasis[rows] * (vocabulary.length[rows] > 0)
    order = np.argsort(-pull, kind="stable")
    vector = weighted_direction(gather(vocabulary.directions, rows), pull)
    weights /= weights.sum() or 1
    coverage = float(weights[np.bincount(kind, minlength=len(rows)) > 1].sum())
    return Description(rows[order], weights[order], coverage, vector)


class LexicalEvidence:
    """How much likelier a word is under each description than in general language.

    Two kinds add up: the word is in the description, or it lies near one that is. A few
    texts overstate such ratios, so their square root is taken.
    """

    def __init__(
        self, descriptions: Sequence[Description], vocabulary: Vocabulary, config: PosteriorConfig
    ) -> None:
        self._vocabulary = vocabulary
        none = np.zeros(1, np.int64)
        lemmas = [vocabulary.lemma_ids[description.rows] for description in descriptions]
        self._lemmas = np.unique(np.concatenate([none, *lemmas]))
        self._exact = np.zeros((len(self._lemmas), len(descriptions)))
        heaviest = [_heaviest(description, vocabulary) for description in descriptions]
        neighbours = np.concatenate([none, *(rows for rows, _ in heaviest)])
        sharpness = config.neighbour_sharpness / vocabulary.general.spread
        self._neighbours = gather(vocabulary.directions, neighbours).mul_(sharpness).T
        shares = np.zeros((len(neighbours), len(descriptions)))
        start = 1
        for sense, (rows, weights) in enumerate(heaviest):
            places = self._lemmas.searchsorted(lemmas[sense])
            np.add.at(self._exact[:, sense], places, descriptions[sense].weights)
            shares[start : start + len(rows), sense] = weights
            start += len(rows)
            # A sense with no known word talks like general language, as the padding row does.
            shares[0, sense] = not len(rows)
        self._exact *= config.exact_share
        usual = _mean_or_one(self._kernel(vocabulary.general.directions))
        self._shares = config.neighbour_share * torch.from_numpy(shares).to(usual) / usual[:, None]

    def ratios(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        """The ratios [N, S] of the words at `rows`."""
        vocabulary = self._vocabulary
        near = (self._kernel(gather(vocabulary.directions, rows)) @ self._shares).numpy()
        lemmas = vocabulary.lemma_ids[rows]
        places = np.minimum(self._lemmas.searchsorted(lemmas), len(self._lemmas) - 1)
        rarity = (self._lemmas[places] == lemmas) / vocabulary.lemma_frequency[rows]
        ratios: NDArray[np.float64] = np.sqrt(near + self._exact[places] * rarity[:, None])
        return ratios

    def _kernel(self, directions: Tensor) -> Tensor:
        return (directions @ self._neighbours).clamp_max_(LARGEST_EXPONENT).exp_()


def _heaviest(
    description: Description, vocabulary: Vocabulary
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The words whose neighbours count. More would cost time, and earn nothing."""
    rows, weights = description.rows[:_NEIGHBOURS], description.weights[:_NEIGHBOURS]
    placed = vocabulary.length[rows] > 0
    return rows[placed], weights[placed] / (weights[placed].sum() or 1)


def _mean_or_one(kernel: Tensor) -> Tensor:
    """The mean over a sample [N, M], with one more entry of 1 so that an empty sample works."""
    return (kernel.sum(0) + 1) / (len(kernel) + 1)
