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


def word_ratios(state: PosteriorState, turns: Turns, space: Space) -> Tensor:
    """Each word's log-likelihood ratio [B, K, W, S] against general language.

    A word comes from general language, from the topic so far or from the sense's description;
    and it lies in a wide Gaussian around the sense's landmark. A new sense
    has no description, and borrows the known senses' average.
    """
    settings: PosteriorConfig = space.settings
    factors = state.thin
    near, topical = turns.near, turns.topical
    assert near is not None
    assert topical is not None
    close = near * (settings.closeness * factors.closeness)
    if turns.neighbours is None or turns.exact is None:
        # With no text, a sense's description is a single word: its landmark.
        ratio = settings.neighbour_share * kernel(settings.neighbour_sharpness * near)
    else:
        ratio = turns.neighbours * settings.neighbour_share
        ratio = ratio + turns.exact * (settings.exact_share * factors.exact)
    if turns.matched is not None:
        close = close + turns.matched * (settings.match_share * factors.thinness)
    # A few texts overstate such ratios, so their square root is taken.
    both = torch.stack([ratio.clamp_min(_SMALLEST_RATIO).sqrt(), close])
    described, close = _with_new(state, both, settings.sibling_share).unbind()
    topic = settings.topic_share * kernel(settings.topic_sharpness * topical)
    log_ratio = (described + topic.unsqueeze(3)).log1p() + close
    novelty = state.novelty.unsqueeze(1)
    if turns.rarity is not None:
        novelty = novelty + turns.rarity.unsqueeze(2) * settings.novelty_by_rarity
    log_ratio = _doubted(state, log_ratio, novelty)
    if turns.learned is None:
        return log_ratio
    # To `<new>`, as to a sense that was never heard, a word is as likely as in all the talk.
    landmark, words = turns.learned.unbind(4)
    learned = settings.learned_landmark * landmark + settings.learned_words * words
    return log_ratio + learned / factors.scale


def encoder_evidence(state: PosteriorState, encoded: Tensor, settings: PosteriorConfig) -> Tensor:
    """What an encoder's views [B, T, W, S, 2] of each turn say of each sense [B, T, W, S]."""
    text, mention = encoded.unbind(4)
    both = (settings.encoder_text * text + settings.encoder_mention * mention) * state.thin.encoder
    heard = text.abs().amax(3) > 0
    return _doubted(
        state, _with_new(state, both, settings.encoder_siblings), settings.encoder_novelty * heard
    )


def word_weights(state: PosteriorState, turns: Turns, settings: PosteriorConfig) -> Tensor:
    """What each word counts for [B, K, W] within its turn, toward each tracked word."""
    weight = turns.weight.unsqueeze(2)
    if turns.mention_of is not None:
        words = torch.arange(state.active.shape[1], device=weight.device)
        weight = weight * (turns.mention_of.unsqueeze(2) != words)
    saturation = state.thin.saturation.squeeze(3) * settings.turn_saturation
    scale = (turns.by_turn(weight) / saturation + 1).rsqrt()
    scale = scale * (state.thin.scale.squeeze(3) * settings.evidence_scale)
    if turns.encoded is not None:
        scale = scale * settings.encoder_words ** state.thin.thinness.squeeze(3)
    if turns.focus is not None:
        weight = weight * (
            turns.focus * (state.thin.thinness.squeeze(3) * settings.mention_focus) + 1
        )
    return weight * turns.by_word(scale)


def turn_weights(
    state: PosteriorState, turns: Turns, timeline: Timeline, settings: PosteriorConfig
) -> Tensor:
    """What each turn counts for [B, T, W]."""
    weight = settings.fading**timeline.silence * timeline.active
    weight = torch.where(timeline.mentions > 0, weight, weight * state.thin.unnamed.squeeze(3))
    if turns.hints.anyone_says:
        weight = torch.where(turns.own.unsqueeze(2), settings.own_trust * weight, weight)
    return weight


def lead_in_evidence(state: PosteriorState, contexts: Tensor, space: Space) -> Tensor:
    """The vote [B, T, W, S] of the contexts [B, T, D] among each word's known senses."""
    known = state.known.unsqueeze(1)
    closeness = (contexts @ state.sense_vectors.flatten(1, 2).mT).unflatten(2, known.shape[2:])
    average = closeness.sum(-1, True) / known.sum(-1, True).clamp_min(1)
    return (closeness - average) * known * (space.settings.lead_in / space.spread)


def with_agreements(state: PosteriorState, topics: Tensor, turns: Turns, space: Space) -> Turns:
    """Hold each word against the senses' landmarks, and its turn's `topics` [B, T, W, A]."""
    words, senses = state.known.shape[1:]
    landmarks = torch.cat([state.sense_angles.flatten(1, 2), topics.flatten(1, 2)], 1)
    both = agreement(turns.angles, landmarks) / (space.spread * landmarks.shape[-1])
    near, topical = both.split([words * senses, topics.shape[1] * words], 2)
    if topics.shape[1] > 1:
        place = turns.time.unsqueeze(2) * words + torch.arange(words, device=near.device)
        topical = topical.gather(2, place)
    return turns.replace(near=near.unflatten(2, (words, senses)), topical=topical)


def _with_new(state: PosteriorState, values: Tensor, share: float) -> Tensor:
    """`values` [..., B, K, W, S] of the known senses, with `share` of their mean for `<new>`."""
    known = state.known.unsqueeze(1)
    values = values * known
    borrowed = values.sum(-1, True) * share / known.sum(-1, True).clamp_min(1)
    return torch.cat([borrowed, values[..., 1:]], -1)


def _doubted(state: PosteriorState, evidence: Tensor, novelty: Tensor) -> Tensor:
    """With `novelty` for `<new>`. If descriptions are thin, missing them all means little."""
    known = state.known.unsqueeze(1)
    usual = (evidence * known).sum(3, True) / known.sum(3, True).clamp_min(1)
    new = torch.lerp(usual, evidence[..., :1] + novelty.unsqueeze(3), state.thin.doubt)
    return torch.cat([new, evidence[..., 1:]], 3)
