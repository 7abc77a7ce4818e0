"""One word's episodes in, and what is now known of its senses out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import torch

from scain_torch.adapting.episodes import Episode
from scain_torch.adapting.mixture import Array, Component, Landmark, Mixture, same_phrase
from scain_torch.adapting.splitting import FEWEST, renamed, with_splits
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.learned import Learned, Usage

_WIDEST = 0.01
"""The variance of each angle of a landmark whose description is one line."""
_NARROWEST = 0.002
_WORDS_A_SENSE = 150
_MOST_WORDS = 2000
_MOST_PROPOSALS = 12
_PLACES = 10


class Manner(NamedTuple):
    vectors: str
    kalman: bool
    quotes: int


def learn(
    episodes: Sequence[Episode],
    before: Learned | None,
    thinness: Mapping[str, float],
    manner: Manner,
) -> Learned:
    """`thinness` has each listed sense's, from 0 to 1."""
    before = _among(before or Learned(manner.vectors, Usage(), {}), manner.vectors)
    components = [
        Component(
            before.senses.get(name, Usage()), _NARROWEST + (_WIDEST - _NARROWEST) * thin, sense
        )
        for sense, (name, thin) in enumerate(thinness.items(), 1)
    ]
    # A sense that the user has since removed or renamed is a meaning that the inventory lacks.
    unlisted = [
        *before.proposals,
        *(u for name, u in before.senses.items() if name not in thinness),
    ]
    for long_form in filter(None, (episode.defined_as for episode in episodes)):
        if len(unlisted) < 2 * _MOST_PROPOSALS and not any(
            same_phrase(long_form, usage.defined_as) for usage in unlisted
        ):
            unlisted.append(Usage(defined_as=long_form))
    components += [Component(usage, _WIDEST, None) for usage in unlisted]

    mixture = Mixture(episodes, before.talk, manner.kalman)
    shares = mixture.shares(components, mixture.first_shares(components))
    components, shares = with_splits(mixture, components, shares, _WIDEST)

    shares = renamed(mixture, components, shares)

    counts = [
        mixture.earlier_counts(c.usage) + s @ mixture.said
        for c, s in zip(components, shares.T, strict=True)
    ]
    telling = _telling(np.array(counts).reshape(len(counts), len(mixture.words)), mixture.counts)
    kept = _worth_keeping(telling, mixture.counts)
    usages = [
        _usage(mixture, component, share, _ranked(mixture.words, count, score, kept), manner)
        for component, share, count, score in zip(
            components, shares.T, counts, telling, strict=True
        )
    ]
    proposals = [
        u for u in usages[len(thinness) :] if u.conversations >= FEWEST - 0.5 or u.defined_as
    ]
    talk = Usage(
        before.talk.conversations + len(episodes),
        _ranked(mixture.words, mixture.counts, mixture.counts, kept),
        _rounded(mixture.centre),
        float(f"{mixture.variance:.4g}"),
    )
    return Learned(
        manner.vectors,
        talk,
        {name: replace(usage, heard_in=()) for name, usage in zip(thinness, usages, strict=False)},
        tuple(sorted(proposals, key=lambda usage: -usage.conversations)[:_MOST_PROPOSALS]),
    )


def _among(learned: Learned, vectors: str) -> Learned:
    """Without the landmarks, if they lie among other vectors."""
    if learned.vectors == vectors:
        return learned
    talk, *proposals = (replace(u, landmark=()) for u in (learned.talk, *learned.proposals))
    senses = {name: replace(usage, landmark=()) for name, usage in learned.senses.items()}
    return Learned(vectors, talk, senses, tuple(proposals))


def _usage(
    mixture: Mixture, component: Component, share: Array, words: dict[str, float], manner: Manner
) -> Usage:
    before = component.usage
    members = [mixture.episodes[at] for at in np.argsort(-share, kind="stable") if share[at] > 0.5]
    offset, variance = _observed(mixture, component, share, manner.kalman)
    quotes = [*before.quotes, *(episode.quote for episode in members if episode.quote)]
    return Usage(
        round(before.conversations + float(share.sum()), 2),
        words,
        _rounded(offset) if offset.any() else (),
        float(f"{variance:.4g}"),
        tuple(dict.fromkeys([*before.heard_in, *(episode.id for episode in members)]))[:_PLACES],
        tuple(dict.fromkeys(quotes))[: max(manner.quotes, len(before.quotes))],
        before.defined_as,
    )


def _observed(mixture: Mixture, component: Component, share: Array, kalman: bool) -> Landmark:
    """The Kalman update. Episodes pool into one observation, each as precise as it is likely."""
    prior, weight = mixture.prior_landmark(component), share / mixture.noise
    if weight.sum() < 1e-3:
        return prior
    noise: Any = SimpleNamespace(
        kalman=kalman, process_variance=0, observation_variance=1 / weight.sum(), innovation_share=0
    )
    mean, variance, observed = (
        torch.from_numpy(np.array(each))
        for each in (*prior, weight @ mixture.offsets / weight.sum())
    )
    updated = kalman_update(Landmarks(mean, variance), observed, variance > 0, noise)
    return Landmark(updated.mean.numpy(), float(updated.variance))


def _telling(counts: Array, usual: Array) -> Array:
    """How much of each component's divergence from all the talk is due to each word [C, V]."""
    expected = counts.sum(1, keepdims=True) * usual / max(usual.sum(), 1)
    telling: Array = counts * np.log((counts + 0.5) / (expected + 0.5)) + 1e-3 * counts
    return telling


def _worth_keeping(telling: Array, usual: Array) -> np.ndarray:
    """A word that only one conversation said tells nothing, and may be private."""
    worth = np.where(usual > 1.5, telling.max(0, initial=0) + 0.1 * usual, 0)
    order = np.argsort(-worth, kind="stable")[
        : min(_WORDS_A_SENSE * (len(telling) + 1), _MOST_WORDS)
    ]
    return order[worth[order] > 0]


def _ranked(words: list[str], counts: Array, scores: Array, kept: np.ndarray) -> dict[str, float]:
    order = kept[np.argsort(-scores[kept], kind="stable")]
    return {words[at]: round(float(counts[at]), 1) for at in order if counts[at] >= 0.2}


def _rounded(angles: Array) -> tuple[float, ...]:
    """As a file has them, so that an inventory behaves the same before and after it is saved."""
    return tuple(float(f"{angle:.4g}") for angle in angles.round(4))
