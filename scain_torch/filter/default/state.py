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
    logs = chance.clamp_min(torch.finfo(chance.dtype).tiny).log()
    return logs.masked_fill_(chance.logical_not(), NEVER)


@batched
class PosteriorState(State):
    """Along an axis of 2, the talk is first about the word, and then away from it."""

    context: Tensor = tensor("B1D")
    joint: Tensor = tensor("BW2S", NEVER)
    """Each word's log-posterior by itself, before the other words have their say."""
    prior: Tensor = tensor("BW2S", NEVER)
    moves: Tensor = tensor("BW422")
    """The talk's log-chances of going from either to either, at each kind of turn; see `Moves`."""
    staying: Tensor = tensor("BW2")
    """The log-chance that a mention does not draw the sense afresh, and what the first adds."""
    mentions: Tensor = tensor("BW")
    coverage: Tensor = tensor("BW")

    @property
    def belief(self) -> Tensor:
        """The log-posterior [B, W, S] of each sense, whatever the talk is about."""
        return torch.logaddexp(*self.joint.unbind(2))
