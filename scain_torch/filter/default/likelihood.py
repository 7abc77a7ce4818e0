"""How well a bag of word vectors fits each sense. It serves `SCAIN.turns` and the word scorer.

Words lie along K, and the known senses of all a conversation's ambiguous words along J.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import torch
from torch import Tensor

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.rule import Space
from scain_torch.filter.sphere import agreement

USUAL_COVERAGE = 0.5
RISE_KEPT = 0.8
USUAL_MASS = 6.0
"""The weight of words from which a turn has its whole part in γ's rise."""
_FEW_EXAMPLES = 2.0
_LARGEST_EXPONENT = 30.0
_SMALLEST_RATIO = 1e-30


class Traits(NamedTuple):
    """Of the descriptions of each sense's word [B, J, 1]."""

    coverage: Tensor
    size: Tensor
    """The distinct words in the average one."""
    examples: Tensor


class Factors(NamedTuple):
    """The settings as they are for each sense's word [B, J, 1]."""

    thinness: Tensor
    doubt: Tensor
    scale: Tensor
    closeness: Tensor
    exact: Tensor
    match: Tensor
    novelty: Tensor
    rise: Tensor
    unnamed: Tensor


class Measures(NamedTuple):
    """All that the scores need of some turns, whatever the settings."""

    siblings: Tensor
    """[B, J, J]: multiplying by it averages over the senses of each word."""
    inside: Tensor
    """[B, K, T]: 1 at each word's turn."""
    weight: Tensor
    """[B, J or 1, K]"""
    near: Tensor
    """[B, J, K]: each word's agreement with the sense's landmark."""
    topical: Tensor
    """[B, 1, K]: and with the context before its turn."""
    neighbours: Tensor
    """[B, J, K]: how much likelier it is near the words of the description than in general."""
    exact: Tensor | None = None
    """How much likelier it is among those very words."""
    matched: Tensor | None = None
    """The closeness to it of the described words whose nearest in the turn it is."""
    learned: tuple[Tensor, Tensor] | None = None
    """Its log-likelihood ratios by the landmark and by the words that the sense has learned."""
    rising: Tensor | None = None
    """[B, J or 1, T]: the share of γ's rise that falls on each turn."""
    unnamed: Tensor | None = None
    """[B, 1, T]: the turns before the word's first mention."""
    lead_in: Tensor | None = None
    """[B, J, T]: the context's agreement with the sense, at the turn that brings its word up."""


def thinness(size: Tensor, half: Tensor | float) -> Tensor:
    """From 1 for a description of one word to 0 for one of far more than `half`."""
    return (-(size / half).square()).exp2()


def rising(age: Any) -> Any:
    """The share of γ's rise that falls on the turn at which a word has this `age`."""
    return (1 - RISE_KEPT) * RISE_KEPT**age


def kernel(exponent: Tensor) -> Tensor:
    return exponent.clamp_max(_LARGEST_EXPONENT).exp()


def nearness(landmarks: Tensor, angles: Tensor, spread: Tensor | float) -> Tensor:
    """The log-ratio [B, J, K] of a wide Gaussian around each landmark [B, J, A] to one around
    none, at each word's `angles` [B, K, A]. It is about their cosine over the spread."""
    return agreement(landmarks, angles) / (spread * angles.shape[2])


def topicality(vectors: Tensor, contexts: Tensor, inside: Tensor, spread: Tensor | float) -> Tensor:
    """The cosine [B, 1, K] of each word [B, K, D] with its turn's context [B, T, D], in spreads."""
    length = torch.linalg.vector_norm(contexts, dim=2, keepdim=True).clamp_min(1e-12)
    return ((contexts / (length * spread)) @ vectors.mT * inside.mT).sum(1, True)


def factors_for(traits: Traits, space: Space) -> Factors:
    settings: PosteriorConfig = space.settings
    thin = thinness(traits.size, settings.thin_size)
    doubt = settings.bare_doubt ** (1 / (1 + (traits.examples / _FEW_EXAMPLES) ** 6))
    # Vectors that crowd together tell words apart less well, so the words themselves count more.
    crowding = (space.spread * (len(space.metric) + 1) ** 0.5).log()
    return Factors(
        thinness=thin,
        doubt=doubt,
        scale=settings.thin_scale**thin,
        closeness=settings.closeness * settings.thin_closeness**thin,
        exact=settings.exact_share
        * settings.thin_exact**thin
        * (crowding * settings.exact_by_spread).exp(),
        match=settings.match_share * thin,
        novelty=settings.novelty
        + settings.novelty_by_coverage * traits.coverage
        + settings.novelty_by_thinness * thin
        + settings.novelty_by_spread * crowding,
        rise=settings.new_rise
        * (1 - USUAL_COVERAGE + traits.coverage)
        * doubt
        * settings.thin_rise**thin,
        unnamed=settings.thin_unnamed**thin,
    )


def word_ratios(words: Measures, factors: Factors, settings: PosteriorConfig) -> Tensor:
    """Each word's log-likelihood ratio [B, J, K] for each sense against `<new>`.

    A word comes from general language, from the topic so far or from the sense's description;
    and it lies in a wide Gaussian around the sense's landmark. A new sense has no description,
    and borrows from the known ones.
    """
    described, close = words.neighbours * settings.neighbour_share, words.near * factors.closeness
    if words.exact is not None:
        described = described.addcmul(words.exact, factors.exact)
    if words.matched is not None:
        close = close.addcmul(words.matched, factors.match)
    # A few texts overstate such ratios, so their square root is taken.
    described = described.clamp_min(_SMALLEST_RATIO).sqrt()
    topic = settings.topic_share * kernel(settings.topic_sharpness * words.topical)
    known = (described + topic).log1p() + close
    borrowed = words.siblings * settings.sibling_share
    new = topic.baddbmm(borrowed, described).log1p().baddbmm(borrowed, close) + factors.novelty
    # Where there are hardly any examples, missing them all means little.
    ratios = known - torch.lerp(words.siblings.bmm(known), new, factors.doubt)
    if words.learned is None:
        return ratios
    landmark, counts = words.learned
    learned = settings.learned_landmark * landmark + settings.learned_words * counts
    return ratios + learned / factors.scale


def turn_scores(
    words: Measures, factors: Factors, settings: PosteriorConfig, share: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Each turn's scores [B, J, T], and each word's part in them [B, J, K].

    `share` [B, J, 1] is what the words count for beside another scorer.
    """
    scale = factors.scale * settings.evidence_scale
    scale = scale if share is None else scale * share
    if words.unnamed is not None:
        scale = torch.where(words.unnamed, scale * factors.unnamed, scale)
    # Words of one turn echo each other.
    mass = words.weight.bmm(words.inside)
    scale = scale * (settings.turn_saturation / (mass + settings.turn_saturation)).sqrt()
    evidence = word_ratios(words, factors, settings) * words.weight * scale.bmm(words.inside.mT)
    scores = (evidence.bmm(words.inside) / settings.turn_bound).asinh() * settings.turn_bound
    if words.rising is not None:
        fullness = 1 - settings.rise_by_words * (1 - mass / USUAL_MASS).relu()
        scores = scores - factors.rise * words.rising * fullness * mass.bool()
    if words.lead_in is not None:
        scores = scores + (words.lead_in - words.siblings.bmm(words.lead_in)) * settings.lead_in
    return scores, evidence
