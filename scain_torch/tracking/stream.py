"""Any number of recorded conversations, in batches that fit a memory budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError
from scain_torch.filter.config import PaperConfig
from scain_torch.inventory import Inventory
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.plan import Request
from scain_torch.tracking.progress import Progress, begin
from scain_torch.tracking.run import Outcome

# What a batch holds for each, in bytes, with room to spare.
_CHARACTER_BYTES = 96
_TURN_BYTES = 8192


class Tracked(NamedTuple):
    """A conversation, or a piece of one whose turns count from `first_turn`."""

    conversation: Conversation
    first_turn: int
    outcome: Outcome


def _raise(error: ScainError) -> None:
    raise error


def track_stream(
    engine: Engine,
    conversations: Iterable[Conversation],
    *,
    live: bool = False,
    record: bool = False,
    reject: Callable[[ScainError], None] = _raise,
    inventory_for: Callable[[Conversation], Inventory] | None = None,
) -> Iterator[Tracked]:
    """Results in input order. With `live`, each piece is answered before the next is read.

    Everything before a bad conversation is yielded before `reject` hears of it.
    """
    unfinished: Progress | None = None

    def request(piece: Conversation, earlier: Progress | None) -> Request:
        inventory = inventory_for(piece) if inventory_for else engine.inventory
        progress = earlier or begin(inventory, piece.word, piece.origin)
        return replace(progress, ending=piece.finished), piece.turns

    for batch in _batches(conversations, engine, live):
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


def _batches(
    conversations: Iterable[Conversation], engine: Engine, live: bool
) -> Iterator[list[Conversation]]:
    """Only a batch's first piece continues a conversation, and only its last is unfinished."""
    batch: list[Conversation] = []
    size = 0
    try:
        for piece in conversations:
            batch.append(piece)
            text = sum([len(turn.text) for turn in piece.turns])
            size += len(piece.turns) * _TURN_BYTES + text * _CHARACTER_BYTES
            size += _state_bytes(engine, piece, text)
            if live or not piece.finished or size >= engine.run.memory_bytes:
                yield batch
                batch, size = [], 0
    except ScainError:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def _state_bytes(engine: Engine, piece: Conversation, characters: int) -> int:
    """About a conversation's state, and the copy of it that a step makes."""
    config, vectors = engine.config, 16
    if isinstance(config, PaperConfig):
        particles = config.max_particles
        if piece.word is not None and piece.word in engine.inventory:
            particles = engine.words.shape([len(engine.inventory[piece.word])])[0]
        vectors = min(config.map_size, characters // 10) + particles * (
            3 + 32 * (config.window - 1)
        )
    return 2 * vectors * engine.model.dimensions * engine.vocabulary.metric.element_size()
