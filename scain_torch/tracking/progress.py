"""How far one conversation has come."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from scain_torch.errors import ScainError, quoted
from scain_torch.filter.state import State
from scain_torch.inventory import NEW, Inventory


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
    """The conversation's row of `batch`, which it shares with those stepped beside it."""
    origin: str = ""
    """Where it came from, for messages."""
    ending: bool = False
    """Its next turns are its last, so its state need not be kept."""

    def state(self) -> State:
        """The conversation's state, as a batch of one."""
        assert self.batch is not None
        return pick_rows(self.batch, [self.row])

    def words(self) -> list[str]:
        """The listening words, by slot."""
        return sorted(self.slots, key=self.slots.__getitem__)


def pick_rows(batch: State, rows: list[int]) -> State:
    if len(rows) == len(batch.turns) and rows == list(range(len(rows))):
        return batch
    if len(rows) == 1:
        return batch.select(slice(rows[0], rows[0] + 1))
    return batch.select(rows)


def begin(inventory: Inventory, only: str | None = None, origin: str = "") -> Progress:
    word = None if only is None else find_word(inventory, only, origin)
    return Progress(inventory, word, origin=origin)


def located(origin: str, cause: str) -> ScainError:
    return ScainError(f"{origin}: {cause}" if origin else cause)


def find_word(inventory: Inventory, word: str, origin: str = "") -> str:
    found = word if isinstance(word, str) and word in inventory else inventory.find(str(word))
    if found is None:
        raise located(origin, f"word {quoted(word)} is not in the inventory; add it, or respell it")
    return found


def find_sense(inventory: Inventory, word: str, sense: str, origin: str = "") -> str:
    """The inventory's spelling of a sense of `word`, or `<new>`."""
    found = NEW if sense == NEW else inventory.find_sense(word, str(sense))
    if found is None:
        choices = quoted(", ".join([*inventory[word], NEW]), 200)
        raise located(origin, f"{quoted(word)} has no sense {quoted(sense)}; it has {choices}")
    return found
