"""One block's way through the filter: seat its words, score its turns, and name the results."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from scain_torch.errors import located
from scain_torch.filter.model import SCAIN
from scain_torch.filter.rule import Shape
from scain_torch.filter.state import Senses, State, Trace, Turns
from scain_torch.scorers.acronyms.judge import AcronymJudge
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.storage.records import Record
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Target, Targets
from scain_torch.tracking import inputs
from scain_torch.tracking.batching import Block, Rounds
from scain_torch.tracking.outcome import LastBelief, Legend, in_filter_order, named, on_host, shares
from scain_torch.tracking.progress import Progress, joined_state
from scain_torch.tracking.seating import SeatedSegment


class Parts(NamedTuple):
    """What runs a block."""

    reader: Reader
    targets: Targets
    model: SCAIN
    run_filter: Callable[[State, Turns], Trace]
    """The model's `Rule.run`, perhaps compiled."""
    scorer: Scorer[Any] | None
    phrase_scorer: Scorer[Any] | None
    """Both None for a model that takes no scores."""
    acronyms: AcronymJudge | None
    """If the inventory is a dictionary of them."""


class BlockRunner:
    """Fills in the outcomes of some conversations. With `record`, also their records."""

    def __init__(self, parts: Parts, record: bool) -> None:
        self._parts, self._record = parts, record
        self._legends: dict[object, Legend] = {}

    def steps(self, rounds: Rounds) -> Iterator[None]:
        """It pauses before it ends each block, while a scorer's threads may work on the round."""
        for blocks in rounds:
            begun = map(self._begin, blocks)
            for finish in list(begun) if self._parts.scorer else begun:
                yield
                finish()

    def _begin(self, block: Block) -> Callable[[], None]:
        reader, _, model, run_filter, scorer, phrase_scorer, judge = self._parts
        state, segments = self._seated(block), block.segments
        queries = Queries(segments, block.shape.words, block.shape.senses, reader, self._record)
        turns, measured = inputs.events(segments, queries, sound=scorer is not None), None
        if scorer is None or phrase_scorer is None:
            turns = model.rule.hinted(state, inputs.with_vectors(turns, queries))
        else:
            turns = inputs.with_dialogue(turns, segments, queries, state, model, phrase_scorer)
            measured = scorer.measure(queries)

        def finish() -> None:
            if scores := scorer.weigh(measured, model.space()) if scorer else None:
                trusted = scores.turns
                if judge:
                    targets = [each.targets for each in segments]
                    trusted = judge.trusted(trusted, turns.mentioned, state.known, targets)
                turns.scores = inputs.with_doubts(trusted, segments, queries)
            traced = run_filter(state, turns)
            self._report(block, traced)
            if self._record:
                _keep_records(block, queries, traced, scores)

        return finish

    def _seated(self, block: Block) -> State:
        """The block's states as one batch, with every word of its segments in its slot."""
        model, (particles, words, senses) = self._parts.model, block.shape
        conversations = [outcome.progress for outcome in block.outcomes]
        changing = any(each.opened or each.evicted or each.crowded_out for each in block.segments)
        state = None if conversations[0].batch is None else joined_state(conversations)
        # A state grows only when it is given a word, or shares a block with a larger one.
        if state is not None and not changing and _all_have(block.shape, conversations):
            return state

        woken = np.zeros((len(conversations), words, senses))
        for row, (progress, segment) in enumerate(zip(conversations, block.segments, strict=True)):
            for slot, belief in _rest_and_wake(progress, segment, self._first_belief).items():
                woken[row, slot, : len(belief)] = belief
        describe, like = self._described, model.spread
        if state is None:
            alone = np.array([[each.only is not None] for each in conversations])
            described = describe([segment.targets for segment in block.segments], words, senses)
            return self._first_state(described, torch.from_numpy(alone), particles)
        # An empty slot needs a first state too, as padding is none.
        places, newcomers = [], []
        for row, segment in enumerate(block.segments):
            for slot in (*segment.opened, *range(len(segment.targets), words)):
                places.append((row, slot))
                newcomers.append(segment.targets[slot : slot + 1])
        state = state.padded(P=particles, W=words, S=senses)
        if any(segment.stayed for segment in block.segments):
            stayed = [segment.stayed or [] for segment in block.segments]
            order = [[*slots, *range(len(slots), words)] for slots in stayed]
            state = state.with_slots(torch.tensor(order, device=like.device))
        if places:
            fresh = self._first_state(describe(newcomers, 1, senses), False, 1)
            state = state.with_words(fresh, *torch.tensor(places, device=like.device).T)
        if woken.any():
            beliefs = torch.from_numpy(woken).to(like)
            state = model.rule.resume(state, beliefs, beliefs.any(2))
        return state

    def _described(self, targets: Sequence[Sequence[Target]], words: int, senses: int) -> Senses:
        described, judge = self._parts.targets.senses(targets, words, senses), self._parts.acronyms
        return judge.leaning(described, targets) if judge else described

    def _first_state(self, senses: Senses, tracked: Tensor | bool, particles: int) -> State:
        return inputs.first_state(self._parts.model, self._parts.scorer, senses, tracked, particles)

    def _first_belief(self, target: Target) -> dict[str, float]:
        senses = self._described([[target]], 1, 1 + len(target.names))
        first = self._first_state(senses, False, 1)
        return named(target.names, shares(first.confidence[0, 0]).tolist())

    def _report(self, block: Block, trace: Trace) -> None:
        values = shares(trace.confidence)
        values = values.reshape(*values.shape[:2], -1)
        for row, time in () if trace.skipped is None else trace.skipped.nonzero().tolist():
            progress = block.outcomes[row].progress
            cause = f"turn {progress.turns + time} gave weights that are not numbers"
            message = located(progress.origin, f"{cause}, and was skipped")
            warnings.warn(str(message), RuntimeWarning, stacklevel=2)
        state = self._parts.model.rule.compact(trace.state)
        for row, (outcome, segment) in enumerate(zip(block.outcomes, block.segments, strict=True)):
            progress, length = outcome.progress, len(segment.turns)
            outcome.values += list(values[row, :length])
            outcome.legends += self._legends_of(segment, progress, block.shape.senses)
            progress.turns += length
            progress.batch, progress.row = None if progress.ending and segment.last else state, row

    def _legends_of(self, segment: SeatedSegment, progress: Progress, width: int) -> list[Legend]:
        """One for each turn. A word that is seated listens, and leaves its rest, once mentioned."""
        later = [time for time in segment.opened.values() if time]
        legends: list[Legend] = []
        first = len(segment.targets) - len(later)
        for shown, until in enumerate([*later, len(segment.turns)], first):
            targets, resting = segment.targets[:shown], progress.resting
            if resting and (woken := [each.word for each in targets if each.word in resting]):
                progress.resting = resting = dict(resting)
                for word in woken:
                    del resting[word]
            key = (*targets, width, id(resting) if resting else None)
            if key not in self._legends:
                words, senses = [each.word for each in targets], [each.names for each in targets]
                self._legends[key] = Legend(tuple(words), tuple(senses), width, resting)
            legends += [self._legends[key]] * (until - len(legends))
        return legends


