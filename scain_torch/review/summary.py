"""Which words are really ambiguous in a corpus, and what its glossary lacks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from scain_torch.adapting.discovery import Discovery
from scain_torch.inventory import NEW
from scain_torch.review.mentions import MentionRow, mention_rows
from scain_torch.tracking.rows import Rows
from scain_torch.tracking.stream import Tracked

AMBIGUOUS, UNLISTED_SENSE, UNLISTED_TERM, UNCLEAR, PLAIN = KINDS = (
    "ambiguous",
    "unlisted meaning",
    "unlisted term",
    "unclear",
    "one sense",
)
_SURE = 0.7
_FEWEST_SHARE = 0.05
"""Of a word's sure mentions, that a sense needs to count as one in use."""
_RIVALS_SHARE = 0.25
"""A word has more than one sense, though not surely, if its others have this much of it."""
_GOOD_EXAMPLE = 30


class SummaryRow(NamedTuple):
    word: str
    sense: str
    mentions: int
    confidence: float | str
    """Their mean; blank for a term that is not tracked."""
    sure: int | str
    kind: str
    """The word's."""
    example: str


class Summary(NamedTuple):
    turns: int
    words: int
    """In the glossary."""
    rows: list[SummaryRow]
    """By kind, and within that the most telling words first."""


@dataclass(slots=True)
class _Tally:
    example: MentionRow
    mentions: int = 0
    confidence: float = 0
    sure: int = 0


def summarise(results: Rows, pieces: Iterable[Tracked]) -> Summary:
    inventory, turns = results.engine.inventory, 0
    tallies: dict[str, dict[str, _Tally]] = defaultdict(dict)
    discovery = Discovery(inventory, results.engine.vectors.language)
    for piece in pieces:
        turns += len(piece.conversation.turns)
        discovery.read(piece.conversation)
        for row in mention_rows(results, piece):
            tally = tallies[row.word].setdefault(row.sense, _Tally(row))
            tally.mentions += 1
            tally.confidence += row.confidence
            tally.sure += row.confidence >= _SURE
            tally.example = max(tally.example, row, key=_as_an_example)
    ranked = sorted((_ranked(word, senses) for word, senses in tallies.items()), key=lambda e: e[0])
    unlisted = [
        SummaryRow(each.term, each.meaning, each.uses, "", "", UNLISTED_TERM, each.example)
        for each in discovery.found()
        if inventory.find(each.term) is None
    ]
    rows = [*chain.from_iterable(rows for _, rows in ranked), *unlisted]
    return Summary(turns, len(inventory), sorted(rows, key=lambda row: KINDS.index(row.kind)))


def _as_an_example(row: MentionRow) -> float:
    return row.confidence * min(len(row.context) / _GOOD_EXAMPLE, 1) ** 0.5


def _ranked(word: str, senses: dict[str, _Tally]) -> tuple[tuple[int, int], list[SummaryRow]]:
    """A word's rows, with the key that puts first the words with most to show of their kind."""
    tallies = sorted(senses.items(), key=lambda each: (-each[1].sure, -each[1].mentions))
    least = max(_FEWEST_SHARE * sum(each.sure for each in senses.values()), 1)
    used = [name for name, each in tallies if each.sure >= least]
    listed = [name for name in used if name != NEW]
    counts = sorted(each.mentions for each in senses.values())
    is_plain = used and sum(counts[:-1]) < _RIVALS_SHARE * sum(counts)
    kind, telling = PLAIN if is_plain else UNCLEAR, 0
    if listed[1:]:
        kind, telling = AMBIGUOUS, sum(senses[name].sure for name in listed[1:])
    elif NEW in used:
        kind, telling = UNLISTED_SENSE, senses[NEW].sure
    rows = [
        SummaryRow(
            word,
            name,
            t.mentions,
            round(t.confidence / t.mentions, 2),
            t.sure,
            kind,
            t.example.context,
        )
        for name, t in tallies
    ]
    return (-telling, -sum(each.mentions for each in rows)), rows
