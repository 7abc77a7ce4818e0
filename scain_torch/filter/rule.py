"""The parts of a step that differ between the models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from torch import Tensor

from scain_torch.filter.noise import Noise
from scain_torch.filter.state import Best, State, Turn

S = TypeVar("S", bound=State)
C = TypeVar("C")


class Space(NamedTuple):
    """The module's buffers, on its device."""

    metric: Tensor
    spread: Tensor
    noise: Noise


class Quota(NamedTuple):
    """Which conversations resample [B], and to how many particles [B]."""

    due: Tensor
    particles: Tensor


class Rule(ABC, Generic[S, C]):
    """`SCAIN.step` calls these in order. `C` holds the children that a turn's branching makes."""

    state_type: type[S]
    context_noise: float = 0.0

    @abstractmethod
    def particles(self, words: int, senses: int, candidates: int) -> int:
        """The P to hold `words` words of at most `senses` known senses, `candidates` in all."""

    @abstractmethod
    def start(self, state: State, coverage: Tensor | None, space: Space) -> S:
        """Add the model's own fields to a first state."""

    @abstractmethod
    def admit(self, state: S, turn: Turn) -> S:
        """Start tracking the words that the turn mentions or states."""

    @abstractmethod
    def own_utterance(self, state: S, turn: Turn) -> Tensor:
        """Step 1's target [B, P or 1, 1, D]."""

    @abstractmethod
    def weighs(self, turn: Turn) -> Tensor | None:
        """The conversations [B] that take steps 2 to 4; None for all."""

    @abstractmethod
    def branch_and_observe(self, before: S, state: S, turn: Turn, space: Space) -> C:
        """Step 2, from the state `before` the turn and the `state` after step 1."""

    @abstractmethod
    def heard_utterance(self, children: C, turn: Turn) -> Tensor:
        """Step 3's target [B, P or 1, K, D], for each particle's K children."""

    @abstractmethod
    def weigh(self, state: S, children: C, context: Tensor, space: Space) -> Tensor:
        """Step 4's log-weights [B, P·K]."""

    @abstractmethod
    def quota(self, state: S, children: C, log_weight: Tensor) -> Quota | None:
        """How to resample; None if no conversation can need it."""

    @abstractmethod
    def advance(
        self, state: S, children: C, context: Tensor, log_weight: Tensor, survivors: Tensor | None
    ) -> S:
        """The state made of the children at `survivors` [B, P], or of all of them."""

    def remember(self, state: S, children: C, turn: Turn, weights: Tensor, keep: Tensor) -> S:
        """Write the turn's words to the map of the conversations in `keep` [B]."""
        return state

    @abstractmethod
    def best(self, state: S) -> Best: ...
