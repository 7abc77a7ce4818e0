"""What the default model carries from turn to turn."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.state import State

NEVER = -1e30
"""Stands for log 0, since two infinities would meet in a gradient."""


def log_chance(chance: Tensor) -> Tensor:
    """`NEVER` at 0, where its gradient is finite too."""
    if not chance.requires_grad:
        return chance.log().clamp_min_(NEVER)
    logs = chance.clamp_min(torch.finfo(chance.dtype).tiny).log()
    return logs.masked_fill_(chance.logical_not(), NEVER)


@batched
class PosteriorState(State):
    context: Tensor = tensor("B1D")
    belief: Tensor = tensor("BWS", NEVER)
    """Each word's log-posterior by itself, before the other words have their say."""
    away: Tensor = tensor("BWS")
    """The chance, given each sense, that the talk has left the word."""
    prior: Tensor = tensor("BWS", NEVER)
    usual: Tensor = tensor("BWS", 1)
    """The chance beyond which a known sense has gained by the talk."""
    leaving: Tensor = tensor("BW1")
    leaving_by_gain: Tensor = tensor("BW1")
    """As in `Drift`."""
    late_staying: Tensor = tensor("BW")
    early_staying: Tensor = tensor("BW")
    """The log-chance that a mention does not draw the sense afresh, and what the first adds."""
    mentions: Tensor = tensor("BW")
    coverage: Tensor = tensor("BW")
