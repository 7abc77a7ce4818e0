"""Runs any turns of any conversations through the filter."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import chain, compress, islice
from typing import Any, cast

import torch

from scain_torch.conversation import Utterance
from scain_torch.dialogue.listening import Listener
from scain_torch.dialogue.turn import CLOSE, Routed
from scain_torch.errors import ScainError, located, memory_explained, quoted
from scain_torch.filter import hardware
from scain_torch.filter.config import ModelConfig, NeuralConfig, is_multilingual, is_neural
from scain_torch.filter.model import SCAIN
from scain_torch.inventory import Inventory
from scain_torch.scorers.acronyms.judge import AcronymJudge
from scain_torch.scorers.encoder import shared_encoding
from scain_torch.scorers.loading import AnyEncoding, ScorerSource, load_scorers, own_name
from scain_torch.scorers.neural.encoder import load_neural
from scain_torch.scorers.scorer import Scorer
from scain_torch.scorers.verdicts import heed_corrections, heed_verdicts
from scain_torch.storage.header import EncoderNote
from scain_torch.text.any_language import AnyLanguageFinder
from scain_torch.text.bulk import BulkReader
from scain_torch.text.descriptions import Naming
from scain_torch.text.languages import glossary_language
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.reader import Reader, Reading
from scain_torch.text.targets import shared_targets
from scain_torch.text.terms import is_acronym
from scain_torch.text.vocabulary import shared_vocabulary
from scain_torch.text.writing_systems import ScriptWatch
from scain_torch.tracking.batching import Batcher
from scain_torch.tracking.blocks import BlockRunner, Parts
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.mentions import drop_unlikely
from scain_torch.tracking.outcome import Outcome
from scain_torch.tracking.progress import Request
from scain_torch.tracking.seating import SeatedSegment, Seating
from scain_torch.tracking.strands import Strands, has_strands
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.encoders import EncoderSource, load_encoder
from scain_torch.vectors.english import EnglishVectors

_PORTION_TURNS, _PORTION_CONVERSATIONS = 4000, 16
_FEWEST_IN_BULK = 64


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
        scorer: ScorerSource | None = None,
    ) -> None:
        """`stored` is the encoder that a file was made with. A file never starts a download."""
        self.inventory, self.config, self.vectors, self.run = inventory, config, vectors, run
        self.device, dtype = hardware.choose_device(run.device), getattr(torch, run.dtype)
        with memory_explained(), hardware.full_precision():
            self.vocabulary = vocabulary = shared_vocabulary(vectors, dtype, self.device)
            spread = vocabulary.general.spread
            self.model = model = SCAIN(vectors.dimensions, config, seed=run.seed, spread=spread)
            model.to(self.device, dtype)
            self.targets = shared_targets(
                vocabulary, Naming(config.use_names, config.literal_names)
            )
            self.acronyms = self._acronym_judge()
            self.reader = Reader(self._finder(), vocabulary, config.stop_frequency)
            self.encoding = self._encoding(encoder, stored)
            self.scorer, phrase_scorer = self._scorers(scorer)
        learned = inventory.learned.values()
        self._has_verdicts = any(each.census and each.census.verdicts for each in learned)
        self.learner = self.scorer.learner if self.scorer else None
        self._bulk: BulkReader | None = None
        scored: Any = config if self.scorer else None
        self._listener = Listener(self.reader, scored)
        run_filter = model.compiled_trace() if run.compile else model.trusting_trace
        # The judge's priors are a part of the built-in evidence.
        leans = self.acronyms and self.acronyms.breadth and not own_name(self.scorer)
        scorers = self.scorer, phrase_scorer, self.acronyms if leans else None
        self.parts = Parts(self.reader, self.targets, model, run_filter, *scorers)
        on_cpu = self.device.type == "cpu"
        sizes = model.rule.sizes if run.compile else model.rule.sizes_for(model.spread)
        self._span = 1 if run.compile else sizes.span
        self._side_by_side = sizes.side_by_side and on_cpu and not run.compile
        self._batcher = Batcher(sizes, run.memory_bytes, dtype.itemsize, on_cpu)
        self._scripts = ScriptWatch([] if is_multilingual(config) else vocabulary.general.words)
        hardware.keep_freed_memory()
        if lost := self.reader.finder.unfindable:
            cause = "has no letter or digit, so its mentions are never found; track it with word="
            warnings.warn(f"{quoted(lost[0])} {cause}", stacklevel=2)

    def advance(
        self, requests: Sequence[Request], *, record: bool = False, timeless: bool = False
    ) -> list[Outcome]:
        """Each conversation's beliefs after each of its turns. With `record`, also the reasons.

        `timeless` turns come between the real ones, and are not counted.
        """
        named = [has_strands(*request) for request in requests]
        with self.working():
            if not any(named):
                return self._run(requests, record, timeless)
            plain = [request for request, has in zip(requests, named, strict=True) if not has]
            channels = self._run_strands([*compress(requests, named)], record, timeless)
            outcomes = iter(self._run(plain, record, timeless) if plain else ()), iter(channels)
            return [next(outcomes[has]) for has in named]

    def _run_strands(
        self, requests: Sequence[Request], record: bool, timeless: bool
    ) -> list[Outcome]:
        channels = [Strands(*request, self.vocabulary.language) for request in requests]
        readings = [*self._read_whole([(each.progress, each.spoken) for each in channels])]
        self._judge_spellings(
            (progress.inventory, said, reading)
            for (progress, utterances), some in zip(requests, readings, strict=True)
            for said, reading in zip(utterances, some, strict=True)
        )
        # The paper's model takes a turn whole or not at all.
        least = 0 if self.scorer else CLOSE
        split = [c.split(some, least, record) for c, some in zip(channels, readings, strict=True)]
        outcomes = iter(self._run([*chain.from_iterable(split)], record, timeless))
        return [
            each.joined([*islice(outcomes, len(parts))], timeless)
            for each, parts in zip(channels, split, strict=True)
        ]

    def _run(self, requests: Sequence[Request], record: bool, timeless: bool) -> list[Outcome]:
        outcomes, lanes = list[Outcome](), list[Iterator[None]]()
        runner = BlockRunner(self.parts, record)
        portions = [*_portions(requests)] if self.scorer and len(requests) > 1 else [requests]
        is_fused = bool(self.scorer and self.scorer.is_fused)
        with hardware.unsplit_operators() if len(portions) > 1 and is_fused else nullcontext():
            for portion in portions:
                # A scorer's threads take each portion while this one reads the next.
                for lane in lanes:
                    next(lane, None)
                outcomes += (read := self.read(portion))
                segments = self.seat(read)
                hardware.run_lanes(lanes)  # The filter runs here, on the portion before.
                count = torch.get_num_threads() if self._side_by_side else 1
                lanes = [*map(runner.steps, self._batcher.lanes(read, segments, count, is_fused))]
            hardware.run_lanes(lanes)
        for outcome in outcomes if timeless else ():
            outcome.progress.take_back_turn()
        return outcomes

    @contextmanager
    def working(self) -> Iterator[None]:
        """The block in which to `read` and `seat`, and to use what they return."""
        with (
            self.vocabulary.lock,
            torch.inference_mode(),
            hardware.full_precision(),
            memory_explained(),
        ):
            self.targets.trim()
            yield

    def read(self, requests: Sequence[Request]) -> list[Outcome]:
        """Their turns, with the mentions that the scorer accepts. No belief has moved yet."""
        outcomes, ready = [], iter(self._read_in_bulk(requests))
        for earlier, utterances in requests:
            progress, readings = earlier.continued(), [*islice(ready, len(utterances))]
            try:
                turns, progress.pending = self._listener.turns(
                    utterances, progress.pending, progress.inventory, progress.only, readings
                )
            except ScainError as error:
                raise located(progress.origin, str(error)) from None
            self._scripts.check([turn.reading.text for turn in turns])
            outcomes.append(Outcome(progress, turns))
        talk = [(each.progress.inventory, each.turns) for each in outcomes]
        if self._judge_spellings((at, t.said, t.reading) for at, turns in talk for t in turns):
            drop_unlikely(talk)
        if self.scorer and self.scorer.score_mentions(talk):
            if judge := self.parts.acronyms:
                for mention in (m for _, turns in talk for t in turns for m in t.reading.mentions):
                    judge.overrule(mention)
            drop_unlikely(talk)
        return outcomes

    def seat(self, outcomes: Sequence[Outcome]) -> list[list[SeatedSegment]]:
        """Each conversation's segments, ready for the scorer and the filter."""
        self.vocabulary.embed_new()
        self.targets.prepare(
            (each.progress.inventory, word) for each in outcomes for word in each.wanted_words()
        )
        return [
            Seating(each.progress, self.targets, self.config, self._span).segments(each.turns)
            for each in outcomes
        ]

    def _judge_spellings(self, talk: Iterable[tuple[Inventory, Utterance, Reading]]) -> bool:
        """Give each mention its `chance`. Returns whether any may be below 1."""
        if not (self.acronyms or self._has_verdicts):
            return False
        fresh = [each for each in talk if each[2].mentions and not each[2].is_judged]
        doubtful = [(inventory, each) for inventory, _, each in fresh if each.only is None]
        if self.acronyms:
            self.acronyms.judge(doubtful)
        if self._has_verdicts:
            heed_verdicts(doubtful)
        for inventory, said, reading in fresh:
            reading.is_judged = True
            if self._has_verdicts:
                heed_corrections(inventory, said, reading)
        return True

    def _acronym_judge(self) -> AcronymJudge | None:
        """Its weights were fitted with the English vectors."""
        is_english = isinstance(self.vectors, EnglishVectors) and not is_multilingual(self.config)
        if is_english and any(map(is_acronym, self.inventory)):
            return AcronymJudge(self.inventory, self.targets, is_neural(self.config))
        return None

    def _read_whole(self, requests: Sequence[Request]) -> Iterator[list[Reading]]:
        ready = iter(self._read_in_bulk(requests))
        for progress, utterances in requests:
            texts, some = [each.text for each in utterances], islice(ready, len(utterances))
            try:
                yield self.reader.completed(texts, [*some], progress.inventory, progress.only)
            except ScainError as error:
                raise located(progress.origin, str(error)) from None

    def _read_in_bulk(self, requests: Sequence[Request]) -> list[Reading | None]:
        if requests and requests[0][1] and type(requests[0][1][0]) is Routed:
            return [cast(Routed, each).reading for _, turns in requests for each in turns]
        is_spaced = self.vocabulary.language.space and type(self.reader.finder) is MentionFinder
        if not is_spaced or sum([len(turns) for _, turns in requests]) < _FEWEST_IN_BULK:
            return []
        self._bulk = self._bulk or BulkReader(self.reader)
        return self._bulk.read(
            [([each.text for each in turns], at.inventory, at.only) for at, turns in requests]
        )

    def _finder(self) -> MentionFinder:
        inventory, language = self.inventory, self.vocabulary.language
        if is_multilingual(self.config) and language.code == "en":
            return AnyLanguageFinder(inventory, language, glossary_language(inventory))
        lenient = self.acronyms.lenient_words() if self.acronyms else ()
        return MentionFinder(inventory, language, inventory.match_case, lenient)

    def _encoding(
        self, given: EncoderSource | None, stored: EncoderNote | None
    ) -> AnyEncoding | None:
        source = stored.choose(given) if stored else given
        offline = stored is not None and given is None
        encoding: AnyEncoding
        if isinstance(self.config, NeuralConfig):
            encoding = load_neural(source, self.config.multilingual, self.device, offline)
        elif source is None:
            return None
        else:
            self._check_takes("encoder")
            encoder = load_encoder(source, self.device, offline)
            with self.vocabulary.lock, torch.inference_mode():
                encoding = shared_encoding(encoder, self.vocabulary)
        if stored:
            stored.check(encoding)
        return encoding

    def _scorers(
        self, source: ScorerSource | None
    ) -> tuple[Scorer[Any] | None, Scorer[Any] | None]:
        if source is not None:
            self._check_takes("scorer")
        if not self.model.rule.takes_scores:
            return None, None
        return load_scorers(source, self.encoding, self.reader, self.targets, self.model)

    def _check_takes(self, what: str) -> None:
        if not self.model.rule.takes_scores:
            raise ScainError(f"model {quoted(self.config.name)} takes no {what}; use model=default")


def _portions(requests: Sequence[Request]) -> Iterator[Sequence[Request]]:
    start = turns = 0
    for stop, (_, spoken) in enumerate(requests, 1):
        turns += len(spoken)
        is_full = turns >= _PORTION_TURNS and stop - start >= _PORTION_CONVERSATIONS
        if is_full or stop == len(requests):
            yield requests[start:stop]
            start, turns = stop, 0
