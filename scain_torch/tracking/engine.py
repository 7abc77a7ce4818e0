"""Runs any turns of any conversations through the filter."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import torch

from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError, memory_explained, quoted
from scain_torch.filter import hardware
from scain_torch.filter.config import ModelConfig, resolve_config
from scain_torch.filter.model import SCAIN
from scain_torch.inventory import Inventory
from scain_torch.storage.fitted import fitted_encoder, load_fitted
from scain_torch.storage.header import EncoderNote
from scain_torch.text.encoding import Encoding, shared_encoding
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.senses import shared_senses
from scain_torch.text.vocabulary import shared_vocabulary
from scain_torch.text.writing_systems import ScriptWatch, suited_to
from scain_torch.tracking.blocks import Batcher
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.outcome import Outcome
from scain_torch.tracking.plan import Plan, Request, draft_of
from scain_torch.tracking.progress import Progress
from scain_torch.tracking.run import Run
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.encoders import EncoderSource, load_encoder
from scain_torch.vectors.loading import load_vectors

PathLike = str | os.PathLike[str]
InventorySource = Inventory | Mapping[str, Any] | Iterable[Any] | PathLike
VectorsSource = Vectors | VectorsConfig | PathLike

_PART_TURNS = 2000


class Written(TypedDict):
    """A mention, and where it stands among its turn's characters."""

    word: str
    text: str
    start: int
    end: int


class Engine:
    """Conversations may bring inventories of their own, if those have the same words."""

    def __init__(
        self,
        inventory: Inventory,
        config: ModelConfig,
        vectors: Vectors,
        run: RunConfig = RunConfig(),  # noqa: B008
        encoder: EncoderSource | None = None,
        stored: EncoderNote | None = None,
    ) -> None:
        """`stored` is the encoder that a file was made with. A file never starts a download."""
        self.inventory, self.config, self.vectors, self.run = inventory, config, vectors, run
        self.device, dtype = hardware.choose_device(run.device), getattr(torch, run.dtype)
        with memory_explained(), hardware.full_precision():
            self.vocabulary = shared_vocabulary(vectors, dtype, self.device)
            spread = self.vocabulary.general.spread
            self.model = SCAIN(vectors.dimensions, config, seed=run.seed, spread=spread)
            self.model.to(self.device, dtype)
            self.encoding = self._encoding(encoder, stored)
            self.senses = shared_senses(config, self.vocabulary, self.encoding)
        self._trace = self.model.compiled_trace() if run.compile else self.model.trace
        self._shortcut = None if run.compile else self.model.shortcut()
        rule, on_cpu = self.model.rule, self.device.type == "cpu"
        sizes = rule.sizes if run.compile else rule.sizes_for(self.model.spread)
        self._span = 1 if run.compile else sizes.span
        self._side_by_side = sizes.side_by_side and on_cpu and not run.compile
        self._batcher = Batcher(sizes, run.memory_bytes, dtype.itemsize, on_cpu)
        hardware.keep_freed_memory()
        self._finder = MentionFinder(inventory, vectors.language, inventory.match_case)
        self._scripts = ScriptWatch(self.vocabulary.general.words)
        if lost := self._finder.unfindable:
            cause = "has no letter or digit, so its mentions are never found; track it with word="
            warnings.warn(f"{quoted(lost[0])} {cause}", stacklevel=2)

    def _encoding(self, given: EncoderSource | None, stored: EncoderNote | None) -> Encoding | None:
        if (source := stored.choose(given) if stored else given) is None:
            return None
        if not self.model.rule.takes_encoder:
            raise ScainError(
                f"model {quoted(self.config.name)} takes no encoder; use model=default"
            )
        encoder = load_encoder(source, self.device, offline=given is None)
        with self.vocabulary.lock, torch.inference_mode():
            encoding = shared_encoding(encoder, self.vocabulary)
        if stored:
            stored.check(encoding)
        return encoding

    def advance(self, requests: Sequence[Request], *, record: bool = False) -> list[Outcome]:
        """Each conversation's beliefs after each of its turns. With `record`, also the reasons."""
        outcomes = [Outcome(progress.continued(), turns) for progress, turns in requests]
        with self._working():
            for progress, turns in requests:
                # Describing a word takes all of torch's threads, so it is best done first.
                if progress.only is not None and turns:
                    self.senses.word(progress.inventory, progress.only)
            lanes: list[Iterator[None]] = []
            slots: list[dict[str, int]] = []
            for part in _parts(requests) if self._shortcut else [slice(None)]:
                # A shortcut's threads take each part while this one reads the next.
                for lane in lanes:
                    next(lane, None)
                plan = self._plan(requests[part])
                hardware.side_by_side(lanes)
                run = Run(plan.script, self.model, self._trace, self._shortcut, record)
                count = torch.get_num_threads() if self._side_by_side else 1
                lanes = [*map(run.steps, self._batcher.lanes(plan, outcomes[part], count))]
                slots += plan.slots
            hardware.side_by_side(lanes)
        for outcome, each in zip(outcomes, slots, strict=True):
            outcome.progress.slots = each
        return outcomes

    def mentions(self, progress: Progress, turns: Sequence[Utterance]) -> list[list[Written]]:
        """Those of each turn, as `advance` finds them."""
        with self.vocabulary.lock:
            found = draft_of([(progress, turns)], self._finder, self.senses).mentions
        texts = [self.vectors.language.joined(turn.text) for turn in turns]
        return [
            [
                Written(word=word, text=text[start:end], start=start, end=end)
                for _, word, _, _, (start, end) in found[number]
            ]
            for number, text in enumerate(texts)
        ]

    @contextmanager
    def planning(self, requests: Sequence[Request]) -> Iterator[Plan]:
        """The requests as ids, and a block in which to run them."""
        with self._working():
            yield self._plan(requests)

    @contextmanager
    def _working(self) -> Iterator[None]:
        with (
            self.vocabulary.lock,
            torch.inference_mode(),
            hardware.full_precision(),
            memory_explained(),
        ):
            self.senses.trim()
            yield

    def _plan(self, requests: Sequence[Request]) -> Plan:
        plan = Plan(requests, self._finder, self.senses, self._span)
        self._scripts.check(turn.text for turn in plan.script.turns)
        return plan


