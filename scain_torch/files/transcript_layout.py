"""Conversations in plain text: `Name: text`, or one utterance a line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from scain_torch import limits
from scain_torch.conversation import Utterance
from scain_torch.errors import EntryError, ScainError
from scain_torch.files.decoding import Line, look_ahead
from scain_torch.files.pieces import Reading, Row
from scain_torch.files.speakers import Speakers, speaker_key
from scain_torch.files.turns import checked_text

_SAMPLE_LINES = 200
_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d{1,6})?(?:\s?[APap][Mm]\b)?Z?"
_TIME = rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}[,T\s]{{1,2}})?{_CLOCK}"
_LABEL = re.compile(
    rf"(?:[\[(]?{_TIME}[\])]?\s{{1,4}}(?:- )?)?"
    r"(?:[->•] )?(?:\*\*)?"
    r"(?P<name>[\w@][^:：,;!?\"“”()\[\]*、。！？「」]{0,39}?)"
    r"(?:\s?[(\[][^()\[\]]{1,30}[)\]])?(?:\*\*)?\s?"
    r"(?:：|:(?!//|\\|(?<=\d:)\d))(?:\*\*)?"
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")

_Labelled = tuple[int, str | None, str]
"""A line's number, its speaker if it names one, and what was said."""


def read_plain_lines(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    """Every line is one whole turn of the other's."""
    for number, text in _spoken(lines):
        yield from _row(number, text, False, reading)


def read_transcript(lines: Iterator[Line], reading: Reading, named: bool = False) -> Iterator[Row]:
    """Turns by their `Name:` labels. Unless `named`, a file's first lines say if it has any."""
    lines = _spoken(lines)
    if reading.live:
        yield from _live_rows(lines, reading)
        return
    speakers = reading.speakers
    sample, lines = look_ahead(lines, _SAMPLE_LINES)
    names = [_split_label(text, speakers)[0] for _, text in sample]
    named = named or _has_speakers(names, speakers)
    # Where only the listener's lines are labelled, the bare lines are the other's turns.
    wraps = named and any(name and not speakers.would_be_own(name) for name in names)
    labelled = ((number, *_split_label(line, speakers, named)) for number, line in lines)
    for number, name, text in _unwrapped(labelled, reading) if wraps else labelled:
        own = speakers.is_own(name, reading.place(number), strict=False) if name else False
        yield from _row(number, text, own, reading)


def _live_rows(lines: Iterator[Line], reading: Reading) -> Iterator[Row]:
    """Each line as a turn at once. A bare line is the other's, unless a label clearly runs on."""
    own = others_are_labelled = name_stood_alone = False
    for number, line in lines:
        name, text = _split_label(line, reading.speakers)
        if name:
            own = reading.speakers.is_own(name, reading.place(number), strict=False)
            others_are_labelled |= not own
        elif not (others_are_labelled or name_stood_alone):
            own = False
        name_stood_alone = not text
        if text:
            yield from _row(number, text, own, reading)


def _unwrapped(lines: Iterator[_Labelled], reading: Reading) -> Iterator[_Labelled]:
    """Each labelled line, joined with the bare lines below it."""
    start, speaker, turn = 0, None, ""
    try:
        for number, name, text in lines:
            if name:
                if speaker:
                    yield start, speaker, turn
                start, speaker, turn = number, name, text
            elif not speaker:
                reading.report.warn_once(
                    "title",
                    f"{reading.name}:{number}: lines above the first speaker are left out; "
                    "put a name before them, or pass layout=lines",
                )
            elif len(turn) <= limits.TURN_CHARACTERS:
                turn += f" {text}" if turn else text
    except ScainError:
        if speaker:
            yield start, speaker, turn
        raise
    if speaker:
        yield start, speaker, turn


def _spoken(lines: Iterator[Line]) -> Iterator[Line]:
    for number, text in lines:
        if text := (_COLOUR.sub("", text) if "\x1b" in text else text).strip():
            yield number, text


def _row(number: int, text: str, own: bool, reading: Reading) -> Iterator[Row]:
    try:
        yield Row(number, Utterance(checked_text(text), own))
    except EntryError as error:
        reading.reject(number, error)


def _split_label(line: str, speakers: Speakers, any_name: bool = True) -> tuple[str | None, str]:
    """The speaker's name, if the line begins with one, and the rest."""
    if (":" in line or "：" in line) and (label := _LABEL.match(line)):
        name = label["name"].strip()
        if (any_name and _looks_like_name(name)) or speakers.is_expected(name):
            return name, line[label.end() :].strip()
    return None, line


def _looks_like_name(name: str) -> bool:
    """True of "anna", "Dr. Ann Lee" and "speaker 2", but not of "The thing is"."""
    words = name.split()
    if len(words) == 1:
        return name.isascii() or len(name) <= 20
    if len(words) == 2 and (words[1].isdigit() or len(words[1]) == 1):
        return True
    return len(words) <= 4 and not words[0][0].islower() and not words[-1][0].islower()


def _has_speakers(names: list[str | None], speakers: Speakers) -> bool:
    """Whether labels are the rule, and not an occasional "Note:" among plain lines."""
    counts = Counter(speaker_key(name) for name in names if name)
    strangers = [name for name in counts if not speakers.is_expected(name)]
    if len(counts) > 1 and (len(strangers) < len(counts) or counts.total() > len(counts)):
        # Several names, one of them certain or recurring. A long turn may wrap over many lines.
        return any(names[:5])
    return (bool(counts) and not strangers) or counts.total() * 2 > len(names)
