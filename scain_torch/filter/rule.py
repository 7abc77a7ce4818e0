"""Everything that differs between the models. No code outside this package asks which runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from torch import Tensor, nn

from scain_torch.errors import ScainError
from scain_torch.filter.noise import Noise
from scain_torch.filter.state import Best, Senses, State, Trace, Turns

S = TypeVar("S", bound=State)

_CAPACITIES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 257)


class Space(NamedTuple):
    """What the module holds on its device."""

    metric: Tensor
    spread: Tensor
    noise: Noise
    settings: Any
    """The config's likeness, with tensors for the continuous values. They are faster than floats,
    and in a trainable model they have gradients."""


class Shape(NamedTuple):
    """The P, W and S of a state."""

    particles: int = 0
    words: int = 0
    senses: int = 0

    @property
    def area(self) -> int:
        return self.words * self.senses


class Load(NamedTuple):
    """What one conversation brings to a pass."""

    shape: Shape
    turns: int
    heard: int
    """The turns' words."""
    senses: int
    described: int
    """The tracked words' known senses, and the words of their descriptions."""
    own: bool
    """Whether the first turn is the listener's."""


def capacity(needed: int) -> int:
    """Room for this many words or senses. A few sizes let more conversations share a batch."""
    return _CAPACITIES[bisect_left(_CAPACITIES, needed)]


class Sizes(ABC):
    """How a model wants its work cut up, and the memory that it takes, in numbers."""

    span: ClassVar[int]
    """The most turns in one pass."""
    spare_senses: ClassVar[int] = 0
    """The places for senses that cost as much as one more block."""
    side_by_side: ClassVar[bool] = False
    """Whether a CPU does better to give each core a block than to split every operator."""

    @abstractmethod
    def particles(self, words: int, senses: int, candidates: int) -> int:
        """The P to hold `words` words of at most `senses` known senses, `candidates` in all."""

    @abstractmethod
    def held(self, shape: Shape, heard: int) -> int:
        """The size of one conversation's state once it has heard this many words."""

    @abstractmethod
    def work(self, load: Load) -> int:
        """The usual size of the largest tensors that one conversation needs in a pass."""

    def peak(self, load: Load) -> int:
        """The most that `work` can come to."""
        return self.work(load)

    def kind(self, own: bool, mentions: bool) -> Hashable:
        """Conversations whose first turns are of different kinds go in different blocks."""
        return None

    def sense_room(self, senses: int) -> int:
        return senses

    def shape(self, sense_counts: Sequence[int], held: Shape) -> Shape:
        """The size of a state that tracks words with this many senses. None ever shrinks."""
        words = max(capacity(len(sense_counts)), held.words)
        senses = max(self.sense_room(max(sense_counts, default=0) + 1), held.senses)
        particles = self.particles(words, senses - 1, sum(sense_counts))
        return Shape(max(particles, held.particles), words, senses)


class Rule(ABC, Generic[S]):
    state_type: type[S]
    sizes: Sizes
    gaussian_noise: ClassVar[bool] = False
    differentiable: ClassVar[bool] = False
    structural: ClassVar[tuple[str, ...]] = ()
    """Settings that a fit to text leaves alone."""
    takes_scores: ClassVar[bool] = False
    """Whether a scorer judges the turns, and a trace has beliefs. If not, it reads word vectors."""
    sense_variance = 1.0
    """Of a known sense's landmark, before any talk."""

    @abstractmethod
    def start(self, state: State, senses: Senses, space: Space) -> S:
        """Add the model's own fields to a first state, whose confidences are the priors."""

    @abstractmethod
    def run(self, state: S, turns: Turns, valid: Tensor | None, space: Space) -> Trace:
        """The four steps, for at most `sizes.span` turns. Those not `valid` [B, T] are faults."""

    @abstractmethod
    def best(self, state: S, space: Space) -> Best: ...

    def sizes_for(self, like: Tensor) -> Sizes:
        """`sizes`, or better ones for an uncompiled step on this tensor's device and dtype."""
        return self.sizes

    def moved(self, state: S, total: Tensor, turns: Turns, space: Space) -> Tensor:
        """The contexts [B, T, D] after turns of these sums, for a model that `takes_scores`."""
        raise NotImplementedError

    def parameters(self) -> nn.Module:
        """A module whose call gives `Space.settings`, and whose `config()` their values."""
        raise ScainError("the paper's model has no gradients; leave trainable out, or use default")

    def scaled(self, vectors: Tensor) -> Tensor:
        """A caller's word vectors, at the length that the model uses."""
        return vectors

    def hinted(self, state: S, turns: Turns) -> Turns:
        """`turns` with any hints that only the state can give. This may wait for the device."""
        return turns

    def resume(self, state: S, confidence: Tensor, chosen: Tensor) -> S:
        """Give the `chosen` [B, W] words the `confidence` [B, W, S] that they had, if it can."""
        return state

    def compact(self, state: S) -> S:
        """`state` without room to spare. This may wait for the device."""
        return state