def _parts(requests: Sequence[Request]) -> Iterator[slice]:
    start = turns = 0
    for stop, (_, spoken) in enumerate(requests, 1):
        turns += len(spoken)
        if turns >= _PART_TURNS or stop == len(requests):
            yield slice(start, stop)
            start, turns = stop, 0


class Options(TypedDict, total=False):
    """The keywords that `track`, `evaluate` and `fit` share. `RunConfig` has the last five."""

    encoder: EncoderSource | None
    fitted: PathLike | None
    settings: Mapping[str, Any] | None
    """Fields of the model's config to change, after the preset or the fitted file."""
    device: str | torch.device
    dtype: str | torch.dtype
    seed: int
    memory_mb: int
    compile: bool


def load_inventory(source: InventorySource, encoding: str | None = None) -> Inventory:
    if isinstance(source, str | os.PathLike):
        return Inventory.load(source, encoding)
    return Inventory(source)


def make_engine(
    inventory: InventorySource,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    **options: Unpack[Options],
) -> Engine:
    """From a user's arguments."""
    given: dict[str, Any] = dict(options)
    fitted, settings = given.pop("fitted", None), given.pop("settings", None) or {}
    encoder = given.pop("encoder", None)
    run, words = RunConfig.of(given), load_inventory(inventory)
    hardware.choose_device(run.device)
    if isinstance(vectors, str) and vectors in ("english", "auto"):
        vectors = VectorsConfig(vectors)
    loaded = load_vectors(
        suited_to(words, vectors) if isinstance(vectors, VectorsConfig) else vectors
    )
    config, stored = resolve_config(model or "default"), None
    if fitted is not None:
        config = load_fitted(fitted, loaded.identity, config if model else None)
        stored = fitted_encoder(fitted)
    for name in settings.keys() - vars(config).keys():
        raise ScainError(f"model {quoted(config.name)} has no setting {quoted(name)}")
    return Engine(words, replace(config, **settings), loaded, run, encoder, stored)
