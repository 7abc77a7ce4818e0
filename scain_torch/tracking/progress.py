"""How far one conversation has come."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from scain_torch.conversation import Utterance
from scain_torch.dialogue.channel import Channel, Voice
from scain_torch.dialogue.clock import Clock
from scain_torch.dialogue.listening import Pending
from scain_torch.filter.state import State
from scain_torch.inventory import Inventory, find_word
from scain_torch.storage.records import SavedStrand, Seat


@dataclass(slots=True)
class Progress:
    """The engine returns a new one and never changes this, so a failed call loses nothing."""

    inventory: Inventory
    only: str | None = None
    """The one word tracked, from the first turn."""
    turns: int = 0
    seats: Mapping[str, Seat] = field(default_factory=dict)
    """Of each listening word, the one mentioned longest ago first."""
    resting: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The last beliefs of the words that have lost their seats."""
    pending: Pending = field(default_factory=Pending)
    batch: State | None = None
    row: int = 0
    """The conversation's row of `batch`, which it shares with those that ran beside it."""
    origin: str = ""
    """Where it came from, for messages."""
    ending: bool = False
    """Its next turns are its last, so its state need not be kept."""
    redefined: tuple[str, ...] = ()
    """The words whose senses have changed in the inventory, and not yet in the state."""
    channel: Channel | None = None
    strands: Mapping[Voice, Progress] = field(default_factory=dict)
    """If turns have names or threads. The other fields, but `turns`, are then the last strand's."""
    clock: Clock = field(default_factory=Clock)

    def continued(self) -> Progress:
        """A copy for a run to change. `dataclasses.replace` takes five times as long."""
        return Progress(
            self.inventory, self.only, self.turns, self.seats, self.resting, self.pending,
            self.batch, self.row, self.origin, self.ending, self.redefined, self.channel,
            self.strands, self.clock,
        )  # fmt: skip

    def take_back_turn(self) -> None:
        """No time has passed, and a word that has just come up was there before the next turn."""
        self.turns = now = self.turns - 1
        seats = self.seats.items()
        self.seats = {word: seat._replace(opened=min(seat.opened, now - 1)) for word, seat in seats}

    def with_redefined(self, word: str, inventory: Inventory) -> Progress:
        """With this `inventory`, in which `word` has another sense."""
        strands = {
            voice: replace(each, redefined=(*each.redefined, word))
            for voice, each in self.strands.items()
        }
        return replace(self, inventory=inventory, redefined=(word,), strands=strands)

    def saved(self) -> SavedStrand:
        state = None if self.batch is None else self.state()
        fields = self.seats, self.resting, state, self.pending.question, self.redefined
        return SavedStrand(self.turns, *fields, self.clock)

    def state(self) -> State:
        """The conversation's state, as a batch of one."""
        return joined_state([self])

    def words(self) -> list[str]:
        """The listening words, by slot."""
        return sorted(self.seats, key=self.seats.__getitem__)


Request = tuple[Progress, Sequence[Utterance]]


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


def compact(idle: Iterable[Progress]) -> None:
    """Copy out the rows of batches whose other conversations have moved on, to free the rest."""
    by_batch: dict[State, list[Progress]] = defaultdict(list)
    for progress in (each for whole in idle for each in (whole, *whole.strands.values())):
        if progress.batch is not None:
            by_batch[progress.batch].append(progress)
    for batch, members in by_batch.items():
        rows = {row: place for place, row in enumerate({each.row: None for each in members})}
        if len(rows) < len(batch.turns):
            kept = batch.select([*rows])
            for member in members:
                member.batch, member.row = kept, rows[member.row]
