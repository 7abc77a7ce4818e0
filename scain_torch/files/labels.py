"""Telling a speaker's `Name:` from a colon in what was said."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

from scain_torch.files.speakers import Speakers, is_role, speaker_key

CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:[.,]\d{1,6})?(?:\s?[APap][Mm]\b)?Z?"
_TIME = rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}[,T\s]{{1,2}})?{CLOCK}"
_STAMP = rf"[\[(]?{_TIME}[\])]?\s{{1,4}}(?:- )?"
_LABEL = re.compile(
    rf"(?P<time>{_STAMP})?"
    r"(?:[->•] |~\s)?(?:\*\*)?"
    r"(?P<name>\+\d[\d ().-]{6,20}|[\w@][^:：,;!?\"“”()\[\]*、。！？「」]{0,39}?)"
    r"(?:\s?[(\[][^()\[\]]{1,30}[)\]])?(?:\*\*)?\s?"
    r"(?:：|:(?!//|\\|(?<=\d:)\d))(?:\*\*)?"
)
LOOSE_LABEL = re.compile(
    rf"(?P<time>{_STAMP})?+(?:[->]{{1,2}} )?+\[?(?P<name>[^\s:：][^:：]{{0,59}}?)\]?(?::\s|:$|：)"
)
_TIME_ALONE = re.compile(_TIME)
TIMED = re.compile(_STAMP)


def split_label(line: str, speakers: Speakers, any_name: bool = True) -> tuple[str | None, str]:
    """The speaker's name, if the line begins with one, and the rest."""
    if (":" in line or "：" in line) and (label := _LABEL.match(line)):
        name = label["name"].strip()
        if (any_name and looks_like_name(name)) or speakers.is_expected(name):
            return name, line[label.end() :].strip()
    return None, line


def label_stamp(line: str) -> str | None:
    """The time before a speaker's name, or in brackets after it."""
    label = _LABEL.match(line)
    found = label and _TIME_ALONE.search(label["time"] or line[label.end("name") : label.end()])
    return found[0] if found else None


def is_labelled(line: str) -> bool:
    return bool((label := _LABEL.match(line)) and looks_like_name(label["name"].strip()))


def is_surely_labelled(line: str) -> bool:
    """Whether a time or a role shows that `line` begins with a speaker's name."""
    return bool((label := _LABEL.match(line)) and (label["time"] or is_role(label["name"])))


def cue_labels(sample: list[str], speakers: Speakers) -> Callable[[str], tuple[str | None, str]]:
    """How to take the speaker's name off a cue, in a file whose cues begin with `sample`."""

    def split_any(text: str) -> tuple[str | None, str]:
        label = LOOSE_LABEL.match(text)
        return (label["name"], text[label.end() :].strip()) if label else (None, text)

    # A meeting's names are whatever people typed, so where most cues have one, any will do.
    names = [name for name, _ in map(split_any, sample) if name]
    if len(names) * 2 > len(sample) and (
        len(set(names)) < len(names) or any(map(looks_like_name, names))
    ):
        return split_any
    named = has_speakers([split_label(text, speakers)[0] for text in sample], speakers)
    return lambda text: split_label(text, speakers, named)


def looks_like_name(name: str) -> bool:
    """True of "anna", "Dr. Ann Lee" and "speaker 2", but not of "The thing is"."""
    words = name.split()
    if name.startswith("+"):
        return True
    if len(words) == 1:
        return name.isascii() or len(name) <= 20
    if len(words) == 2 and (words[1].isdigit() or len(words[1]) == 1):
        return True
    return len(words) <= 4 and not words[0][0].islower() and not words[-1][0].islower()


def has_speakers(names: list[str | None], speakers: Speakers) -> bool:
    """Whether labels are the rule, and not an occasional "Note:" among plain lines."""
    counts = Counter(speaker_key(name) for name in names if name)
    strangers = [name for name in counts if not speakers.is_expected(name)]
    if len(counts) > 1 and (len(strangers) < len(counts) or counts.total() > len(counts)):
        # Several names, one of them certain or recurring. A long turn may wrap over many lines.
        return any(names[:5])
    return (bool(counts) and not strangers) or counts.total() * 2 > len(names)
