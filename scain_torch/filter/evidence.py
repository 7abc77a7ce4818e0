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
    near = near.div_(spread * means.shape[-1])
    topic = _kernel(near.narrow(-1, 0, 1), config.topic_sharpness)
    known = state.known.unsqueeze(1).to(near.dtype)
    near, described = near.mul_(known), turn.lexical
    if described is None:
        # With no text, a sense's description is a single word: its landmark.
        described = (config.neighbour_share * _kernel(near, config.neighbour_sharpness)).sqrt_()
        described = described.mul_(known)
    both = torch.stack([described, near])
    siblings = known.sum(-1).clamp_min_(1)
    both.select(-1, 0).addcdiv_(both.sum(-1), siblings, value=config.sibling_share)
    described, near = both.unbind()
    log_ratio = torch.add(described, topic, alpha=config.topic_share).log1p_()
    log_ratio.add_(near, alpha=config.closeness).select(-1, 0).add_(state.novelty.unsqueeze(1))
    return log_ratio.mul_(_word_weight(state, turn, config).unsqueeze(-1))


def _kernel(near: Tensor, sharpness: float) -> Tensor:
    return (near * sharpness).clamp_max_(LARGEST_EXPONENT).exp_()


def _word_weight(state: PosteriorState, turn: Turn, config: PosteriorConfig) -> Tensor:
    """What each word counts for [B, N, W], toward each tracked word."""
    weight = turn.weight.unsqueeze(2) * state.active.unsqueeze(1)
    if turn.mention_of is not None:
        words = torch.arange(weight.shape[-1], device=weight.device)
        weight = weight * (turn.mention_of[..., None] != words)
    scale = weight.sum(1).add_(config.turn_saturation).rsqrt_().mul_(config.fading**state.silence)
    if turn.hints.anyone_says:
        scale = torch.where(turn.own.unsqueeze(1), config.own_trust * scale, scale)
    scale = scale.mul_(config.evidence_scale * config.turn_saturation**0.5)
    return weight.mul_(scale.unsqueeze(1))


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
