"""From the messages of any program's export to turns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from scain_torch.conversation import Utterance
from scain_torch.errors import EntryError, quoted
from scain_torch.files.decoding import look_ahead
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.speakers import own_name
from scain_torch.files.turns import checked_text

_SAMPLE_MESSAGES = 200


class Message(NamedTuple):
    line: int
    names: tuple[str, ...]
    """What the sender goes by, from the name to show to the one that nobody else has."""
    text: str
    time: str | None = None
    thread: str | None = None
    stamp: object = None
    """The time as it was written."""


def message_rows(
    messages: Iterator[Message], reading: Reading, chat: str | None = None
) -> Iterator[Row]:
    """A turn for each message that has words."""
    speakers = reading.speakers
    sample, messages = look_ahead(messages, 0 if reading.live else _SAMPLE_MESSAGES)
    # "Bo" may stand for "Bo (work)", but not where someone is called just that.
    is_exact = any(speakers.is_listener(m.names[-1]) for m in sample if m.names)
    # A name may be missing from some of its owner's messages.
    listeners = {m.names[-1]: name for m in sample if (name := _as_listener(m, is_exact, reading))}
    is_named = any(message.names for message in sample)
    for message in messages:
        if not message.text:
            continue
        own, name, place = False, None, reading.place(message.line)
        if message.names:
            sender = message.names[-1]
            if listening := _as_listener(message, is_exact, reading):
                listeners[sender] = listening
            shown = message.names[0]
            if sender not in listeners and speakers.is_listener(shown):
                shown = sender
            own, name = speakers.is_own(listeners.get(sender, shown)), own_name(message.names[0])
            if own and len(listeners) > 1:
                reading.report.warn_once(
                    "namesakes",
                    f"{place}: {' and '.join(map(quoted, list(listeners)[:2]))} both go by the "
                    "listener's name; if they are two people, pass self= one of these",
                )
        elif is_named:
            reading.report.warn_once(
                "no speaker", f'{place}: turns that name no speaker count as "other"; add the names'
            )
        turn = Utterance(message.text, own, name=name, thread=message.thread, time=message.time)
        yield from checked_row(message.line, turn, reading, chat)


def checked_row(
    line: int, turn: Utterance, reading: Reading, chat: str | None = None
) -> Iterator[Row]:
    try:
        checked_text(turn.text)
        yield Row(line, turn, chat)
    except EntryError as error:
        reading.reject(line, error)


def _as_listener(message: Message, is_exact: bool, reading: Reading) -> str | None:
    names = message.names[-1:] if is_exact else message.names
    return next(filter(reading.speakers.is_listener, names), None)
