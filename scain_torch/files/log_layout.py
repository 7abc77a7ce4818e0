"""Telling which program wrote a text, and reading it by that program's entry in `LOGS`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files.captions import unrolled
from scain_torch.files.decoding import Line, look_ahead
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.labels import cue_labels, is_labelled, is_surely_labelled
from scain_torch.files.logs import DIRECTION_MARKS, LOGS, Log, cue_voices
from scain_torch.files.messages import Message, message_rows
from scain_torch.files.transcript_layout import SAMPLE_LINES, read_transcript, without_colour
from scain_torch.times import Stamps, elapsed_time

_HEADING_LINES = 8
_MARKS = re.compile(f"[{DIRECTION_MARKS}]")
_PHONE = re.compile(r"\+[\d ().-]+")
_ASIDE = re.compile(r"\s?[(\[][^()\[\]]*[)\]]$")


def read_text(lines: Iterator[Line], reading: Reading, layout: str | None = None) -> Iterator[Row]:
    """By the entry that fits best, among those of `layout` if given; failing all, a transcript."""
    head, lines = look_ahead(without_colour(lines), 1 if reading.live else 2 * SAMPLE_LINES)
    sample = [text for _, text in head if text.strip()]
    if layout:
        logs = [log for log in LOGS if log.layout == layout]
    else:
        logs = [log for log in LOGS if _claims(log, sample, reading.live)]
    if not logs:
        return read_transcript(lines, reading)
    log = max(logs, key=lambda log: (_is_marked(log, sample), _count(log.message, sample)))
    are_cues = log.layout == "subtitles"
    # A cue's speaker shows only once it is whole.
    at_once = reading.live and not are_cues
    has_heading = are_cues or _is_marked(log, sample)
    stamps = Stamps(
        found.groupdict().get("time") for found in map(log.message.match, sample) if found
    )
    messages = _messages(log, lines, reading, stamps, at_once, has_heading)
    return message_rows(
        _voiced(unrolled(messages, reading), reading) if are_cues else messages, reading
    )


def _claims(log: Log, sample: list[str], live: bool) -> bool:
    if live:
        return log.is_distinct and (_is_marked(log, sample) or _count(log.message, sample) > 0)
    messages = _count(log.message, sample)
    if not messages:
        return False
    if _is_marked(log, sample):
        return True
    rest = [text for text in sample if not log.message.match(text)]
    notices = _count(log.notice, rest)
    rest = [text for text in rest if not log.notice.match(text)]
    opens = bool(log.message.match(sample[0]) or log.notice.match(sample[0]))
    if log.layout == "subtitles":
        return _count(log.message, sample[:3]) > 0 or messages * 5 > len(sample)
    # Where any timed line passes for a notice, a few colons must not have the rest dropped.
    if log.layout != "irc" and notices > 3 * messages:
        return False
    if opens and log.is_distinct:
        return messages > sum(map(is_surely_labelled, rest))
    rivals = sum(map(is_labelled, rest))
    return messages > max(rivals, 1) and (messages + notices) * (12 if opens else 4) > len(sample)


def _is_marked(log: Log, sample: list[str]) -> bool:
    return log.mark is not None and _count(log.mark, sample[:_HEADING_LINES] + sample[-1:]) > 0


def _count(pattern: re.Pattern[str], sample: list[str]) -> int:
    return sum(1 for text in sample if pattern.match(text))


def _messages(
    log: Log,
    lines: Iterator[Line],
    reading: Reading,
    stamps: Stamps,
    at_once: bool,
    has_heading: bool,
) -> Iterator[Message]:
    """Each message with its lines joined, or if `at_once` each of its lines by itself."""
    start, turn, day, time = 0, "", "", None
    joint = "\n" if log.layout == "subtitles" else " "
    names: tuple[str, ...] | None = None  # None outside a message
    try:
        for number, text in log.prepare(lines) if log.prepare else lines:
            found = log.message.match(text)
            if found or (notice := log.notice.match(text)):
                if names is not None:
                    yield Message(start, names, turn, time)
                parts = (found or notice).groupdict()  # type: ignore[union-attr]
                day = (stamps.read(parts.get("day")) or day)[:10]
                time = _time(parts.get("time"), day, log, stamps)
                names = _names(parts.get("name")) if found else None
                start, turn, text = number, "", parts.get("text") or ""
            elif text.strip():
                _warn_of_stray(log, (number, text), names, bool(start) or has_heading, reading)
            if names is None or len(turn) > limits.TURN_CHARACTERS:
                continue
            if log.noise and len(text) <= limits.TURN_CHARACTERS:
                text = log.noise.sub("", text.strip())
            text = _MARKS.sub("", text).strip()
            if at_once:
                yield Message(number, names, text, time)
            elif text:
                turn += joint + text if turn else text
    except ScainError:
        if names is not None:
            yield Message(start, names, turn, time)
        raise
    if names is not None:
        yield Message(start, names, turn, time)


def _time(written: str | None, day: str, log: Log, stamps: Stamps) -> str | None:
    if written is None or log.is_recording:
        return written and elapsed_time(written)
    time = stamps.read(written.strip("[]() \t"))
    return f"{day}T{time}" if day and time and "-" not in time[:5] else time


def _warn_of_stray(
    log: Log, line: Line, names: tuple[str, ...] | None, has_begun: bool, reading: Reading
) -> None:
    """Of a line that begins nothing, where it may be someone's turn all the same."""
    if names is None and not has_begun:
        topic, cause = "title", f"lines above the first {log.layout} message are left out"
    elif log.layout != "subtitles" and has_begun and is_surely_labelled(line[1].strip()):
        topic, cause = "stray", "this line names a speaker, but is read with the one above it"
    else:
        return
    reading.report.warn_once(
        topic, f'{reading.place(line[0])}: {cause}; to read every "Name:", pass layout=transcript'
    )


def _voiced(cues: Iterator[Message], reading: Reading) -> Iterator[Message]:
    """Cues by speaker: a WebVTT voice, or a label in the text where labels are the rule."""
    parts: Iterator[tuple[Message, str | None, str]]
    parts = ((cue, *voice) for cue in cues for voice in cue_voices(cue.text))
    sample, parts = look_ahead(parts, 1 if reading.live else SAMPLE_LINES)
    split = cue_labels([text for _, name, text in sample if not name], reading.speakers)
    has_voices = any(name for _, name, _ in sample)
    for cue, name, text in parts:
        first, *rest = text.split("\n")
        name, text = (name, first) if name or has_voices else split(first)
        for line in rest:
            # Two people may share a cue, a line each.
            if name and not has_voices and is_labelled(line) and (label := split(line))[0]:
                yield cue._replace(names=_names(name), text=text)
                name, text = label
            else:
                text = f"{text} {line}".lstrip()
        yield cue._replace(names=_names(name), text=text)


@lru_cache(maxsize=1024)
def _names(written: str | None) -> tuple[str, ...]:
    """The ways to type a name, which may have a stranger's "~" or an aside, or be a number."""
    name = " ".join(_MARKS.sub("", written or "").replace("\u2011", "-").split())
    bare = name.lstrip("~ ") or name
    short = re.sub(r"[^+\d]", "", bare) if _PHONE.fullmatch(bare) else _ASIDE.sub("", bare)
    return (bare, short or bare, name) if name else ()
