"""Conversations in plain text: `Name: text`, or one utterance a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from scain_torch import limits
from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError
from scain_torch.files.decoding import Line, look_ahead
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.labels import has_speakers, label_stamp, split_label
from scain_torch.files.messages import checked_row
from scain_torch.files.unclaimed import doubtful_labels, warn_of_layout, warn_of_live_line
from scain_torch.times import Stamps

SAMPLE_LINES = 200
_COLOUR = re.compile(r"\x1b\[[\d;]*m")

_Labelled = tuple[int, str | None, str, str | None]
"""A line's number, its speaker if it names one, what was said, and any time as it is written."""


def read_plain_lines(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    """Every line is one whole turn of the other's."""
    for number, text in _spoken(lines):
        yield from checked_row(number, Utterance(text), reading)


def read_transcript(lines: Iterator[Line], reading: Reading, named: bool = False) -> Iterator[Row]:
    """Turns by their `Name:` labels. Unless `named`, a file's first lines say if it has any."""
    lines = _spoken(lines)
    if reading.live:
        yield from _live_rows(lines, reading)
        return
    speakers = reading.speakers
    sample, lines = look_ahead(lines, SAMPLE_LINES)
    names = [split_label(text, speakers)[0] for _, text in sample]
    if not named:
        named = has_speakers(names, speakers)
        warn_of_layout(sample, names if named else [None] * len(sample), reading)
    # Where only the listener's lines are labelled, the bare lines are the other's turns.
    wraps = named and any(name and not speakers.would_be_own(name) for name in names)
    labelled: Iterator[_Labelled] = (
        (number, *split_label(line, speakers, named), label_stamp(line)) for number, line in lines
    )
    if wraps:
        labelled = _unwrapped(labelled, doubtful_labels(sample, names), reading)
    stamps = Stamps(label_stamp(text) for _, text in sample)
    for number, speaker, text, stamp in labelled:
        own, name = speakers.who(speaker) if speaker else (False, None)
        turn = Utterance(text, own, name=name, time=stamps.read(stamp) if speaker else None)
        yield from checked_row(number, turn, reading)


def _live_rows(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    """Each line as a turn at once. A bare line is the other's, unless a label clearly runs on."""
    own = others_are_labelled = name_stood_alone = False
    name, stamps = None, Stamps()
    for number, line in lines:
        speaker, text = split_label(line, reading.speakers)
        if speaker:
            own, name = reading.speakers.who(speaker)
            others_are_labelled |= not own
        elif not (others_are_labelled or name_stood_alone):
            own, name = False, None
        if not speaker:
            warn_of_live_line((number, line), reading)
        name_stood_alone = not text
        if text:
            time = stamps.read(label_stamp(line)) if speaker else None
            yield from checked_row(number, Utterance(text, own, name=name, time=time), reading)


def _unwrapped(
    lines: Iterator[_Labelled], is_doubtful: Callable[[str], bool], reading: Reading
) -> Iterator[_Labelled]:
    """Each labelled line, joined with the bare lines below it."""
    start, speaker, turn, began = 0, None, "", None
    try:
        for number, name, text, stamp in lines:
            if name:
                if speaker:
                    yield start, speaker, turn, began
                start, speaker, turn, began = number, name, text, stamp
            elif not speaker:
                reading.report.warn_once(
                    "title",
                    f"{reading.name}:{number}: lines above the first speaker are left out; "
                    "put a name before them, or pass layout=lines",
                )
            elif len(turn) <= limits.TURN_CHARACTERS:
                if is_doubtful(text):
                    reading.report.warn_once(
                        "stray",
                        f"{reading.name}:{number}: read as part of the turn above; if it is "
                        'another\'s, begin it with a plain name, as in "Speaker A: Hello"',
                    )
                turn += f" {text}" if turn else text
    except ScainError:
        if speaker:
            yield start, speaker, turn, began
        raise
    if speaker:
        yield start, speaker, turn, began


def without_colour(lines: Iterator[Line]) -> Iterator[Line]:
    return ((number, _COLOUR.sub("", text) if "\x1b" in text else text) for number, text in lines)


def _spoken(lines: Iterator[Line]) -> Iterator[Line]:
    for number, text in without_colour(lines):
        if text := text.strip():
            yield number, text
