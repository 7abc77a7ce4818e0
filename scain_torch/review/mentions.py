"""A corpus's mentions as the rows of a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from heapq import nlargest
from math import log
from typing import NamedTuple

from scain_torch.text.excerpts import excerpt
from scain_torch.tracking.rows import Rows
from scain_torch.tracking.stream import Tracked

MOST_TO_REVIEW = 100_000
_ANY_DOUBT = 0.1
"""Even a sure mention may be wrong, and a word whose mentions all are sure still gets its turn."""


class MentionRow(NamedTuple):
    conversation: str
    turn: int
    speaker: str
    word: str
    text: str
    start: int
    end: int
    sense: str
    confidence: float
    name: str
    time: str
    thread: str
    context: str


def mention_rows(results: Rows, piece: Tracked) -> Iterator[MentionRow]:
    """The `results` must have been asked for their mentions."""
    language = results.engine.vectors.language
    for row, said in zip(results.of(piece), piece.conversation.turns, strict=True):
        for each in row["mentions"]:
            yield MentionRow(
                row["id"],
                row["turn"],
                "self" if said.own else "other",
                **each | {"confidence": round(each["confidence"], 4)},
                name=said.name or "",
                time=said.time or "",
                thread=said.thread or "",
                context=excerpt(language.joined(said.text), (each["start"], each["end"])),
            )


def by_worth(rows: Iterable[MentionRow]) -> list[MentionRow]:
    """The doubtful mentions of much-used words first.

    An answer also teaches about its fellows, so each further mention that was given the same sense
    is worth less, and a repeated sentence nothing.
    """
    uses = Counter[str]()

    def counted() -> Iterator[MentionRow]:
        for row in rows:
            uses[row.word] += 1
            yield row

    doubtful = nlargest(MOST_TO_REVIEW, counted(), key=lambda row: -row.confidence)
    fellows, seen, worth = Counter[tuple[str, str]](), set[tuple[str, str]](), []
    for row in doubtful:
        is_new = (row.word, row.context) not in seen
        seen.add((row.word, row.context))
        fellows[row.word, row.sense] += is_new
        doubt = is_new * (1 + _ANY_DOUBT - row.confidence)
        worth.append(doubt * log(1 + uses[row.word]) / max(fellows[row.word, row.sense], 1))
    return [doubtful[at] for at in sorted(range(len(worth)), key=lambda at: -worth[at])]
