"""Unlabelled conversations in, an inventory that has learned from them out."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import torch

from scain_torch.adapting.episodes import Episode, episodes_in
from scain_torch.adapting.learning import Manner, learn
from scain_torch.adapting.terms import Terms
from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, printable, quoted, warn_on_stderr
from scain_torch.files.atomic import check_writable
from scain_torch.files.conversations import ConversationSource, ReadOptions
from scain_torch.files.grouping import PIECE_TURNS
from scain_torch.files.reporting import Reject, Report, stop
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.default.likelihood import thinness
from scain_torch.inventory import Inventory
from scain_torch.learned import Learned
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.rows import read_corpus
from scain_torch.tracking.setup import (
    InventorySource,
    Options,
    PathLike,
    VectorsSource,
    make_engine,
)
from scain_torch.tracking.stream import track_stream

_EPISODES_A_WORD = 400
_EPISODES = 10_000
"""Episodes wait until there are this many, as a sense shows in a crowd and not in one."""


class Adapter:
    def __init__(self, engine: Engine, quotes: int = 0) -> None:
        if not engine.model.rule.takes_scores:
            raise ScainError(f"model {quoted(engine.config.name)} cannot adapt; use model=default")
        if not isinstance(quotes, int) or quotes < 0:
            raise ScainError(f"quotes is {quoted(quotes)}; give a whole number, 0 or more")
        self._engine, self._learned = engine, dict(engine.inventory.learned)
        # The talk is heard through the user's descriptions alone, and then set beside the rest.
        self._written = engine.inventory.with_learned({})
        self._manner = Manner(engine.vectors.identity, engine.config.kalman, quotes)
        self._waiting: dict[str, list[Episode]] = defaultdict(list)
        self._drafts: dict[str, Learned] = {}
        self._terms, self._count = Terms(engine.inventory), 0

    def hear(
        self,
        conversations: Iterable[Conversation],
        reject: Reject = stop,
        progress: Callable[[int], None] = lambda _: None,
    ) -> None:
        engine, vocabulary = self._engine, self._engine.vocabulary
        options = {"record": True, "reject": reject, "inventory_for": lambda _: self._written}
        turns = 0
        for piece, _, outcome in track_stream(engine, conversations, **options):  # type: ignore[arg-type]
            for turn in piece.turns:
                self._terms.read(piece.id, vocabulary.language.joined(turn.text))
            with vocabulary.lock, torch.inference_mode():
                found = list(episodes_in(piece.id, outcome, vocabulary, engine.learner))
            for word, episode in found:
                self._waiting[word].append(episode)
                self._drafts.pop(word, None)
                self._count += 1
                if len(self._waiting[word]) >= _EPISODES_A_WORD:
                    self._commit(word)
                elif self._count >= _EPISODES:
                    self._commit(max(self._waiting, key=lambda each: len(self._waiting[each])))
            progress(turns := turns + len(piece.turns))

    def inventory(self) -> Inventory:
        """With all that has been heard. Episodes that still wait will be weighed again later."""
        for word in self._waiting.keys() - self._drafts.keys():
            self._drafts[word] = self._learn(word)
        learned = self._learned | self._drafts
        ordered = {word: learned[word] for word in self._written if word in learned}
        return self._written.with_learned(ordered, self._terms.commonest())

    def _commit(self, word: str) -> None:
        self._learned[word] = self._learn(word)
        self._drafts.pop(word, None)
        self._count -= len(self._waiting.pop(word))

    def _learn(self, word: str) -> Learned:
        engine, before = self._engine, self._learned.get(word)
        with engine.vocabulary.lock, torch.inference_mode():
            target = engine.targets.get(self._written, word)
        sizes = torch.tensor([len(each.rows) for each in target.descriptions], device="cpu")
        config: Any = engine.config
        thin = dict(zip(target.names, thinness(sizes, config.thin_size).tolist(), strict=True))
        episodes = self._waiting[word]
        learned = learn(episodes, before and before.reconciled(), thin, self._manner)
        if before is not None:
            learned = replace(learned, encoder=before.encoder, sightings=before.sightings)
        if engine.learner is None or not target.names:
            return learned
        points = torch.stack([each.point for each in episodes if each.point is not None])
        beliefs = torch.stack([torch.from_numpy(each.belief) for each in episodes])
        with engine.working():
            return engine.learner.adapted(target, learned, points, beliefs)


def adapt(
    conversations: ConversationSource,
    senses: InventorySource,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    *,
    out: PathLike | None = None,
    word: str | None = None,
    quotes: int = 0,
    progress: Callable[[int], None] = lambda _: None,
    listener: str | None = None,
    encoding: str | None = None,
    layout: str = "auto",
    skip_bad: bool = False,
    fields: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Inventory:
    """An inventory with what it has learned from talk, whose labels are never read.

    Args:
        conversations: Whatever `read_conversations` takes.
        senses: An `Inventory`, a glossary's path, or a dict.
        model, vectors: As for `Tracker`.
        out: Where to write the result, once it is whole.
        word: The word that the talk is about, if it never names it.
        quotes: How many quotes of the talk each sense keeps.
        progress: Told how many turns have been read.
        listener, encoding, layout, skip_bad, fields: As in `ReadOptions`.
        **options: As for `track`.
    """
    if out is not None:
        _check_out(out, conversations)
    reading = ReadOptions(listener, encoding, layout, skip_bad, fields)
    pieces = read_corpus(conversations, reading, word, [senses, out, options.get("fitted")])
    adapter = Adapter(make_engine(senses, model, vectors, **options), quotes)
    adapter.hear(_joined(pieces), Report(warn_on_stderr, skip_bad).reject, progress)
    inventory = adapter.inventory()
    if out is not None:
        inventory.save(out)
    return inventory


def _check_out(out: PathLike, corpus: ConversationSource) -> None:
    check_writable(out)
    name = printable(str(out))
    if Path(out).suffix.lower() != ".json":
        raise ScainError(f"{name}: an adapted inventory is JSON; end out in .json")
    if isinstance(corpus, str | os.PathLike):
        read, written = (os.path.realpath(os.path.expanduser(path)) for path in (corpus, out))
        if read == written:
            raise ScainError(f"{name}: this is the corpus, which would be lost; choose another out")


def _joined(pieces: Iterable[Conversation]) -> Iterator[Conversation]:
    """In pieces as long as a file's: a stream's have one turn, and an episode ends with its own."""
    held: Conversation | None = None
    for piece in pieces:
        if held is None:
            held = replace(piece, turns=[])
        held.turns += piece.turns
        if piece.finished or len(held.turns) >= PIECE_TURNS:
            yield replace(held, finished=piece.finished)
            held = None
    if held is not None:
        yield replace(held, finished=True)
