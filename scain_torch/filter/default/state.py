"""What the default model carries from turn to turn."""

from __future__ import annotations

import math
from typing import NamedTuple

from torch import Tensor

from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.state import State


class Factors(NamedTuple):
    """Each [B, 1, W, 1]."""

    scale: Tensor
    closeness: Tensor
    saturation: Tensor
    switch: Tensor
    drift: Tensor
    exact: Tensor
    unnamed: Tensor
    recall: Tensor
    encoder: Tensor
    thinness: Tensor
    doubt: Tensor


@batched
class PosteriorState(State):
    context: Tensor = tensor("B1D")
    sense_angles: Tensor = tensor("BWSA")
    mean: Tensor = tensor("BWA")
    """Each word's topic landmark: what the conversation has taught, and all that `<new>` has."""
    variance: Tensor = tensor("BW", 1)
    novelty: Tensor = tensor("BW")
    """The log-likelihood that each heard word grants `<new>`."""
    rise: Tensor = tensor("BW")
    """What log γ(t) has yet to gain."""
    prior: Tensor = tensor("BWS", -math.inf)
    belief: Tensor = tensor("BWS", -math.inf)
    """Each word's log-posterior by itself, before the other words have their say."""
    away: Tensor = tensor("BWS")
    """Given each sense, the chance that the talk is no longer about the word."""
    factors: Tensor = tensor("BWF", 1)
    """How each word's thin descriptions scale the settings; see `Factors`."""
    asked: Tensor = tensor("BWS")
    """How far the last turn's question points to each sense, if it had one."""
    question: Tensor = tensor("B")
    """Its `Role`, negative if the other asked it."""
    mentions: Tensor = tensor("BW")
    silence: Tensor = tensor("BW")
    """Turns since each word was last mentioned."""
    coherence: Tensor = tensor("BP")
    """The log-potential between each particle's senses."""
    sampled: Tensor = tensor("B", False)
    """Whether the particles are a sample, rather than every pattern."""

    @property
    def thin(self) -> Factors:
        return Factors(*self.factors[:, None, :, None].unbind(4))
