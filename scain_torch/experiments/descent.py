"""Fitting by gradient, through the filter, on both of the paper's tasks."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import zip_longest
from statistics import fmean
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from scain_torch.errors import memory_explained
from scain_torch.experiments.dataset import Dataset
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.hardware import full_precision
from scain_torch.filter.model import SCAIN
from scain_torch.filter.rule import Shape
from scain_torch.filter.state import Senses, State, Turns
from scain_torch.scorers.queries import Queries
from scain_torch.tracking import inputs
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.progress import begin
from scain_torch.tracking.seating import SeatedSegment

STEPS = 80

_LEARNING_RATE = 0.15
_WARM_UP = 12
_TURNS_A_STEP = 600
_LONGEST_EPISODE = 256
_RESTRAINT = 0.0005


class Aim(NamedTuple):
    """The weights of a set's log losses."""

    every_turn: float = 1.0
    last_turn: float = 0.5
    removed: float = 0.35
    """That of `<new>` at the last turn, with the episode's sense removed."""
    tolerated: float = 1.5
    """A log loss beyond this grows as its logarithm, so that one odd episode has little say."""


_BOTH_TASKS = Aim()


class Lesson(NamedTuple):
    """A batch of conversations, ready for the filter."""

    senses: Senses
    passes: list[tuple[Turns, Any]]
    """Each with what the scorer measured."""
    answers: Tensor
    weights: Tensor
    """Of each turn's loss [B, T]."""


