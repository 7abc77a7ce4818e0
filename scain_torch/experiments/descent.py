"""Fitting by gradient, through the filter, on both of the paper's tasks."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import zip_longest

import torch
from torch import Tensor, nn

from scain_torch.errors import memory_explained
from scain_torch.experiments.dataset import Dataset
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.hardware import full_precision
from scain_torch.filter.model import SCAIN
from scain_torch.filter.rule import Shape
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.plan import Stretch
from scain_torch.tracking.progress import begin

STEPS = 80

_LEARNING_RATE = 0.15
_WARM_UP = 12
_TURNS_A_STEP = 600
_LONGEST_EPISODE = 256
_TOLERATED = 1.5
"""A log loss beyond this grows as its logarithm, so that one odd episode has little say."""
_LAST_TURN = 0.5
_REMOVED = 0.35
_RESTRAINT = 0.0005
# It is built into the descriptions' tables, which are made once.
_FIXED = ("neighbour_sharpness",)


class Course:
    """A set's episodes as ids, each twice: as it is, and with its sense removed."""

    def __init__(self, engine: Engine, dataset: Dataset) -> None:
        inventory, without = dataset.inventory, cache(dataset.inventory.without_sense)
        requests, self._answers = [], []
        for episode in dataset.episodes:
            word, conversation = episode.word, episode.conversation
            turns = conversation.turns[:_LONGEST_EPISODE]
            for senses in (inventory, without(word, episode.sense)):
                requests.append((begin(senses, word, conversation.origin), turns))
            self._answers += [1 + list(inventory[word]).index(episode.sense), 0]
        with engine.planning(requests) as plan:
            self._plan = plan
        like, spread = engine.model.spread, engine.vocabulary.general.spread
        self.model = SCAIN(engine.model.dimensions, engine.config, spread=spread, trainable=True)
        self.model.to(like)
        self.episodes = len(dataset.episodes)
        self.batch_size = max(_TURNS_A_STEP * len(requests) // len(plan.script.turns), 1)

    def loss(self, episodes: Sequence[int]) -> Tensor:
        """The mean log loss over turns and at the last, and at the last with the sense removed."""
        rows = [2 * episode + task for episode in episodes for task in (0, 1)]
        belief, present = self._belief([self._plan.stretches[row] for row in rows])
        answers = torch.tensor([self._answers[row] for row in rows], device=present.device)
        right = belief.take_along_dim(answers[:, None, None], 2)[..., 0].clamp_min(-1e4)
        losses = _TOLERATED * (-right / _TOLERATED).log1p()
        mean = (losses * present).sum(1) / present.sum(1)
        # A conversation that has ended keeps its last confidences.
        known, removed = losses[:, -1].view(-1, 2).unbind(1)
        return (mean[::2] + _LAST_TURN * known + _REMOVED * removed).mean()

    def _belief(self, stretches: list[list[Stretch]]) -> tuple[Tensor, Tensor]:
        """Log-confidences at every turn [B, T, S], and which turns [B, T] exist."""
        model, state, beliefs, present = self.model, None, [], []
        most = max(len(each[0].words[0].senses) for each in stretches)
        _, words, senses = model.rule.sizes.shape([most], Shape())
        for due in zip_longest(*stretches):
            ended = (Stretch(0, 0, each[0].words) for each in stretches)
            block = [stretch or none for stretch, none in zip(due, ended, strict=True)]
            said = self._plan.script.said(block, words, senses).to(model.spread.device)
            if state is None:
                vectors, known, coverage = self._plan.script.table.describe(said.senses)
                state = model.start(vectors, known, coverage=coverage)
            state, _, _, belief, _ = model.trace(state, self._plan.script.table.look_up(said))
            assert belief is not None
            beliefs.append(belief[:, :, 0])
            present.append(torch.ones_like(said.own) if said.present is None else said.present)
        return torch.cat(beliefs, 1), torch.cat(present, 1)


def descend(
    sets: Sequence[tuple[Engine, Dataset]], steps: int, progress: Callable[[float], None]
) -> tuple[ModelConfig, float, float]:
    """The fitted settings, and minus the loss before and after. Every set has an equal say."""
    with torch.inference_mode(False), torch.enable_grad(), full_precision(), memory_explained():
        courses = [Course(engine, dataset) for engine, dataset in sets]
        offsets: nn.Module = courses[0].model.offsets
        for course in courses:
            course.model.offsets = offsets
        moving: list[Tensor] = [
            value for name, value in offsets.named_parameters() if name not in _FIXED
        ]
        before = _whole_loss(courses)
        optimiser = torch.optim.Adam(moving, _LEARNING_RATE, betas=(0.8, 0.95))
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / _WARM_UP, 1) * (1 - step / steps)
        )
        shuffler = random.Random(sets[0][0].run.seed)
        for step, *batches in zip(
            range(steps), *(_batches(c, shuffler) for c in courses), strict=False
        ):
            optimiser.zero_grad()
            for course, batch in zip(courses, batches, strict=True):
                (course.loss(batch) / len(courses)).backward()
            # A pull toward the starting settings, which matters where episodes are few.
            restraint = _RESTRAINT * (1 + 100 / sum(course.episodes for course in courses))
            (restraint * torch.stack(moving).square().sum()).backward()
            nn.utils.clip_grad_norm_(moving, 1.0)
            optimiser.step()
            schedule.step()
            progress((step + 1) / steps)
        return courses[0].model.trained_config(), -before, -_whole_loss(courses)


def _batches(course: Course, shuffler: random.Random) -> Iterator[list[int]]:
    count = -(-course.episodes // course.batch_size)
    while True:
        order = shuffler.sample(range(course.episodes), course.episodes)
        yield from (order[start::count] for start in range(count))


@torch.no_grad()
def _whole_loss(courses: Sequence[Course]) -> float:
    total = 0.0
    for course in courses:
        for start in range(0, course.episodes, course.batch_size):
            batch = range(start, min(start + course.batch_size, course.episodes))
            total += float(course.loss(batch)) * len(batch) / course.episodes
    return total / len(courses)
