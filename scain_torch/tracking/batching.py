"""Which conversations go through the filter together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from scain_torch import limits
from scain_torch.dialogue.turn import Turn
from scain_torch.errors import located
from scain_torch.filter.rule import Load, Shape, Sizes
from scain_torch.scorers.words.tables import NEIGHBOURS
from scain_torch.tracking.outcome import Outcome
from scain_torch.tracking.progress import Progress
from scain_torch.tracking.seating import SeatedSegment

T = TypeVar("T")

_CPU_BLOCK = 3 * 2**20
"""Numbers in a block's largest tensors. Past this, a CPU's cache no longer holds the work."""
_LIVE_TENSORS = 8
_WORDS_A_TURN = 12
"""What a turn costs in itself, counted in words."""


class Block(NamedTuple):
    """Conversations whose states have one shape, each with its next segment."""

    shape: Shape
    outcomes: Sequence[Outcome]
    segments: Sequence[SeatedSegment]


Rounds = Iterator[list[Block]]
"""Blocks that share nothing. Each round must have run before the next is asked for."""


_Entry = tuple[int, Load, Outcome, SeatedSegment]
"""A segment that is due, with its work."""


class _Waiting(NamedTuple):
    shape: Shape
    held: int
    work: int
    outcome: Outcome
    segments: Sequence[SeatedSegment]


class Batcher:
    def __init__(self, sizes: Sizes, memory: int, itemsize: int, on_cpu: bool) -> None:
        self._sizes, self._itemsize = sizes, itemsize
        self._state_room = memory // (4 * itemsize)
        self._work_room = min(
            memory // (itemsize * _LIVE_TENSORS), _CPU_BLOCK if on_cpu else memory
        )

    def lanes(
        self,
        outcomes: Sequence[Outcome],
        planned: Sequence[Sequence[SeatedSegment]],
        count: int,
        is_fused: bool,
    ) -> list[Rounds]:
        """At most `count` shares of the work, about equal, that need not wait for each other.

        A scorer that `is_fused` takes no room for words.
        """
        if len(outcomes) == 1:
            return [self._alone(outcomes[0], planned[0])]
        waiting = []
        for outcome, segments in zip(outcomes, planned, strict=True):
            if segments:
                shape, heard = self._shape(outcome, segments[-1]), _heard(outcome.turns)
                work = shape.particles * (heard + _WORDS_A_TURN * len(outcome.turns))
                held = self._sizes.held(shape, heard)
                waiting.append(_Waiting(shape, held, work, outcome, segments))
        # Like shapes stay in one lane, as fewer blocks cost less.
        waiting.sort(key=lambda entry: entry[:2])
        lanes: dict[int, list[_Waiting]] = defaultdict(list)
        total, done = sum(entry.work for entry in waiting), 0
        for entry in waiting:
            lanes[count * (2 * done + entry.work) // (2 * total)].append(entry)
            done += entry.work
        room = self._state_room // max(len(lanes), 1)
        return [self._rounds(lane, room, is_fused) for lane in lanes.values()]

    def _alone(self, outcome: Outcome, segments: Sequence[SeatedSegment]) -> Rounds:
        for segment in segments:
            load = self._load(outcome, segment)
            self._check(load, outcome)
            yield [Block(load.shape, [outcome], [segment])]

    def _rounds(self, waiting: list[_Waiting], room: int, is_fused: bool) -> Rounds:
        waiting.sort(key=lambda entry: -entry.held)
        # As many conversations as there is room to keep states for run to their ends together.
        for cohort in _portions(waiting, lambda entry: room // entry.held):
            for number in range(max(len(entry.segments) for entry in cohort)):
                due = [(each, parts[number]) for *_, each, parts in cohort if number < len(parts)]
                yield list(self._blocks(due, is_fused))

    def _blocks(self, due: list[tuple[Outcome, SeatedSegment]], is_fused: bool) -> Iterator[Block]:
        kinds: dict[object, dict[Shape, list[_Entry]]] = defaultdict(lambda: defaultdict(list))
        for outcome, segment in due:
            load = self._load(outcome, segment)
            kind = self._sizes.kind(load.own, bool(segment.mentioned))
            work = self._sizes.work(load._replace(heard=0, described=0) if is_fused else load)
            entry = work, load, outcome, segment
            kinds[kind, outcome.progress.batch is None][load.shape].append(entry)
        batches: dict[int, int] = {}
        for shape, group in (each for groups in kinds.values() for each in self._merged(groups)):
            group.sort(key=lambda entry: -entry[0])
            for members in _portions(group, self._block_size):
                members.sort(key=lambda entry: _seat(entry[2].progress, batches))
                _, _, outcomes, segments = zip(*members, strict=True)
                yield Block(shape, outcomes, segments)

    def _merged(self, groups: dict[Shape, list[_Entry]]) -> list[tuple[Shape, list[_Entry]]]:
        """Small groups share a shape, where its padding costs less than a block of their own."""
        merged: list[tuple[Shape, list[_Entry]]] = []
        for shape, group in sorted(groups.items()):
            if merged and shape.particles == merged[-1][0].particles and merged[-1][0].words > 1:
                smaller, others = merged[-1]
                both = Shape(*map(max, shape, smaller))
                padding = len(others) * (both.area - smaller.area)
                padding += len(group) * (both.area - shape.area)
                if padding < self._sizes.spare_senses:
                    merged[-1] = both, others + group
                    continue
            merged.append((shape, group))
        return merged

    def _load(self, outcome: Outcome, segment: SeatedSegment) -> Load:
        turns, senses, described = segment.turns, 0, 0
        for target in segment.targets:
            senses += len(target.names)
            described += len(target.names) * min(int(target.size) + 1, NEIGHBOURS)
        shape = self._shape(outcome, segment)
        return Load(shape, len(turns), _heard(turns), senses, described, turns[0].said.own)

    def _block_size(self, largest: _Entry) -> int:
        work, load, outcome, _ = largest
        self._check(load, outcome)
        return min(self._work_room // work, limits.PARTICLES_TIMES_BATCH // load.shape.particles)

    def _check(self, load: Load, outcome: Outcome) -> None:
        if self._sizes.peak(load) * self._itemsize * _LIVE_TENSORS > limits.STEP_BYTES:
            raise located(
                outcome.progress.origin,
                f"one turn with {load.shape.particles:,} particles would take over "
                f"{limits.STEP_BYTES >> 30} GiB; use fewer particles, or shorter turns",
            )

    def _shape(self, outcome: Outcome, segment: SeatedSegment) -> Shape:
        state, held = outcome.progress.batch, Shape()
        if state is not None:
            held = Shape(state.choice.shape[1], *state.known.shape[1:])
            if segment.last and not segment.opened and len(outcome.turns) == len(segment.turns):
                return held
        return self._sizes.shape([len(target.names) for target in segment.targets], held)


def _heard(turns: Sequence[Turn]) -> int:
    return sum([len(turn.reading.heard) for turn in turns])


def _seat(progress: Progress, batches: dict[int, int]) -> tuple[int, int]:
    """Batches are numbered as they come: an order by address would change the rounding."""
    return batches.setdefault(id(progress.batch), len(batches)), progress.row


def _portions(entries: list[T], size: Callable[[T], int]) -> Iterator[list[T]]:
    """Runs of entries, each as long as the `size` of its first allows."""
    start = 0
    while start < len(entries):
        stop = start + max(size(entries[start]), 1)
        yield entries[start:stop]
        start = stop
