"""One pass of the filter over a plan: time step by time step, block by block."""

from __future__ import annotations

import warnings
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch import limits
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.paper import PaperState
from scain_torch.filter.posterior import PosteriorState
from scain_torch.filter.state import Hints, State
from scain_torch.tracking.beliefs import Beliefs, Legend, named, shares
from scain_torch.tracking.history import Record
from scain_torch.tracking.plan import Plan, Request, Stretch
from scain_torch.tracking.progress import Progress, located, pick_rows
from scain_torch.tracking.slots import with_word
from scain_torch.tracking.words import Shape
from scain_torch.tracking.workers import Job, run_in_turn, side_by_side

if TYPE_CHECKING:
    from scain_torch.tracking.engine import Engine

_CPU_BLOCK = 3 * 2**20
"""Numbers in a block's largest tensor. Past this, a CPU's cache no longer holds the work."""
_LIVE_TENSORS = 8


@dataclass(slots=True)
class Outcome:
    """One conversation's new progress, and for each turn its confidences and their names."""

    progress: Progress
    legends: list[Legend]
    values: list[NDArray[np.float64]]
    records: list[Record]

    def beliefs(self) -> list[Beliefs]:
        return [
            key.beliefs(row.tolist()) for key, row in zip(self.legends, self.values, strict=True)
        ]

    def followed_by(self, later: Outcome) -> Outcome:
        return Outcome(
            later.progress,
            self.legends + later.legends,
            self.values + later.values,
            self.records + later.records,
        )


@dataclass(slots=True)
class _Runner:
    """A conversation under way. `progress` is this run's own copy."""

    progress: Progress
    turn: int
    stop: int
    stretches: Iterator[Stretch]
    next_stretch: int
    opened_at: int = -1
    legend: Legend | None = None
    shape: Shape = (0, 0, 0)


