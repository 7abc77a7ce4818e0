"""What the default model carries from turn to turn."""

from __future__ import annotations

import math

from torch import Tensor

from scain_torch.filter.batch import batched, tensor
from scain_torch.filter.state import State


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
    silence: Tensor = tensor("BW")
    """Turns since each word was last mentioned."""
    coherence: Tensor = tensor("BP")
    """The log-potential between each particle's senses."""
    sampled: Tensor = tensor("B", False)
    """Whether the particles are a sample, rather than every pattern."""
