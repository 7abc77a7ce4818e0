"""What is kept of one system's answers on one episode: enough for every metric and plot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scain_torch.experiments.dataset import Episode

_DIGITS = 6


@dataclass(frozen=True)
class Score:
    """The lists have an entry a turn."""

    episode: int
    label: str
    """The word and its sense. Episodes with one label may share text, so they resample together."""
    gold: list[float]
    """Confidence in the right sense."""
    right: list[float]
    """Whether the top known sense is right; a tie shares the credit."""
    top: list[float]
    """Confidence in the top label, `<new>` included."""
    top_right: list[float]
    brier: list[float]
    ends_new: bool
    novelty: float
    """How new the sense seems at the end, on any scale."""
    removed_gold: list[float] | None
    """With the right sense removed: confidence in `<new>`. None for a system that has none."""
    removed_novelty: float
    human: list[float | None] | None
    """A listener's confidence in the right sense, where it was recorded."""


@dataclass(frozen=True)
class Answers:
    """Confidences [T, S] in the known senses, those in `<new>` [T], and the final novelty."""

    known: NDArray[np.float64]
    new: NDArray[np.float64] | None
    novelty: float


def score(episode: Episode, gold: int, answers: Answers, removed: Answers) -> Score:
    new = np.zeros(len(answers.known)) if answers.new is None else answers.new
    every = np.column_stack([answers.known, new])
    turns = episode.conversation.turns
    human = [turn.human.get(episode.sense, 0.0) if turn.human else None for turn in turns]
    return Score(
        episode=episode.number,
        label=f"{episode.word}/{episode.sense}",
        gold=_rounded(every[:, gold]),
        right=_rounded(_credit(answers.known, gold)),
        top=_rounded(every.max(1)),
        top_right=_rounded(_credit(every, gold)),
        brier=_rounded(np.square(every - np.eye(every.shape[1])[gold]).sum(1)),
        ends_new=bool(new[-1] > answers.known[-1].max()),
        novelty=answers.novelty,
        removed_gold=None if removed.new is None else _rounded(removed.new),
        removed_novelty=removed.novelty,
        human=human if any(share is not None for share in human) else None,
    )


def _credit(confidence: NDArray[np.float64], gold: int) -> NDArray[np.float64]:
    leading = confidence >= confidence.max(1, keepdims=True) * (1 - 1e-6)
    credit: NDArray[np.float64] = leading[:, gold] / leading.sum(1)
    return credit


def _rounded(values: NDArray[np.float64]) -> list[float]:
    rounded: list[float] = values.round(_DIGITS).tolist()
    return rounded
