"""The seam between judging a turn and carrying belief through time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.filter.rule import Space
from scain_torch.inventory import Inventory
from scain_torch.learned import Learned
from scain_torch.scorers.queries import Queries
from scain_torch.text.targets import Target

M = TypeVar("M")


class Scores(NamedTuple):
    turns: Tensor
    """[B, T, W, S]: each sense's log-likelihood ratio against `<new>`, which is first and 0."""
    words: Tensor | None = None
    """[N, W, S]: each token's part in that, if it was asked for and the scorer `explains`."""


class Learner(Protocol):
    """What a scorer with landmarks of its own learns from talk."""

    def sighted(self, word: str, texts: Sequence[str]) -> Tensor:
        """Where this talk about `word` lies in its space."""

    def told(self, target: Target, text: str, sense: str, instead_of: str | None) -> Learned:
        """What is known of the word once its last mention in `text` is seen to have this `sense`.

        If the same mention was told to be of another sense before, that is taken back.
        """

    def adapted(self, target: Target, learned: Learned, points: Tensor, beliefs: Tensor) -> Learned:
        """`learned` after episodes sighted at `points` [N, A], about which the filter ended with
        the log-`beliefs` [N, 1 + S] from the `target`'s descriptions alone."""


class Scorer(ABC, Generic[M]):
    """It works in two halves, so that a fit can measure the text once and weigh it many times."""

    name: str
    explains = False
    """If not, its explanations are found by leaving words out."""
    reads_descriptions = False
    """Its scores are weaker where the descriptions are thin, which the chain allows for."""
    learner: Learner | None = None

    @property
    def is_fused(self) -> bool:
        """It makes no tensor for each word, and has threads of its own until `weigh`."""
        return False

    def score_mentions(self, talk: Sequence[tuple[Inventory, Sequence[Turn]]]) -> bool:
        """Add an `Answer` to each mention of these conversations, before any starts a belief.

        Returns whether it did: a scorer that reads a turn's mentions alike has nothing to add.
        """
        return False

    @abstractmethod
    def measure(self, queries: Queries) -> M:
        """All that the scores need of the text. It may leave work to other threads until then."""

    @abstractmethod
    def weigh(self, measured: M, space: Space) -> Scores:
        """Gradients reach `space.settings`."""

    def parts(self) -> Sequence[Scorer[Any]]:
        return [self]


class Sum(Scorer[list[Any]]):
    """Several kinds of evidence, taken as independent."""

    def __init__(self, parts: Sequence[Scorer[Any]]) -> None:
        self._parts, self.name = parts, "+".join(part.name for part in parts)
        self.reads_descriptions = all(part.reads_descriptions for part in parts)
        self.learner = next((part.learner for part in parts if part.learner), None)

    def score_mentions(self, talk: Sequence[tuple[Inventory, Sequence[Turn]]]) -> bool:
        return any([part.score_mentions(talk) for part in self._parts])  # noqa: C419

    def measure(self, queries: Queries) -> list[Any]:
        return [part.measure(queries) for part in self._parts]

    def weigh(self, measured: list[Any], space: Space) -> Scores:
        parts = zip(self._parts, measured, strict=True)
        first, *others = (part.weigh(each, space) for part, each in parts)
        words = [each.words for each in (first, *others) if each.words is not None]
        return Scores(
            sum((each.turns for each in others), first.turns),
            sum(words[1:], words[0]) if words else None,
        )

    def parts(self) -> Sequence[Scorer[Any]]:
        return self._parts


def summed(parts: Sequence[Scorer[Any]]) -> Scorer[Any]:
    return parts[0] if len(parts) == 1 else Sum(parts)
