"""Which sense each episode of a word is about, when the senses learn from those very episodes.

It is EM, in which no episode is judged by what it has itself taught: or a mistake would confirm
itself, and a sense that is rich would grow richer.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import softmax

from scain_torch.adapting.episodes import Episode
from scain_torch.learned import Usage
from scain_torch.scorers.words.learned import angles_of, word_log_ratios
from scain_torch.spelling import name_key

Array = NDArray[np.float64]

_WANDER = 0.01
"""The variance of each angle of an episode's mean that more words would not reduce."""
_DEGREES = 30.0
"""Angles vary together: an episode's mean has about this many that are independent."""
_DRIFT = 1e-6
_WORD_TRUST = 1.5
_GLOSS_SAY = 5.0
"""The most log-odds that the descriptions have against what the talk shows."""
_ROUNDS = 8


@dataclass
class Component:
    """A sense or a proposal, with what it had learned before these episodes."""

    usage: Usage
    width: float
    """Its landmark's variance before any talk."""
    sense: int | None
    """Its place in a belief, if it is listed."""


class Landmark(NamedTuple):
    offset: Array
    variance: float


class Mixture:
    def __init__(self, episodes: Sequence[Episode], talk: Usage, moving: bool) -> None:
        """`talk` is the word's earlier talk. Unless `moving`, landmarks stay where they are."""
        self.episodes, self.moving = episodes, moving
        means = np.array([episode.mean for episode in episodes], np.float64)
        self.noise = _WANDER + 1 / np.array([episode.mass for episode in episodes])
        earlier = angles_of(talk, means.shape[1])
        precision = 1 / talk.variance if earlier.any() and talk.variance else 0.0
        self.variance = 1 / (precision + (1 / self.noise).sum())
        self.centre = (precision * earlier + (1 / self.noise) @ means) * self.variance
        self.offsets, self._shift = means - self.centre, (earlier - self.centre) * bool(precision)

        columns = {word: column for column, word in enumerate(talk.words)}
        said = [columns.setdefault(w, len(columns)) for episode in episodes for w in episode.words]
        starts = np.cumsum([0, *(len(episode.words) for episode in episodes)])
        self.words, shape = list(columns), (len(episodes), len(columns))
        self.said = sparse.csr_array((np.ones(len(said)), np.array(said, int), starts), shape)
        self._speaker = np.repeat(np.arange(len(episodes)), np.diff(starts))
        self.counts = self.earlier_counts(talk) + self.said.sum(0)
        self.beliefs = np.array([episode.belief for episode in episodes])
        self.sure = np.array([episode.sure for episode in episodes])

    def earlier_counts(self, usage: Usage) -> Array:
        return np.array(
            [usage.words.get(word, 0.0) for word in self.words]
            if usage.words
            else np.zeros(len(self.words))
        )

    def first_shares(self, components: Sequence[Component]) -> Array:
        """The chances [N, C] by the descriptions and earlier talk. What is left is unexplained."""
        return self.shares(components, np.zeros((len(self.episodes), len(components))), 1)

    def shares(
        self, components: Sequence[Component], shares: Array, rounds: int = _ROUNDS
    ) -> Array:
        relative = self.beliefs - self.beliefs.max(1, keepdims=True)
        prior = np.where(
            self.sure[:, None], -1e6 * (relative < 0), -_GLOSS_SAY * np.tanh(-relative / _GLOSS_SAY)
        )
        prior = prior[:, [*(each.sense or 0 for each in components), 0]]
        for column, component in enumerate(components):
            if component.usage.defined_as:
                named = [
                    same_phrase(e.defined_as, component.usage.defined_as) for e in self.episodes
                ]
                prior[:, column] += 1e3 * np.array(named)
        for _ in range(rounds):
            evidence = [self._evidence(*each) for each in zip(components, shares.T, strict=True)]
            logits = prior + np.column_stack([*evidence, np.zeros(len(prior))])
            shares = softmax(logits, 1)[:, :-1]
        return shares

    def prior_landmark(self, component: Component) -> Landmark:
        """The prediction: the background has moved, and the sense may have drifted."""
        usage = component.usage
        offset = angles_of(usage, len(self.centre))
        if not (offset.any() and usage.variance):
            return Landmark(offset, component.width)
        observed = max(1 - usage.variance / component.width, 0)
        return Landmark(
            offset + observed * self._shift, usage.variance + _DRIFT * len(self.episodes)
        )

    def _evidence(self, component: Component, share: Array) -> Array:
        """Each episode's log-likelihood ratio [N] against all the talk, from the other episodes."""
        evidence = np.zeros(len(share))
        if self.moving:
            offset, variance = self.prior_landmark(component)
            weight = share / self.noise
            precision = 1 / variance + weight.sum() - weight
            pulled = offset / variance + weight @ self.offsets
            own, along = np.square(self.offsets).sum(1), self.offsets @ pulled
            length = pulled @ pulled - 2 * weight * along + weight**2 * own
            closeness = (along - weight * own) / precision - length / precision**2 / 2
            evidence += closeness * _DEGREES / (len(offset) * self.noise)
        columns, lengths = self.said.indices, np.diff(self.said.indptr)
        counts = self.earlier_counts(component.usage) + share @ self.said
        others, mine = self.counts[columns] - 1, share[self._speaker]
        ratios = word_log_ratios(
            np.maximum(counts[columns] - mine, 0),
            counts.sum() - mine * lengths[self._speaker],
            np.maximum(others, 1e-9) / self.counts.sum(),
        )
        by_episode = np.bincount(self._speaker, ratios * (others > 0.5), len(share))
        return evidence + _WORD_TRUST * by_episode / np.sqrt(lengths + 4)


def same_phrase(first: str, second: str) -> bool:
    return bool(first) and name_key(first).replace("-", " ").rstrip("s") == name_key(
        second
    ).replace("-", " ").rstrip("s")
