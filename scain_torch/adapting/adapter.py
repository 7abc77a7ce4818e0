"""Unlabelled conversations in, an inventory that has learned from them out."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import torch

from scain_torch.adapting.census import CensusTaker
from scain_torch.adapting.corrections import corrected_inventory, read_corrections
from scain_torch.adapting.episodes import Episode, episodes_in
from scain_torch.adapting.learning import Manner, learn
from scain_torch.adapting.terms import Terms
from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, printable, quoted, warn_on_stderr
from scain_torch.files.atomic import check_writable
from scain_torch.files.conversations import ConversationSource, ReadOptions, is_live
from scain_torch.files.grouping import PIECE_TURNS
from scain_torch.files.reporting import Reject, Report, stop
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.default.likelihood import thinness
from scain_torch.inventory import Inventory
from scain_torch.learned import Learned, Usage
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
        counted = {word: each.census for word, each in self._learned.items() if each.census}
        self._written = engine.inventory.with_learned(
            {word: Learned("", Usage(), {}, census=each) for word, each in counted.items()}
        )
        self._manner = Manner(engine.vectors.identity, engine.config.kalman, quotes)
        self._waiting: dict[str, list[Episode]] = defaultdict(list)
        self._drafts: dict[str, Learned] = {}
        self._terms, self._count = Terms(engine.inventory, engine.vectors.language), 0
        self._census = CensusTaker(engine)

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
            self._census.read(outcome.turns)
            with vocabulary.lock, torch.inference_mode():
                found = [
                    each
                    for part in outcome.parts()
                    for each in episodes_in(piece.id, part, vocabulary, engine.learner)
                ]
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
        earlier = {word: each.census for word, each in learned.items() if each.census}
        for word, census in self._census.results(earlier):
            learned[word] = replace(learned.get(word) or Learned("", Usage(), {}), census=census)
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
            kept = {name: getattr(before, name) for name in ("encoder", "sightings", "census")}
            learned = replace(learned, **kept)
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
    corrections: PathLike | None = None,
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
        corrections: A file from `format=review`. Each mention that is corrected there becomes an
            example of its sense, which is added if it is new.
        progress: Told how many turns have been read.
        listener, encoding, layout, skip_bad, fields: As in `ReadOptions`.
        **options: As for `track`.
    """
    if out is not None:
        _check_out(out, conversations)
    reading = ReadOptions(listener, encoding, layout, skip_bad, fields)
    others = [senses, out, corrections, options.get("fitted")]
    pieces: Iterable[Conversation] = read_corpus(conversations, reading, word, others)
    engine = make_engine(senses, model, vectors, **options)
    if corrections is not None:
        # They are checked against the corpus first, so a file is read twice, and a stream kept.
        if isinstance(conversations, str | os.PathLike) and not is_live(conversations):
            corpus: Iterable[Conversation] = read_corpus(
                conversations, reading, word, others, warn=lambda _: None
            )
        else:
            corpus = pieces = list(pieces)
        language, written = engine.vectors.language, engine.inventory
        found = read_corrections(corrections, written, corpus, language, warn_on_stderr, skip_bad)
        engine = make_engine(corrected_inventory(written, found), model, vectors, **options)
    adapter = Adapter(engine, quotes)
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