def _keep_records(block: Block, queries: Queries, trace: Trace, scores: Scores | None) -> None:
    given = trace.belief, trace.kept, *(scores or (None, None))
    beliefs, kept, by_turn, by_word = [None if part is None else on_host(part) for part in given]
    edges, length = queries.tokens.edges.tolist(), queries.shape[1]
    words = [queries.reader.vocabulary.words[row] for row in queries.tokens.rows.tolist()]
    for row, (outcome, segment) in enumerate(zip(block.outcomes, block.segments, strict=True)):
        first = outcome.progress.turns - len(segment.turns)
        for time, turn in enumerate(segment.turns):
            tracked = outcome.legends[len(outcome.records)].words
            said, places = (
                {each.word for each in turn.reading.mentions},
                slice(*edges[row * length + time : row * length + time + 2]),
            )
            record = Record(
                turn=first + time,
                text=turn.said.text,
                heard=tuple([word.text for word in words[places]]),
                tracked=tracked,
                mentioned=tuple([word for word in tracked if word in said]),
                belief=None if beliefs is None else beliefs[row, time].copy(),
                evidence=None if by_word is None else by_word[places].copy(),
                kept=None if kept is None else kept[row, time].copy(),
                own=turn.said.own,
                stated=turn.stated,
                denied=turn.denied,
                name=turn.said.name,
                time=turn.said.time,
                overheard=turn.overheard is not None,
            )
            if turn.overheard and turn.overheard.is_faint:
                unsaid: Any = {"heard": (), "mentioned": (), "stated": {}, "denied": {}}
                record = replace(record, text="", evidence=None, **unsaid)
            outcome.records.append(record)
            outcome.scores += [] if by_turn is None else [by_turn[row, time]]


def _rest_and_wake(
    progress: Progress, segment: SeatedSegment, first_belief: Callable[[Target], dict[str, float]]
) -> dict[int, list[float]]:
    """Put the words that lose their slots to rest. Returns the beliefs of those that wake."""
    if segment.evicted or segment.crowded_out:
        progress.resting = resting = dict(progress.resting)
        for slot, word in segment.evicted.items():
            assert progress.batch is not None
            last = shares(progress.batch.confidence[progress.row, slot]).tolist()
            resting[word] = LastBelief(word, named(list(progress.inventory[word]), last))
        for target, stated in segment.crowded_out.items():
            belief = resting.get(target.word) or first_belief(target)
            told = {sense: float(sense == stated) for sense in belief}
            resting[target.word] = LastBelief(target.word, belief if stated is None else told)
    beliefs = {slot: progress.resting.get(segment.targets[slot].word) for slot in segment.opened}
    return {slot: in_filter_order(belief) for slot, belief in beliefs.items() if belief}


def _all_have(shape: Shape, conversations: Sequence[Progress]) -> bool:
    return all([each.batch and each.batch.known.shape[1:] == shape[1:] for each in conversations])  # noqa: C419
