"""The default model's likelihood: what words, context and other words say of each sense."""

from __future__ import annotations

from typing import TYPE_CHECKING

import torch
from torch import Tensor

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.sphere import agreement
from scain_torch.filter.state import Turn

if TYPE_CHECKING:
    from scain_torch.filter.posterior import PosteriorState

LARGEST_EXPONENT = 30.0


def word_evidence(
    state: PosteriorState, means: Tensor, turn: Turn, spread: Tensor, config: PosteriorConfig
) -> Tensor:
    """Each word's log-likelihood ratio [B, N, W, S] against general language.

    Two kinds of evidence add up. A word comes from general language, from the topic so far (sense
    0's landmark) or from the sense's description; and it lies in a wide Gaussian around the
    sense's landmark. A new sense has no description, and borrows the known senses' average.
    """
    near = agreement(turn.angles, means.flatten(1, 2)).unflatten(2, means.shape[1:3])
    near = near / (spread * means.shape[-1])
    topic = config.topic_share * _kernel(near[..., :1], config.topic_sharpness)
    known = state.known[:, None, :, 1:]
    near = near[..., 1:] * known
    if turn.lexical is None:
        # With no text, a sense's description is a single word: its landmark.
        described = (config.neighbour_share * _kernel(near, config.neighbour_sharpness)).sqrt()
        described = described * known
    else:
        described = turn.lexical[..., 1:]
    siblings = config.sibling_share / known.sum(-1, True).clamp_min(1).to(near.dtype)

    def with_new(by_sense: Tensor) -> Tensor:
        return torch.cat([by_sense.sum(-1, True) * siblings, by_sense], -1)

    log_ratio = (with_new(described) + topic).log1p_().add_(with_new(near), alpha=config.closeness)
    log_ratio[..., 0] += state.novelty[:, None]
    return log_ratio * _word_weight(state, turn, config)[..., None]


def _kernel(near: Tensor, sharpness: float) -> Tensor:
    return (near * sharpness).clamp_max_(LARGEST_EXPONENT).exp_()


def _word_weight(state: PosteriorState, turn: Turn, config: PosteriorConfig) -> Tensor:
    """What each word counts for [B, N, W], toward each tracked word."""
    weight = turn.weight[..., None] * state.active[:, None]
    if turn.mention_of is not None:
        words = torch.arange(weight.shape[-1], device=weight.device)
        weight = weight * (turn.mention_of[..., None] != words)
    scale = (1 + weight.sum(1) / config.turn_saturation).rsqrt() * config.fading**state.silence
    scale = torch.where(turn.own[:, None], config.own_trust * scale, scale)
    return weight * (config.evidence_scale * scale)[:, None]


def lead_in_evidence(state: PosteriorState, spread: Tensor, config: PosteriorConfig) -> Tensor:
    """The context's vote [B, W, S] among the known senses of a word not yet mentioned."""
    closeness = (state.sense_vectors * state.context[:, None]).sum(-1)
    average = closeness.sum(-1, True) / state.known.sum(-1, True).clamp_min(1)
    return (closeness - average) * state.known * (config.lead_in / spread)


def sense_coupling(state: PosteriorState, spread: Tensor, config: PosteriorConfig) -> Tensor:
    """The log-potential [B, W·S, W·S] between senses of different words.

    It is their cosine, less its mean over the two words' senses, so that `<new>` is neutral.
    """
    batch, words, senses = state.known.shape
    vectors = state.sense_vectors.flatten(1, 2)
    cosine = (vectors @ vectors.mT).view(batch, words, senses, words, senses)
    known = state.known & state.active[..., None]
    apart = ~torch.eye(words, dtype=torch.bool, device=known.device)[:, None, :, None]
    pairs = known[..., None, None] & known[:, None, None] & apart
    average = (cosine * pairs).sum((2, 4), True) / pairs.sum((2, 4), True).clamp_min(1)
    # Many words pull in many directions; together they should weigh like a few.
    others = (state.active.sum(1) - 1).clamp_min(1).to(cosine.dtype)
    strength = (config.coupling / spread * others.rsqrt())[:, None, None]
    return ((cosine - average) * pairs).view(batch, words * senses, -1) * strength
