"""What a tracker keeps of its words and its turns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.conversation import Text
from scain_torch.dialogue.channel import Voice
from scain_torch.dialogue.clock import Clock
from scain_torch.dialogue.turn import OpenQuestion
from scain_torch.filter.state import State

Array = NDArray[np.floating]
RULED_OUT = -1e15
"""A recorded log-belief below this stands for log 0."""


class Seat(NamedTuple):
    """A listening word's place in the state, and the turns at which it came up."""

    slot: int
    opened: int
    named: int | None
    """The last at which it was mentioned, stated or denied."""


@dataclass(slots=True)
class Record:
    turn: int
    text: Text
    heard: tuple[str, ...]
    """Its N distinct content words."""
    tracked: tuple[str, ...]
    """The listening words, by slot."""
    mentioned: tuple[str, ...]
    belief: Array | None
    """The default model's log-beliefs [W, S] after the turn."""
    evidence: Array | None
    """What each word added to them [N, W, S], by the scorers that explain themselves."""
    kept: Array | None = None
    """The chance that each sense [W, S] carried over from the turn before; None if that is sure."""
    own: bool = False
    stated: Mapping[str, str] = field(default_factory=dict)
    denied: Mapping[str, str] = field(default_factory=dict)
    name: str | None = None
    time: str | None = None
    voice: Voice = Voice()  # noqa: RUF009
    """The strand that took it in."""
    overheard: bool = False
    """It is another strand's turn. A faint one has only its beliefs here."""
    left_out: dict[tuple[str, int], Array] = field(default_factory=dict)
    """The other scorers' evidence [N, S], by word and S, once it is asked for. It is not stored."""


class SavedStrand(NamedTuple):
    """A conversation's beliefs, or those of one of its speakers in one thread."""

    turns: int
    seats: Mapping[str, Seat]
    resting: Mapping[str, Mapping[str, float]]
    state: State | None
    question: OpenQuestion | None
    redefined: tuple[str, ...]
    clock: Clock
