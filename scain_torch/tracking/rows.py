"""Whole corpora in, a row for each turn out."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Unpack

from scain_torch.conversation import Conversation, whence
from scain_torch.errors import ScainError, Warn, warn_on_stderr
from scain_torch.files.conversations import (
    ConversationSource,
    ReadOptions,
    is_live,
    read_conversations,
)
from scain_torch.files.reporting import Report
from scain_torch.filter.config import ModelConfig
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.explanations import Explainer
from scain_torch.tracking.history import in_hindsight
from scain_torch.tracking.mentions import judged_mentions
from scain_torch.tracking.setup import InventorySource, Options, VectorsSource, make_engine
from scain_torch.tracking.stream import Tracked, check_shard, track_stream

Row = dict[str, Any]


class Rows(Iterator[Row]):
    """What `track` returns. To write them fast, take `pieces` and their `lines` instead."""

    def __init__(
        self,
        engine: Engine,
        pieces: Iterator[Tracked],
        explain: bool,
        hindsight: bool,
        mentions: bool,
    ) -> None:
        self.engine, self.pieces = engine, pieces
        self._explain, self._hindsight, self._mentions = explain, hindsight, mentions
        self._rows = (row for piece in pieces for row in self.of(piece))

    def __next__(self) -> Row:
        return next(self._rows)

    def of(self, piece: Tracked) -> list[Row]:
        outcome = piece.outcome
        if self._hindsight:
            revised = {each: in_hindsight(each.records, each.beliefs()) for each in outcome.parts()}
            beliefs = [revised[part][last] for part, _, last in outcome.placed()]
        else:
            beliefs = outcome.beliefs()
        rows: list[Row] = [
            {"id": piece.conversation.id, "turn": turn, **whence(said), "words": words}
            for turn, said, words in zip(count(piece.first_turn), piece.conversation.turns, beliefs)
        ]
        if self._explain:
            for row, (part, at, _) in zip(rows, outcome.placed(), strict=True):
                explainer = Explainer(self.engine, outcome.progress.inventory, part.records)
                row["why"] = explainer.turn_reasons(part.records[at], row["words"])
        if self._mentions:
            for row, turn in zip(rows, outcome.turns, strict=True):
                row["mentions"] = judged_mentions(turn, row["words"])
        return rows

    def lines(self, piece: Tracked) -> str:
        """The piece's rows as JSON Lines."""
        conversation, first, outcome = piece
        if outcome.records or self._mentions:
            return "".join([json.dumps(row) + "\n" for row in self.of(piece)])
        head = f'{{"id": {json.dumps(conversation.id)}, "turn": '
        numbers = [
            f"{turn}, {json.dumps(whence(said))[1:-1]}"
            if said.name or said.time or said.thread
            else turn
            for turn, said in enumerate(conversation.turns, first)
        ]
        turns = zip(numbers, outcome.legends, outcome.values, strict=True)
        return "".join([f"{head}{turn}{legend.row_end(values)}" for turn, legend, values in turns])


def track(
    conversations: ConversationSource,
    senses: InventorySource,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    *,
    word: str | None = None,
    explain: bool = False,
    hindsight: bool = False,
    mentions: bool = False,
    shards: int = 1,
    shard: int = 0,
    live: bool = False,
    listener: str | None = None,
    encoding: str | None = None,
    layout: str = "auto",
    skip_bad: bool = False,
    fields: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Rows:
    """A row `{"id", "turn", "words"}` for each turn, in order, lazily and in bounded memory.

    It also has the turn's "name", "time" and "thread", where there is one. The "words" are the
    beliefs for that speaker and thread.

    Args:
        conversations: Whatever `read_conversations` takes.
        senses: An `Inventory`, a glossary's path, or a dict.
        model, vectors: As for `Tracker`.
        word: Track this word alone, in conversations that name none of their own.
        explain: Add "why": for each word, the turn's words that favoured its likeliest sense.
        hindsight: Revise each turn by the later ones.
        mentions: Add "mentions", each with its place, `sense` and `confidence`.
        shards, shard: Of every `shards` conversations, track only number `shard`.
        live: Answer each conversation before reading the next, as is done for a pipe.
        listener, encoding, layout, skip_bad, fields: As in `ReadOptions`.
        **options: `Tracker`'s `scorer`, `encoder`, `fitted`, `device`, `dtype` and `seed`; and
            `settings`, `memory_mb` and `compile`.
    """
    check_shard(shard, shards)
    live = live or is_live(conversations)
    if live and hindsight:
        raise ScainError("hindsight needs a conversation's end; give a file, not a stream")
    reading = ReadOptions(listener, encoding, layout, skip_bad, fields)
    pieces = read_corpus(conversations, reading, word, [senses, options.get("fitted")])
    if shards > 1:
        pieces = _shard(pieces, shard, shards)
    engine = make_engine(senses, model, vectors, **options)
    reject = Report(warn_on_stderr, skip_bad).reject
    results = track_stream(engine, pieces, live=live, record=explain or hindsight, reject=reject)
    return Rows(engine, results, explain, hindsight, mentions)


def read_corpus(
    source: ConversationSource,
    options: ReadOptions,
    word: str | None,
    others: Iterable[object],
    warn: Warn = warn_on_stderr,
) -> Iterator[Conversation]:
    """All about `word`, if one is given. Any paths among `others` are not part of a folder."""
    paths = [Path(path).expanduser() for path in others if isinstance(path, str | os.PathLike)]
    pieces = read_conversations(source, options, warn, exclude=paths)
    return pieces if word is None else (replace(piece, word=word) for piece in pieces)


def _shard(pieces: Iterable[Conversation], shard: int, shards: int) -> Iterator[Conversation]:
    number = 0
    for piece in pieces:
        if number % shards == shard:
            yield piece
        number += piece.finished