class Course:
    """A set's episodes as lessons. Each comes as it is, and again with its sense removed."""

    @torch.inference_mode(False)
    def __init__(
        self, engine: Engine, dataset: Dataset, aim: Aim = _BOTH_TASKS, turns: int = _TURNS_A_STEP
    ) -> None:
        inventory, without = dataset.inventory, cache(dataset.inventory.without_sense)
        episodes = random.Random(engine.run.seed).sample(dataset.episodes, len(dataset.episodes))
        # Words with many senses go together, so that the others are not padded to their size.
        episodes.sort(key=lambda episode: (len(inventory[episode.word]) // 8).bit_length())
        requests, answers, tasks = [], [], 2 if aim.removed else 1
        for episode in episodes:
            word, conversation = episode.word, episode.conversation
            for senses in (inventory, without(word, episode.sense))[:tasks]:
                progress = begin(senses, word, conversation.origin)
                requests.append((progress, conversation.turns[:_LONGEST_EPISODE]))
            answers += [1 + list(inventory[word]).index(episode.sense), 0][:tasks]
        spread = engine.vocabulary.general.spread
        self.model = SCAIN(engine.model.dimensions, engine.config, spread=spread, trainable=True)
        self.model.to(engine.model.spread)
        self.episodes, self.seed, self._aim = len(episodes), engine.run.seed, aim
        assert engine.scorer is not None
        assert engine.parts.phrase_scorer is not None
        self._phrase_scorer = engine.parts.phrase_scorer
        self._engine, self._scorer = engine, engine.scorer
        length = sum(len(spoken) for _, spoken in requests)
        count = min(-(-length // (tasks * turns)), len(episodes))
        self.lessons = []
        for first in range(count):
            rows = [n for n in range(len(requests)) if n // tasks * count // len(episodes) == first]
            with engine.working():
                segments = engine.seat(engine.read([requests[row] for row in rows]))
                # Tensors of inference mode could have no part in a gradient.
                with torch.inference_mode(False), torch.no_grad():
                    chosen = [answers[row] for row in rows]
                    self.lessons.append(self._lesson(segments, chosen, count / len(episodes)))

    def beliefs(self, lesson: Lesson) -> Tensor:
        """The log-beliefs [B, T, 1 + S] under the model's present settings."""
        state, space, beliefs = self._first_state(lesson.senses), self.model.space(), []
        for turns, measured in lesson.passes:
            scores = self._scorer.weigh(measured, space).turns
            trace = self.model.trace(state, turns.replace(scores=scores))
            assert trace.belief is not None
            state = trace.state
            beliefs.append(trace.belief[:, :, 0])
        return torch.cat(beliefs, 1)

    def loss(self, lesson: Lesson, beliefs: Tensor | None = None) -> Tensor:
        """Its mean over the lessons is the mean loss of an episode."""
        beliefs = self.beliefs(lesson) if beliefs is None else beliefs
        right = beliefs.take_along_dim(lesson.answers[:, None, None], 2)[..., 0]
        losses = self._aim.tolerated * (-right.clamp_min(-1e4) / self._aim.tolerated).log1p()
        return (losses * lesson.weights).sum()

    def _first_state(self, senses: Senses) -> State:
        return inputs.first_state(self.model, self._scorer, senses, True, senses.known.shape[2] + 1)

    def _lesson(
        self, planned: list[list[SeatedSegment]], answers: list[int], share: float
    ) -> Lesson:
        engine, aim, passes, present = self._engine, self._aim, [], []
        targets = [segments[0].targets for segments in planned]
        most = max(len(target.names) for (target,) in targets)
        _, words, senses = self.model.rule.sizes.shape([most], Shape())
        described = engine.targets.senses(targets, words, senses)
        state = self._first_state(described)
        for due in zip_longest(*planned):
            pairs = zip(due, targets, strict=True)
            segments = [segment or SeatedSegment.apart([], tracked) for segment, tracked in pairs]
            queries = Queries(segments, words, senses, engine.reader)
            turns = inputs.events(segments, queries, sound=True)
            turns = inputs.with_dialogue(
                turns, segments, queries, state, self.model, self._phrase_scorer
            )
            assert turns.context is not None
            state = state.replace(context=turns.context[:, -1:])
            passes.append((turns.replace(context=None), self._scorer.measure(queries)))
            present.append(torch.ones_like(turns.own) if turns.present is None else turns.present)
        answer, counted = state.turns.new_tensor(answers), torch.cat(present, 1)
        weights = counted * (aim.every_turn * (answer > 0) / counted.sum(1)).unsqueeze(1)
        # A conversation that has ended keeps its last beliefs.
        weights[:, -1] += torch.where(answer > 0, aim.last_turn, aim.removed)
        return Lesson(described, passes, answer, weights * share)


@torch.inference_mode(False)
def descend(
    courses: Sequence[Course],
    steps: int,
    progress: Callable[[float], None],
    fixed: Collection[str] = (),
) -> tuple[ModelConfig, float, float]:
    """The fitted settings, and minus the loss before and after. Every course has an equal say."""
    offsets: nn.Module = courses[0].model.rule.parameters().to(courses[0].model.spread)
    for course in courses:
        course.model.offsets = offsets
    for name, offset in offsets.named_parameters():
        offset.requires_grad_(name not in fixed and name not in courses[0].model.rule.structural)
    moving: list[Tensor] = [offset for offset in offsets.parameters() if offset.requires_grad]
    optimiser = torch.optim.Adam(moving, _LEARNING_RATE, betas=(0.8, 0.95))
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / _WARM_UP, 1) * (1 - step / steps)
    )
    # A pull toward the starting settings, which matters where episodes are few.
    restraint = _RESTRAINT * (1 + 100 / sum(course.episodes for course in courses))
    with torch.enable_grad(), full_precision(), memory_explained():
        before = _whole_loss(courses)
        for step, *lessons in zip(range(steps), *map(_endless, courses), strict=False):
            optimiser.zero_grad()
            for course, lesson in zip(courses, lessons, strict=True):
                (course.loss(lesson) / len(courses)).backward()
            (restraint * torch.stack(moving).square().sum()).backward()
            nn.utils.clip_grad_norm_(moving, 1.0)
            optimiser.step()
            schedule.step()
            progress((step + 1) / steps)
        return courses[0].model.trained_config(), -before, -_whole_loss(courses)


def _endless(course: Course) -> Iterator[Lesson]:
    shuffler = random.Random(course.seed)
    while True:
        yield from shuffler.sample(course.lessons, len(course.lessons))


@torch.no_grad()
def _whole_loss(courses: Sequence[Course]) -> float:
    return fmean(fmean(float(each.loss(lesson)) for lesson in each.lessons) for each in courses)
