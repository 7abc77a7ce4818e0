"""Noticing lines that are read as words, but look like an export in some unknown layout."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

from scain_torch.files.decoding import Line
from scain_torch.files.grouping import Reading
from scain_torch.files.labels import CLOCK, LOOSE_LABEL, TIMED, looks_like_name

_NAME_AND_TIME = re.compile(rf".{{1,60}}\s\s{CLOCK}")
_EARLY_CLOCK = re.compile(r"(?P<lead>.{0,50}?)\d:\d\d")
_NUMBERED = re.compile(r"\d+(?:$|\t|[.)]\s)|[\[(]?\d+[-/.]\d+[-/.]\d|[\[(]\d[\d.,s -]*[\])]")
_LEADING_NAME = re.compile(
    r"[<\[(【](?P<within>[^<>\[\]()【】]{1,40})[>\])】]"
    r"|(?P<before>[^\t]{1,40}?)(?:\t|\s[-–—|>]\s|[>:]\s|[：|「])"
)


def doubtful_labels(sample: list[Line], names: list[str | None]) -> Callable[[str], bool]:
    """A test for bare lines that may begin a turn: by a time like the others', or a label."""
    pairs = [(text, name) for (_, text), name in zip(sample, names, strict=True)]
    is_timed = any(TIMED.match(text) for text, name in pairs if name)
    labels = Counter(
        m["name"] for text, name in pairs if not name and (m := LOOSE_LABEL.match(text))
    )

    def is_doubtful(text: str) -> bool:
        if is_timed and TIMED.match(text):
            return True
        label = LOOSE_LABEL.match(text)
        return bool(label and (labels[label["name"]] > 1 or len(label["name"].split()) < 3))

    return is_doubtful


def warn_of_layout(sample: list[Line], names: list[str | None], reading: Reading) -> None:
    """Say so if the lines with no name look like an export, and not like things said."""
    bare = [line for line, name in zip(sample, names, strict=True) if not name]
    leads = [_lead(text) for _, text in bare]
    counts = Counter(leads)
    marked = [
        number
        for (number, _), lead in zip(bare, leads, strict=True)
        if lead is not None and (not lead or counts[lead] > 1)
    ]
    # Names may stand on lines of their own, above what was said.
    above = [text for _, text in bare[::2]]
    are_headings = 1 < len(set(above)) <= len(bare) / 4 and all(
        looks_like_name(text) and text[-1].isalnum() and not text.islower() for text in above
    )
    # A line of times may head a line or two of text.
    if are_headings or (len(marked) > 1 and len(marked) * 3 >= len(sample)):
        reading.report.warn(_unclaimed(marked[0] if marked else bare[0][0], reading))


def warn_of_live_line(line: Line, reading: Reading) -> None:
    """The same for one bare line, where the next cannot be waited for."""
    if TIMED.match(line[1]) or _NAME_AND_TIME.fullmatch(line[1]):
        reading.report.warn_once("unclaimed", _unclaimed(line[0], reading))


def _lead(text: str) -> str | None:
    """What may be a name before a time or a separator. Blank for a sure sign; None for none."""
    if _NUMBERED.match(text):
        return ""
    if clock := _EARLY_CLOCK.match(text):
        lead = "".join(filter(str.isalpha, clock["lead"]))
        return "" if clock["lead"].rstrip("0123456789").endswith(("[", "(", "\t")) else lead
    if name := _LEADING_NAME.match(text):
        return name["before"] or ""
    return None


def _unclaimed(number: int, reading: Reading) -> str:
    cure = "name the file rather than pipe it, " if reading.live else ""
    return (
        f"{reading.name}:{number}: lines carry times, numbers or names in no known layout, and "
        f'those are read as words; {cure}write each turn as "Name: text", or pass layout=lines '
        "if they are words"
    )
