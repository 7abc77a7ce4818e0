"""How far one conversation has come."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from scain_torch.filter.state import State
from scain_torch.inventory import Inventory, find_word


@dataclass(slots=True)
class Progress:
    """The engine returns a new one and never changes this, so a failed call loses nothing."""

    inventory: Inventory
    only: str | None = None
    """The one word tracked, from the first turn."""
    turns: int = 0
    slots: Mapping[str, int] = field(default_factory=dict)
    """Each listening word's place in the state, the one mentioned longest ago first."""
    resting: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    batch: State | None = None
    row: int = 0
    """The conversation's row of `batch`, which it shares with those that ran beside it."""
    origin: str = ""
    """Where it came from, for messages."""
    ending: bool = False
    """Its next turns are its last, so its state need not be kept."""
    redefined: str | None = None
    """A word whose senses have changed in the inventory, and not yet in the state."""
    asked: tuple[str, str] | None = None
    """The word and sense of a question that ended the last piece of a recorded conversation."""

    def continued(self) -> Progress:
        """A copy for a run to change. `dataclasses.replace` takes five times as long."""
        return Progress(
            self.inventory, self.only, self.turns, self.slots, self.resting,
            self.batch, self.row, self.origin, self.ending, None, self.asked,
        )  # fmt: skip

    def state(self) -> State:
        """The conversation's state, as a batch of one."""
        return joined_state([self])

    def words(self) -> list[str]:
        """The listening words, by slot."""
        return sorted(self.slots, key=self.slots.__getitem__)


def begin(inventory: Inventory, only: str | None = None, origin: str = "") -> Progress:
    word = None if only is None else find_word(inventory, only, origin)
    return Progress(inventory, word, origin=origin)


def joined_state(conversations: Sequence[Progress]) -> State:
    """Their states as one batch. It is cheapest if those that share a batch stand together."""
    runs: list[tuple[State, list[int]]] = []
    for progress in conversations:
        assert progress.batch is not None
        if not runs or runs[-1][0] is not progress.batch:
            runs.append((progress.batch, []))
        runs[-1][1].append(progress.row)
    first, rows = runs[0]
    if len(runs) == 1 and rows == list(range(first.turns.shape[0])):
        return first
    return type(first).gather(runs)
