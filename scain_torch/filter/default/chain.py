"""Each word's sense, and whether the talk is about it, as a Markov chain that is summed exactly."""

from __future__ import annotations

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline

NEVER = -1e30
"""Stands for log 0 inside the chain, where two infinities would meet in a gradient."""
UNSETTLED = 1e-4
UNREACHABLE = 1e15
HARDLY, NEARLY_SURE = 1e-30, 1 - 1e-6


def log_chance(chance: Tensor) -> Tensor:
    """Its gradient is finite at 0 too."""
    tiny = torch.finfo(chance.dtype).tiny
    return chance.clamp_min(tiny).log().masked_fill(chance <= 0, -math.inf)


class Chain(NamedTuple):
    beliefs: Tensor
    """The log-posterior [B, T, W, S] after each turn."""
    kept: Tensor | None
    away: Tensor
    """`PosteriorState.away` after the last."""


def follow_senses(
    state: PosteriorState,
    about: Tensor,
    regardless: Tensor,
    rise: Tensor,
    switching: Tensor | None,
    timeline: Timeline,
    settings: PosteriorConfig,
) -> Chain:
    """At each turn the sense is drawn afresh with chance `switching` [B, T, W], the talk may
    leave the word or come back, and then two log-likelihoods [B, T, W, S] count: one if the talk
    is `about` the word, against its not being, and one `regardless`. The first
    gains `rise` while no sense is settled."""
    belief, away, beliefs, kept = state.belief, state.away, [], []
    if switching is not None:
        staying = log_chance(1 - switching).unsqueeze(3).unbind(1)
        drawn = state.prior.unsqueeze(1) + log_chance(switching).unsqueeze(3)
        drawing = drawn.clamp_min(NEVER).unbind(1)
        recall = torch.where(timeline.first.unsqueeze(3), state.thin.recall, 1).unbind(1)
        prior = state.prior.clamp_min(NEVER)
    named = (timeline.silence == 0).unsqueeze(3)
    free = (~named & timeline.spoken.unsqueeze(3) & timeline.active.unsqueeze(3)).to(away.dtype)
    leaving = (free * -(-settings.drift_rate * state.thin.drift).expm1()).unbind(1)
    staying_away = ~named * (1 - free * settings.return_rate)
    if timeline.aside is not None:
        announced = free * timeline.aside.unsqueeze(3) * settings.aside_rate
    remaining = staying_away.unbind(1)
    if_about, anyway = about.unbind(1), regardless.unbind(1)
    known = state.known.unsqueeze(1)
    among_known = about - (about * known).sum(3, True) / known.sum(3, True).clamp_min(1)
    if_away = (among_known * known * settings.away_trace).unbind(1)
    rising = rise.unbind(1)
    usual = state.prior[..., 1:].exp()
    room = (1 - usual.square().sum(-1, True) / (usual.sum(-1, True) + UNSETTLED)).clamp_min(
        UNSETTLED
    ) * settings.settling
    told = _told(state, timeline, about)
    for time, taken in enumerate(timeline.taken.unsqueeze(3).unbind(1)):
        after = belief
        if switching is not None:
            # Talk from before a word came up may not have been about it.
            recalled = recall[time] * belief.clamp_min(NEVER) + (1 - recall[time]) * prior
            stayed = recalled.log_softmax(-1) + staying[time]
            after = torch.logaddexp(stayed, drawing[time])
            kept.append((stayed - after).detach())
        # Talk tends to stay with a word until it has said which sense is meant.
        gained = (belief[..., 1:].exp() - usual).relu().sum(-1, True)
        settled = -(-(gained / room).square()).expm1()
        gone = away * remaining[time] + (1 - away) * (leaving[time] * settled)
        if timeline.aside is not None:
            gone = gone + (1 - gone) * announced[:, time]
        gone = gone.clamp(HARDLY, NEARLY_SURE)
        off = gone.log() + if_away[time]
        on = if_about[time] + rising[time] * (1 - settled * settings.settled_calm)
        either = torch.logaddexp((-gone).log1p() + on, off)
        after = after + either + anyway[time]
        if told is not None:
            after = torch.where(told[0][:, time], told[1][:, time], after)
        belief = torch.where(taken, after.log_softmax(-1), belief)
        away = torch.where(taken, (off - either).exp(), away)
        beliefs.append(belief)
    logs = torch.stack(beliefs, 1)
    if switching is None:
        return Chain(logs, None, away)
    return Chain(logs.masked_fill(logs < -UNREACHABLE, -math.inf), torch.stack(kept, 1).exp(), away)


def _told(state: PosteriorState, timeline: Timeline, like: Tensor) -> tuple[Tensor, Tensor] | None:
    """Which log-chances [B, T, W, S] are set from outside, and to what."""
    chosen, logs = timeline.denied, torch.full_like(like, -math.inf)
    if chosen is not None:
        padding = pad(~state.known[:, None, :, 1:], (1, 0))
        chosen = chosen | padding
    if timeline.stated is not None:
        stated = timeline.stated.unsqueeze(3)
        logs = logs.masked_fill(stated == torch.arange(like.shape[3], device=like.device), 0)
        chosen = stated >= 0 if chosen is None else chosen | (stated >= 0)
    return None if chosen is None else (chosen, logs)
