"""From the words' likelihood ratios to each word's posterior, before the others have their say."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.chain import Chain, follow_senses
from scain_torch.filter.default.evidence import (
    encoder_evidence,
    lead_in_evidence,
    turn_weights,
)
from scain_torch.filter.default.repair import repair, role_weights, unanswered
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline
from scain_torch.filter.rule import Space
from scain_torch.filter.state import Turns

FALLBACK = 1e-9
"""If a denial rules out all that was believed, the priors take over."""


class Update(NamedTuple):
    chain: Chain
    evidence: Tensor
    """What each word added [B, K, W, S]."""
    asked: Tensor
    question: Tensor


def update_beliefs(
    state: PosteriorState,
    contexts: Tensor,
    ratios: Tensor,
    weight: Tensor,
    turns: Turns,
    timeline: Timeline,
    space: Space,
) -> Update:
    """From the words' `ratios` [B, K, W, S] and their `weight` [B, K, W] within their turns."""
    settings: PosteriorConfig = space.settings
    evidence, about = _evidence(state, ratios, weight, turns, timeline, settings)
    risen = torch.cat([state.rise.unsqueeze(1), timeline.rise[:, :-1]], 1) - timeline.rise
    rise = pad(risen.unsqueeze(3), (0, about.shape[3] - 1))
    regardless = torch.zeros_like(about)
    if timeline.opened is not None:
        regardless = timeline.opened.unsqueeze(3) * lead_in_evidence(state, contexts, space)

    switching = []
    if turns.hints.anyone_mentions:
        switching.append(_switch_rates(state, timeline, settings))
    if timeline.denied is not None:
        switching.append(timeline.denied.any(3).to(about.dtype) * FALLBACK)
    if turns.role is None and turns.opening is None:
        asked, question = state.asked, unanswered(state, turns, timeline)
    else:
        within_turns = ratios * weight.unsqueeze(3)
        gain, doubt, asked, question = repair(state, within_turns, turns, timeline, settings)
        regardless = regardless + gain
        switching.append(doubt)
    chance = torch.stack(switching).amax(0) if switching else None
    chain = follow_senses(state, about, regardless, rise, chance, timeline, settings)
    return Update(chain, evidence, asked, question)


def _evidence(
    state: PosteriorState,
    ratios: Tensor,
    weight: Tensor,
    turns: Turns,
    timeline: Timeline,
    settings: PosteriorConfig,
) -> tuple[Tensor, Tensor]:
    """Each word's [B, K, W, S], and each turn's [B, T, W, S] as measured from `<new>`."""
    by_turn = turn_weights(state, turns, timeline, settings)
    plain = weight if turns.role is None else weight * role_weights(turns, timeline, settings)
    evidence = ratios * (plain * turns.by_word(by_turn)).unsqueeze(3)
    total = turns.by_turn(evidence.flatten(2)).unflatten(2, evidence.shape[2:])
    if turns.encoded is not None:
        # An encoder reads a turn whole, so it counts as far as the turn's words are plain.
        share = (turns.by_turn(plain) + 1e-6) / (turns.by_turn(weight) + 1e-6)
        encoded = encoder_evidence(state, turns.encoded, settings)
        total = total + encoded * (by_turn * share.square()).unsqueeze(3)
    bound = settings.turn_bound
    return evidence, ((total - total[..., :1]) / bound).asinh() * bound


def _switch_rates(state: PosteriorState, timeline: Timeline, settings: PosteriorConfig) -> Tensor:
    """The chance [B, T, W] that a mention draws the sense afresh: high at first, then low."""
    early = settings.early_switch * settings.switch_decay ** (timeline.mentions - 1).clamp_min(0)
    early = -(-early * state.thin.switch.squeeze(3)).expm1()
    return timeline.mentioned * (early + (1 - early) * settings.switch_rate)
