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


def landmark_kernel(angles: Tensor, means: Tensor, sharpness: Tensor | float) -> Tensor:
    """How much likelier words [..., N, A] are around landmarks [..., M, A] than in general.

    It is the ratio [..., N, M] of two Gaussians in n-sphere coordinates, up to a constant.
    """
    return (
        (agreement(angles, means) * (sharpness / angles.shape[-1]))
        .clamp_max(LARGEST_EXPONENT)
        .exp()
    )


def word_evidence(
    state: PosteriorState, means: Tensor, turn: Turn, spread: Tensor, config: PosteriorConfig
) -> Tensor:
    """Each word's log-likelihood ratio [B, N, W, S] against general language.

    A word comes from general language (1), from the topic so far (sense 0's landmark), or from
    the sense. A new sense has no description, and borrows the known senses' average.
    """
    kernel = landmark_kernel(turn.angles, means.flatten(1, 2), config.sharpness / spread)
    ratio = kernel.unflatten(2, means.shape[1:3]) * state.share[:, None]
    if turn.lexical is not None:
        ratio = ratio + turn.lexical
    topic, described = ratio[..., :1], ratio[..., 1:]
    siblings = config.sibling_share / state.known.sum(-1, True).clamp_min(1).to(ratio.dtype)
    borrowed = described.sum(-1, True) * siblings[:, None]
    log_ratio = (torch.cat([borrowed, described], -1) + topic).log1p()
    log_ratio[..., 0] += state.novelty[:, None]
    return log_ratio * _word_weight(state, turn, config)[..., None]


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
