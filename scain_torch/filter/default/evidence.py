"""The default model's likelihood: what words and context say of each sense."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline
from scain_torch.filter.rule import Space
from scain_torch.filter.sphere import agreement
from scain_torch.filter.state import Turns

_LARGEST_EXPONENT = 30.0
_SMALLEST_RATIO = 1e-30


def kernel(exponent: Tensor) -> Tensor:
    return exponent.clamp_max(_LARGEST_EXPONENT).exp_()


def word_evidence(
    state: PosteriorState, topics: Tensor, turns: Turns, timeline: Timeline, space: Space
) -> Tensor:
    """Each word's log-likelihood ratio [B, K, W, S] against general language.

    Two kinds of evidence add up. A word comes from general language, from the topic so far
    (`topics` [B, T, W, A]) or from the sense's description; and it lies in a wide Gaussian around
    the sense's landmark. A new sense has no description, and borrows the known senses' average.
    """
    settings: PosteriorConfig = space.settings
    near, topical = _agreements(state, topics, turns, space)
    if turns.neighbours is None or turns.exact is None:
        # With no text, a sense's description is a single word: its landmark.
        ratio = settings.neighbour_share * kernel(settings.neighbour_sharpness * near)
    else:
        ratio = settings.neighbour_share * turns.neighbours + settings.exact_share * turns.exact
    known = state.known.unsqueeze(1).to(near.dtype)
    # A few texts overstate such ratios, so their square root is taken.
    both = torch.stack([ratio.clamp_min(_SMALLEST_RATIO).sqrt(), near]) * known
    borrowed = settings.sibling_share * both.sum(-1, True) / known.sum(-1, True).clamp_min(1)
    described, near = torch.cat([borrowed, both[..., 1:]], -1).unbind()
    topic = settings.topic_share * kernel(settings.topic_sharpness * topical)
    log_ratio = (described + topic.unsqueeze(3)).log1p() + settings.closeness * near
    log_ratio.select(-1, 0).add_(state.novelty.unsqueeze(1))
    return log_ratio * _word_weight(turns, timeline, settings).unsqueeze(-1)


def lead_in_evidence(state: PosteriorState, contexts: Tensor, space: Space) -> Tensor:
    """The vote [B, T, W, S] of the contexts [B, T, D] among each word's known senses."""
    known = state.known.unsqueeze(1)
    closeness = (contexts @ state.sense_vectors.flatten(1, 2).mT).unflatten(2, known.shape[2:])
    average = closeness.sum(-1, True) / known.sum(-1, True).clamp_min(1)
    return (closeness - average) * known * (space.settings.lead_in / space.spread)


def _agreements(
    state: PosteriorState, topics: Tensor, turns: Turns, space: Space
) -> tuple[Tensor, Tensor]:
    """Of each word with the senses' landmarks [B, K, W, S], and its turn's topics [B, K, W]."""
    words, senses = state.known.shape[1:]
    landmarks = torch.cat([state.sense_angles.flatten(1, 2), topics.flatten(1, 2)], 1)
    both = agreement(turns.angles, landmarks) / (space.spread * landmarks.shape[-1])
    near, topical = both.split([words * senses, topics.shape[1] * words], 2)
    if topics.shape[1] > 1:
        place = turns.time.unsqueeze(2) * words + torch.arange(words, device=near.device)
        topical = topical.gather(2, place)
    return near.unflatten(2, (words, senses)), topical


def _word_weight(turns: Turns, timeline: Timeline, settings: PosteriorConfig) -> Tensor:
    """What each word counts for [B, K, W], toward each tracked word."""
    weight = turns.weight.unsqueeze(2)
    if turns.mention_of is not None:
        words = torch.arange(timeline.active.shape[2], device=weight.device)
        weight = weight * (turns.mention_of.unsqueeze(2) != words)
    scale = (turns.by_turn(weight) / settings.turn_saturation + 1).rsqrt() * timeline.active
    scale = scale * settings.fading**timeline.silence * settings.evidence_scale
    if turns.hints.anyone_says:
        scale = torch.where(turns.own.unsqueeze(2), settings.own_trust * scale, scale)
    return weight * turns.by_word(scale)
