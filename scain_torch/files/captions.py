"""Captions that roll, so that each cue repeats the end of the one before."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from scain_torch.files.decoding import look_ahead
from scain_torch.files.grouping import Reading
from scain_torch.files.messages import Message

_SAMPLE_CUES = 60
_MOST_LINES = 4


def unrolled(cues: Iterator[Message], reading: Reading) -> Iterator[Message]:
    """With each line once, if the captions roll. In others, a repeat was really said again."""
    sample, cues = look_ahead(cues, 0 if reading.live else _SAMPLE_CUES)
    texts = [cue.text for cue in sample if cue.text]
    rolled = sum(0 < len(_fresh(*pair)) < len(pair[1]) for pair in pairwise(texts))
    rolls, before = rolled > 1 and 3 * rolled >= len(texts) - 1, ""
    for cue in (cue._replace(text=cue.text.replace("\xa0", " ")) for cue in cues):
        fresh = _fresh(before, cue.text)
        # A stream shows it only as it goes: by a whole line that moves up.
        rolls |= reading.live and "\n" in cue.text and 0 < len(fresh) < len(cue.text)
        yield cue._replace(text=fresh) if rolls else cue
        before = cue.text or before


def _fresh(before: str, text: str) -> str:
    lines = before.split("\n")[-_MOST_LINES:]
    for start in range(len(lines)):
        tail = "\n".join(lines[start:])
        if tail and text.startswith(tail) and not text[len(tail) : len(tail) + 1].strip():
            return text[len(tail) :].strip()
    return text