class Run:
    def __init__(
        self, engine: Engine, plan: Plan, requests: Sequence[Request], record: bool
    ) -> None:
        self._engine, self._plan, self._requests, self._record = engine, plan, requests, record
        self._paper = isinstance(engine.config, PaperConfig)
        self._counts = plan.tokens.counts.tolist()
        self._utterances = [turn for _, turns in requests for turn in turns]
        self._legends: list[Any] = [None] * plan.starts[-1]
        self._records: list[Any] = [None] * plan.starts[-1] if record else []
        self._shared_legends: dict[object, Legend] = {}
        self._results: dict[Shape, list[tuple[list[int], Tensor, Tensor]]] = defaultdict(list)

    def outcomes(self) -> list[Outcome]:
        plan = self._plan
        runners = [
            _Runner(replace(progress), start, stop, iter(stretches), start)
            for (progress, _), start, stop, stretches in zip(
                self._requests, plan.starts, plan.starts[1:], plan.stretches, strict=False
            )
        ]
        engine = self._engine
        heavy = self._paper and engine.device.type == "cpu" and not engine.run.compile
        with side_by_side() if heavy and len(runners) > 1 else nullcontext(run_in_turn) as run:
            running = runners
            while running := [runner for runner in running if runner.turn < runner.stop]:
                run(self._next_steps(running))
        values = self._collect()
        outcomes = []
        for runner, start, slots in zip(runners, plan.starts, plan.slots, strict=False):
            span = slice(start, runner.stop)
            runner.progress.slots = slots
            outcomes.append(
                Outcome(runner.progress, self._legends[span], values[span], self._records[span])
            )
        return outcomes

    def _next_steps(self, running: list[_Runner]) -> list[Job]:
        """One more turn of every conversation, as jobs that share nothing."""
        groups: dict[tuple[Shape, bool, object], list[_Runner]] = defaultdict(list)
        for runner in running:
            if runner.turn == runner.next_stretch:
                self._enter(runner, next(runner.stretches))
            # The paper's model skips much for one's own turns, and some for those with no mention.
            own = self._paper and self._utterances[runner.turn].own
            mentions = self._paper and not own and self._plan.mentioned[runner.turn].any()
            groups[runner.shape, own, mentions].append(runner)
        return [
            partial(self._step, block, shape)
            for (shape, own, _), group in groups.items()
            for block in self._blocks(group, shape, own)
        ]

    def _enter(self, runner: _Runner, stretch: Stretch) -> None:
        """Bring a conversation's state to the words of its next stretch."""
        progress = runner.progress
        opened = stretch.opened
        if progress.batch is None:
            first = stretch.words[0] if stretch.words else self._engine.words.none()
            progress.batch = first.waiting if progress.only is None else first.listening
            opened = opened[1:]
        if opened or stretch.crowded_out:
            self._open_words(runner, stretch, opened)
        if stretch.opened:
            runner.opened_at = runner.turn
        runner.next_stretch, runner.shape = stretch.stop, stretch.shape
        key = (*stretch.words, runner.shape, id(progress.resting) if progress.resting else None)
        if key not in self._shared_legends:
            names = tuple(word.name for word in stretch.words)
            senses = tuple(word.senses for word in stretch.words)
            self._shared_legends[key] = Legend(names, senses, runner.shape[2], progress.resting)
        runner.legend = self._shared_legends[key]

    def _open_words(self, runner: _Runner, stretch: Stretch, opened: list[int]) -> None:
        progress = runner.progress
        state, resting = progress.state(), dict(progress.resting)
        before = runner.legend.words if runner.legend else progress.words()
        for slot in opened:
            if slot < len(before):
                senses = list(progress.inventory[before[slot]])
                resting[before[slot]] = named(senses, shares(state.confidence[0, slot]).tolist())
            word = stretch.words[slot]
            state = with_word(state, slot, word, stretch.shape, resting.pop(word.name, None))
        for word, stated in stretch.crowded_out.items():
            prior = named(word.senses, shares(word.waiting.confidence[0, 0]).tolist())
            resting.setdefault(word.name, prior)
            if stated is not None:
                resting[word.name] = {sense: float(sense == stated) for sense in prior}
        progress.batch, progress.row, progress.resting = state, 0, resting

    def _blocks(self, group: list[_Runner], shape: Shape, own: bool) -> Iterator[list[_Runner]]:
        """Conversations with turns of like length, as many at a time as the device likes."""
        engine, (particles, words, senses) = self._engine, shape
        dimensions, itemsize = engine.model.dimensions, engine.vocabulary.metric.element_size()
        branching = 0
        if own:
            fixed, per_word = 4 * particles * words * dimensions, dimensions
        elif isinstance(engine.config, PaperConfig):
            per_word = particles * dimensions * engine.config.window
            fixed = particles * dimensions * 4 * words
            branching = fixed // 4 * min(engine.config.max_branches, senses**words)
        else:
            per_word = dimensions + words * senses
            fixed = words * senses * (dimensions + particles + words * senses)
        room = engine.run.memory_bytes // (itemsize * _LIVE_TENSORS)
        room = min(room, _CPU_BLOCK) if engine.device.type == "cpu" else room
        if len(group) > 1:
            group.sort(key=lambda runner: -self._counts[runner.turn])
        start = 0
        while start < len(group):
            each = fixed + per_word * self._counts[group[start].turn]
            if max(each, branching) * itemsize * _LIVE_TENSORS > limits.STEP_BYTES:
                raise located(
                    group[start].progress.origin,
                    f"one turn with {particles:,} particles would take over "
                    f"{limits.STEP_BYTES >> 30} GiB; use fewer particles, or shorter turns",
                )
            size = max(1, min(room // each, limits.PARTICLES_TIMES_BATCH // particles))
            yield group[start : start + size]
            start += size

    def _step(self, block: list[_Runner], shape: Shape) -> None:
        engine = self._engine
        block, before = _gather(block)
        turns = [runner.turn for runner in block]
        numbers = np.array(turns)
        turn = self._plan.turn(numbers, shape)
        if engine.device.type != "cpu":
            turn = turn.to(engine.device)
        if self._paper:
            turn = engine.model.hinted(before, turn)
        else:
            own, opens = self._plan.own[numbers], any(r.opened_at == r.turn for r in block)
            mentions = bool(self._plan.mentioned[numbers].any())
            turn.hints = Hints(
                bool(own.any()),
                not own.all(),
                mentions,
                anyone_opens=opens or turn.stated is not None,
            )
        after = engine.step(before, turn)
        self._results[shape].append((turns, after.confidence, after.faults - before.faults))
        if self._record:
            self._keep_records(block, after)
        if isinstance(after, PosteriorState):
            after.evidence = None
        elif isinstance(after, PaperState):
            after = after.without_spare_room()
        for row, runner in enumerate(block):
            self._legends[runner.turn] = runner.legend
            runner.turn += 1
            done = runner.progress.ending and runner.turn == runner.stop
            runner.progress.batch, runner.progress.row = None if done else after, row
            runner.progress.turns += 1

    def _keep_records(self, block: list[_Runner], after: State) -> None:
        tokens, vocabulary = self._plan.tokens, self._engine.vocabulary
        belief = evidence = None
        if isinstance(after, PosteriorState) and after.evidence is not None:
            belief, evidence = after.belief.cpu().numpy(), after.evidence.cpu().numpy()
        for row, runner in enumerate(block):
            assert runner.legend is not None
            turn, tracked = runner.turn, runner.legend.words
            rows = tokens.rows[tokens.starts[turn] : tokens.ends[turn]].tolist()
            said = self._plan.mentioned[turn].tolist()
            self._records[turn] = Record(
                turn=runner.progress.turns,
                text=self._utterances[turn].text,
                heard=tuple([vocabulary.words[word] for word in rows]),
                tracked=tracked,
                mentioned=tuple(word for word, yes in zip(tracked, said, strict=False) if yes),
                belief=None if belief is None else belief[row].copy(),
                evidence=None if evidence is None else evidence[row, : len(rows)].copy(),
            )

    def _collect(self) -> list[NDArray[np.float64]]:
        """Every turn's confidences, moved off the device in one piece for each shape."""
        values: list[Any] = [None] * len(self._legends)
        for results in self._results.values():
            turns = [turn for block, _, _ in results for turn in block]
            confidence = shares(torch.cat([confidence for _, confidence, _ in results]))
            for turn, row in zip(turns, confidence.flatten(1).cpu().numpy(), strict=True):
                values[turn] = row
            for at in torch.cat([faults for _, _, faults in results]).nonzero()[:, 0].tolist():
                self._warn_of_fault(turns[at])
        return values

    def _warn_of_fault(self, turn: int) -> None:
        index = bisect_right(self._plan.starts, turn) - 1
        progress = self._requests[index][0]
        number = progress.turns + turn - self._plan.starts[index]
        cause = f"turn {number} gave weights that are not numbers, and was skipped"
        warnings.warn(str(located(progress.origin, cause)), RuntimeWarning, stacklevel=2)


def _gather(block: list[_Runner]) -> tuple[list[_Runner], State]:
    """The block's states as one batch, and its conversations in that batch's order."""
    by_batch: dict[Any, list[_Runner]] = defaultdict(list)
    for runner in block:
        by_batch[runner.progress.batch].append(runner)
    parts, ordered = [], []
    for batch, runners in by_batch.items():
        runners.sort(key=lambda runner: runner.progress.row)
        parts.append(pick_rows(batch, [runner.progress.row for runner in runners]))
        ordered += runners
    return ordered, type(parts[0]).concat(parts)
