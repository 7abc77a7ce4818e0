"""Gathering turns that come one at a time into conversations, in pieces of bounded size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError, quoted
from scain_torch.files.ids import SeenIds
from scain_torch.files.reporting import Report
from scain_torch.files.speakers import Speakers
from scain_torch.spelling import name_key

PIECE_TURNS = 1000


@dataclass(frozen=True, slots=True)
class Reading:
    """One file or Python object being read, and what it shares with the other files of the run."""

    name: str
    default_id: str
    """For turns that name no conversation. If blank, the position of the first of them."""
    live: bool
    """Lines arrive over time, so nothing may wait for the next one."""
    report: Report
    speakers: Speakers
    ids: SeenIds
    in_memory: bool = False
    """The records are Python objects, and their "lines" are positions from 0."""
    in_folder: bool = False
    fields: Mapping[str, str] = field(default_factory=dict)
    """Where the user says that each part of a turn is."""
    people: Mapping[str, list[str]] = field(default_factory=dict)
    """The names of each sender's id, where an export lists them apart."""

    def place(self, line: int) -> str:
        return f"{self.name}[{line}]" if self.in_memory else f"{self.name}:{line}"

    def reject(self, line: int, cause: object) -> None:
        self.report.reject(ScainError(f"{self.place(line)}: {cause}"))


class Row(NamedTuple):
    """One turn, or only labels. A label that is None carries on from the row above."""

    line: int
    turn: Utterance | None
    id: str | None = None
    word: str | None = None
    sense: str | None = None


class Whole(NamedTuple):
    line: int
    conversation: Conversation


Item = Row | Whole | Conversation
"""A bare conversation comes from Python, and its id is not remembered."""


def gather(items: Iterator[Item], reading: Reading) -> Iterator[Conversation]:
    """Consecutive rows with one id become a conversation. Whole ones pass through."""
    piece: Conversation | None = None
    begun = False  # An earlier piece of this conversation has gone out.
    skipped_id = None
    try:
        for item in items:
            if not isinstance(item, Row):
                if piece:
                    yield piece
                piece = skipped_id = None
                if isinstance(item, Conversation):
                    yield item
                elif _is_first_use(item.conversation.id, item.line, reading):
                    yield item.conversation
                continue
            row_id = item.id or skipped_id or (piece.id if piece else reading.default_id)
            row_id = row_id or str(item.line)
            if row_id == skipped_id:
                continue
            if piece is None or row_id != piece.id:
                if piece:
                    yield piece
                piece, begun, skipped_id = None, False, None
                if not _is_first_use(row_id, item.line, reading):
                    skipped_id = row_id
                    continue
                piece = Conversation(row_id, [], origin=reading.place(item.line))
            if (item.word or item.sense) and not _adopt_labels(piece, item, begun, reading):
                continue
            if item.turn:
                piece.turns.append(item.turn)
            if len(piece.turns) >= (1 if reading.live else PIECE_TURNS):
                full, piece, begun = piece, replace(piece, turns=[]), True
                full.finished = False
                yield full
    except ScainError:
        # The turns above a bad record are good, and nothing will follow them.
        if piece:
            yield piece
        raise
    if piece:
        yield piece


def _is_first_use(conversation_id: str, line: int, reading: Reading) -> bool:
    if first := reading.ids.add(conversation_id, reading.name, line):
        place = replace(reading, name=first[0]).place(first[1])
        reading.reject(
            line,
            f"duplicate id {quoted(conversation_id)}, first at {place}; "
            "give each conversation its own id, and keep its turns together",
        )
    return first is None


def _adopt_labels(piece: Conversation, row: Row, begun: bool, reading: Reading) -> bool:
    """Give `piece` the row's word and sense, or reject a row that would change them."""
    for label, known, given in (("word", piece.word, row.word), ("sense", piece.sense, row.sense)):
        if given is None or given == known:
            continue
        if begun if known is None else name_key(given) != name_key(known):
            reading.reject(
                row.line,
                f"{label} {quoted(given)} differs from {quoted(known or '')} earlier in "
                f"conversation {quoted(piece.id)}; give it one {label}, "
                "or give this row another id",
            )
            return False
    piece.word, piece.sense = piece.word or row.word, piece.sense or row.sense
    return True
