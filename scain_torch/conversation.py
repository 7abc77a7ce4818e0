"""A conversation, whatever file it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

Text = str | tuple[str, ...]
"""What was said: raw text, or words that the user's own analyser has split."""


@dataclass(slots=True)
class Utterance:
    text: Text
    own: bool = False
    """Spoken by the listener (`self`) rather than by the `other`."""
    stated: Mapping[str, str] | None = None
    """Senses that the caller knows at this turn, by word."""
    human: Mapping[str, float] | None = None
    """A person's confidence in each sense. Only evaluation reads it."""
    denied: Mapping[str, str] | None = None
    """Senses that the caller rules out at this turn, by word."""
    name: str | None = field(default=None, compare=False)
    """The speaker's. Like the next two, it is None where the source has none."""
    thread: str | None = field(default=None, compare=False)
    time: str | None = field(default=None, compare=False)
    """In ISO 8601."""


@dataclass(slots=True)
class Conversation:
    id: str
    turns: list[Utterance]
    word: str | None = None
    """The one word to track, from the first turn. Otherwise every word, once mentioned."""
    sense: str | None = None
    """The gold label. Only evaluation and fitting read it."""
    origin: str = ""
    """`file:line`, for messages."""
    finished: bool = True
    """False on a piece of a long or live conversation that the next piece continues."""


def whence(turn: Utterance) -> dict[str, str]:
    """Its name, time and thread, as far as it has them."""
    given = ("name", turn.name), ("time", turn.time), ("thread", turn.thread)
    return {key: value for key, value in given if value}
