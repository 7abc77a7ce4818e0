"""Each word's sense as a Markov chain: summed forward for beliefs, and back for hindsight."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline

_NEVER = -1e30
"""Stands for log 0 inside the chain, where two infinities would meet in a gradient."""


def log_chance(chance: Tensor) -> Tensor:
    """Its gradient is finite at 0 too."""
    tiny = torch.finfo(chance.dtype).tiny
    return chance.clamp_min(tiny).log().masked_fill(chance <= 0, -math.inf)


def follow_senses(
    state: PosteriorState, gain: Tensor, timeline: Timeline, switching: Tensor | None
) -> Tensor:
    """The log-posterior [B, T, W, S] after each turn.

    First the sense is drawn afresh with chance `switching` [B, T, W], then the turn's
    log-likelihood `gain` [B, T, W, S] counts. A stated sense rules out the others.
    """
    belief, beliefs = state.belief, []
    if switching is not None:
        switching = switching.unsqueeze(3)
        staying = log_chance(1 - switching).unbind(1)
        drawn = (state.prior.unsqueeze(1) + log_chance(switching)).clamp_min(_NEVER).unbind(1)
    if timeline.stated is not None:
        stated = timeline.stated.unsqueeze(3)
        others = stated != torch.arange(belief.shape[-1], device=belief.device)
        told = torch.zeros_like(gain).masked_fill(others, -math.inf)
    for time, (gained, taken) in enumerate(
        zip(gain.unbind(1), timeline.taken.unsqueeze(3).unbind(1), strict=True)
    ):
        after = belief
        if switching is not None:
            after = torch.logaddexp(belief + staying[time], drawn[time])
        after = after + gained
        if timeline.stated is not None:
            after = torch.where(stated[:, time] >= 0, told[:, time], after)
        belief = torch.where(taken, after.log_softmax(-1), belief)
        beliefs.append(belief)
    logs = torch.stack(beliefs, 1)
    return logs if switching is None else logs.masked_fill(logs < _NEVER / 2, -math.inf)


def step_back(belief: Tensor, later: Tensor, config: PosteriorConfig) -> Tensor:
    """The chances [S] at a turn with this log-`belief`, if they are `later` after a mention."""
    filtered = belief.to(later).exp()
    prior = torch.full_like(later, (1 - config.new_prior) / max(len(later) - 1, 1))
    prior[0] = config.new_prior
    stayed = (1 - config.switch_rate) * filtered
    kept = later * (stayed / (stayed + config.switch_rate * prior)).nan_to_num(0)
    # Before a switch the sense was whatever the turns up to then suggested.
    smoothed = kept + (1 - kept.sum()).clamp_min(0) * filtered
    return smoothed / smoothed.sum()
