"""Metrics over episodes, with bootstrap intervals. docs/results.md defines them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.experiments.scores import Score

BINS = 10
_RESAMPLES = 1000
_DIGITS = 4

Array = NDArray[np.float64]


class Agreement(NamedTuple):
    precision: float
    recall: float
    f1: float


def summarise(scores: Sequence[Score]) -> dict[str, Any]:
    """Every metric of one system. Most have a 95% interval under "intervals"."""
    scores = sorted(scores, key=lambda score: score.episode)
    weights = _bootstrap_weights([score.label for score in scores])
    values = {name: weights @ each / weights.sum(1) for name, each in _by_episode(scores).items()}
    values["auroc"] = auroc(
        np.array([score.novelty for score in scores]),
        np.array([score.removed_novelty for score in scores]),
        weights,
    )
    values["calibration_error"] = _calibration_error(calibration_bins(scores), weights)
    values["final_calibration_error"] = _calibration_error(calibration_bins(scores, -1), weights)
    values |= _rank_agreement(scores, weights)
    summary: dict[str, Any] = {"episodes": len(scores)}
    summary |= {name: round(float(value[0]), _DIGITS) for name, value in values.items()}
    summary["intervals"] = {
        name: np.nanpercentile(value[1:], [2.5, 97.5]).round(_DIGITS).tolist()
        for name, value in values.items()
    }
    summary["accuracy_by_turn"] = (
        by_turn([score.right for score in scores])[0].round(_DIGITS).tolist()
    )
    return summary | _against_humans(scores)


def by_turn(curves: Sequence[Sequence[float | None]]) -> tuple[Array, Array]:
    """The mean and standard deviation at each turn, over the curves that have a value there."""
    table = np.full((len(curves), max(map(len, curves))), np.nan)
    for row, curve in zip(table, curves, strict=True):
        row[: len(curve)] = np.array(curve, float)
    masked = np.ma.masked_invalid(table)
    return masked.mean(0).filled(np.nan), masked.std(0).filled(np.nan)


def calibration_bins(scores: Sequence[Score], start: int = 0) -> Array:
    """Each episode's turns, summed confidence and right answers [E, 3, BINS], by top confidence.

    Only the turns from `start` on count, so -1 means the last alone.
    """
    bins = np.zeros((len(scores), 3, BINS))
    for row, score in zip(bins, scores, strict=True):
        top, right = score.top[start:], score.top_right[start:]
        place = np.minimum((np.array(top) * BINS).astype(int), BINS - 1)
        row[:] = [np.bincount(place, each, BINS) for each in (None, top, right)]
    return bins


def auroc(negative: Array, positive: Array, weights: Array) -> Array:
    """The chance [R] that a positive outranks a negative, for each row of episode weights."""
    order = np.argsort(negative)
    passed = np.pad(weights[:, order].cumsum(1), ((0, 0), (1, 0)))
    below = passed[:, negative[order].searchsorted(positive, "left")]
    up_to = passed[:, negative[order].searchsorted(positive, "right")]
    area: Array = (weights * (below + up_to) / 2).sum(1) / weights.sum(1) ** 2
    return area


def spearman(pairs: Array, weights: Array) -> float:
    """Rank correlation of pairs [N, 2] that count `weights` [N] times; NaN if a side is flat."""
    if not weights.any():
        return np.nan
    ranks = np.empty_like(pairs)
    for side in range(2):
        place = np.unique(pairs[:, side], return_inverse=True)[1]
        tied = np.bincount(place, weights)
        ranks[:, side] = (tied.cumsum() - tied / 2)[place] - weights.sum() / 2
    moments = ranks.T @ (ranks * weights[:, None])
    spread = np.sqrt(moments[0, 0] * moments[1, 1])
    return float(moments[0, 1] / spread) if spread else np.nan


def agreement(model: Sequence[bool], human: Sequence[bool]) -> Agreement:
    """The episodes that the model gets right, scored against those that a person gets right."""
    both = sum(mine and theirs for mine, theirs in zip(model, human, strict=True))
    chosen, wanted = sum(model), sum(human)
    return Agreement(both / (chosen or 1), both / (wanted or 1), 2 * both / (chosen + wanted or 1))


def _by_episode(scores: Sequence[Score]) -> dict[str, Array]:
    columns = {
        "accuracy": [np.mean(score.right) for score in scores],
        "first_accuracy": [score.right[0] for score in scores],
        "final_accuracy": [score.right[-1] for score in scores],
        "majority": [score.gold[-1] > 0.5 for score in scores],
        "brier": [np.mean(score.brier) for score in scores],
    }
    if removed := [score.removed_gold for score in scores if score.removed_gold]:
        columns["new_majority"] = [curve[-1] > 0.5 for curve in removed]
        columns["false_new"] = [score.ends_new for score in scores]
    return {name: np.array(column, float) for name, column in columns.items()}


def _calibration_error(bins: Array, weights: Array) -> Array:
    turns, confidence, correct = np.tensordot(weights, bins, 1).swapaxes(0, 1)
    error: Array = np.abs(confidence - correct).sum(1) / turns.sum(1)
    return error


def _rank_agreement(scores: Sequence[Score], weights: Array) -> dict[str, Array]:
    """Nothing where it is undefined, as for a system whose confidences are all equal."""
    by_episode = [score.human_pairs or [] for score in scores]
    pairs = np.array([pair for each in by_episode for pair in each], float)
    sizes = list(map(len, by_episode))
    if np.isnan(spearman(pairs, weights[0].repeat(sizes))):
        return {}
    return {"human_spearman": np.array([spearman(pairs, row.repeat(sizes)) for row in weights])}


def _bootstrap_weights(labels: list[str]) -> Array:
    """How often each episode is drawn [1 + R, E]. Row 0 is the data as it is."""
    kinds, kind = np.unique(labels, return_inverse=True)
    even = np.full(len(kinds), 1 / len(kinds))
    drawn = np.random.default_rng(0).multinomial(len(kinds), even, _RESAMPLES)
    return np.vstack([np.ones(len(labels)), drawn[:, kind]])


def _against_humans(scores: Sequence[Score]) -> dict[str, float]:
    rated = [score for score in scores if score.human]
    if not rated:
        return {}
    last = [[share for share in score.human or () if share is not None][-1] for score in rated]
    human = [share > 0.5 for share in last]
    tasks = {"human_": [score.gold[-1] > 0.5 for score in rated]}
    if removed := [score.removed_gold for score in rated if score.removed_gold]:
        tasks["human_new_"] = [curve[-1] > 0.5 for curve in removed]
    return {
        "human_episodes": len(rated),
        "human_majority": round(float(np.mean(human)), _DIGITS),
    } | {
        prefix + name: round(value, _DIGITS)
        for prefix, model in tasks.items()
        for name, value in agreement(model, human)._asdict().items()
    }
