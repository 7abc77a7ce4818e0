"""Any number of recorded conversations, in batches that fit a memory budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

from scain_torch.conversation import Conversation
from scain_torch.errors import DeviceError, ScainError
from scain_torch.files.reporting import stop
from scain_torch.inventory import Inventory
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.outcome import Outcome
from scain_torch.tracking.progress import Progress, Request, begin

# What a batch holds for each, in bytes, with room to spare.
_CHARACTER_BYTES = 96
_TURN_BYTES = 16384


class Tracked(NamedTuple):
    """A conversation, or a piece of one whose turns count from `first_turn`."""

    conversation: Conversation
    first_turn: int
    outcome: Outcome


def check_shard(shard: int, shards: int) -> None:
    if not (isinstance(shard, Integral) and isinstance(shards, Integral) and 0 <= shard < shards):
        raise ScainError(f"shard is {shard} of {shards} shards; shards count from 0")


def track_stream(
    engine: Engine,
    conversations: Iterable[Conversation],
    *,
    live: bool = False,
    record: bool = False,
    reject: Callable[[ScainError], None] = stop,
    inventory_for: Callable[[Conversation], Inventory] | None = None,
) -> Iterator[Tracked]:
    """Results in input order. With `live`, each piece is answered before the next is read.

    Everything before a bad conversation is yielded before `reject` hears of it.
    """
    unfinished: Progress | None = None

    def request(piece: Conversation, earlier: Progress | None) -> Request:
        inventory = inventory_for(piece) if inventory_for else engine.inventory
        progress = earlier or begin(inventory, piece.word, piece.origin)
        progress = progress.continued()
        progress.ending = piece.finished
        return progress, piece.turns

    for batch in _batches(conversations, 0 if live else engine.run.memory_bytes):
        outcomes: list[Outcome | None]
        try:
            requests = [
                request(piece, None if at else unfinished) for at, piece in enumerate(batch)
            ]
            outcomes = [*engine.advance(requests, record=record)]
        except ScainError:
            outcomes = [None] * len(batch)  # One at a time, to find the culprit.
        for piece, outcome in zip(batch, outcomes, strict=True):
            try:
                outcome = outcome or engine.advance([request(piece, unfinished)], record=record)[0]
            except DeviceError:
                raise
            except ScainError as error:
                reject(error)
                # The rest of the conversation keeps its turn numbers.
                with suppress(ScainError):
                    progress, turns = request(piece, unfinished)
                    unfinished = replace(progress, turns=progress.turns + len(turns))
            else:
                unfinished = outcome.progress
                yield Tracked(piece, unfinished.turns - len(piece.turns), outcome)
            if piece.finished:
                unfinished = None


def _batches(conversations: Iterable[Conversation], room: int) -> Iterator[list[Conversation]]:
    """Only a batch's first piece continues a conversation, and only its last is unfinished.

    They start small, so that the first results come soon.
    """
    batch: list[Conversation] = []
    size, limit = 0, room // 128
    try:
        for piece in conversations:
            batch.append(piece)
            size += (len(piece.turns) + 1) * _TURN_BYTES
            size += sum([len(turn.text) for turn in piece.turns]) * _CHARACTER_BYTES
            if not piece.finished or size >= limit:
                yield batch
                batch, size, limit = [], 0, min(8 * limit, room)
    except Exception:
        if batch:
            yield batch
        raise
    if batch:
        yield batch
