"""What is kept of one system's answers on one episode: enough for every metric and plot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scain_torch.experiments.dataset import Episode

_DIGITS = 6


@dataclass(frozen=True)
class Score:
    """The lists have an entry a turn, but for `human_pairs`."""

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
    human_pairs: list[list[float]] | None = None
    """For each known sense, the system's share and the listener's, at the last turn with both."""


@dataclass(frozen=True)
class Answers:
    """Confidences [T, S] in the known senses, those in `<new>` [T], and the final novelty."""

    known: NDArray[np.float64]
    new: NDArray[np.float64] | None
    novelty: float
    first_wins_ties: bool = False
    """Otherwise the senses that tie share the credit."""


def score(episode: Episode, gold: int, answers: Answers, removed: Answers) -> Score:
    new = np.zeros(len(answers.known)) if answers.new is None else answers.new
    every = np.column_stack([answers.known, new])
    turns = episode.conversation.turns
    human = [turn.human.get(episode.sense, 0.0) if turn.human else None for turn in turns]
    return Score(
        episode=episode.number,
        label=f"{episode.word}/{episode.sense}",
        gold=_rounded(every[:, gold]),
        right=_rounded(_credit(answers.known, gold, answers.first_wins_ties)),
        top=_rounded(every.max(1)),
        top_right=_rounded(_credit(every, gold, answers.first_wins_ties)),
        brier=_rounded(np.square(every - np.eye(every.shape[1])[gold]).sum(1)),
        ends_new=bool(new[-1] > answers.known[-1].max()),
        novelty=answers.novelty,
        removed_gold=None if removed.new is None else _rounded(removed.new),
        removed_novelty=removed.novelty,
        human=human if any(share is not None for share in human) else None,
        human_pairs=_human_pairs(episode, answers.known),
    )


def _human_pairs(episode: Episode, known: NDArray[np.float64]) -> list[list[float]] | None:
    """Both sides are scaled to sum to 1 without `<new>`, which a baseline does not have."""
    turns = episode.conversation.turns
    rated = [(row, turn.human) for row, turn in zip(known, turns, strict=False) if turn.human]
    if not rated or len(episode.senses) != known.shape[1]:
        return None
    mine, human = rated[-1]
    theirs = np.array([human.get(sense, 0.0) for sense in episode.senses])
    if not theirs.any():
        return None
    mine = mine if mine.any() else np.ones_like(mine)
    return [_rounded(pair) for pair in np.column_stack([mine / mine.sum(), theirs / theirs.sum()])]


def _credit(confidence: NDArray[np.float64], gold: int, first_wins: bool) -> NDArray[np.float64]:
    leading = confidence >= confidence.max(1, keepdims=True) * (1 - 1e-6)
    if first_wins:
        leading &= leading.cumsum(1) == 1
    credit: NDArray[np.float64] = leading[:, gold] / leading.sum(1)
    return credit


def _rounded(values: NDArray[np.float64]) -> list[float]:
    rounded: list[float] = values.round(_DIGITS).tolist()
    return rounded
