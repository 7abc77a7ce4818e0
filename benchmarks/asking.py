"""What asking gains, and how seldom it is needed: python -m benchmarks.asking data=DIR"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from copy import copy
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Options, run_parts, show
from scain_torch import Tracker, TrackerPool
from scain_torch.experiments.dataset import Dataset, Episode, load_dataset
from scain_torch.experiments.plots import figure
from scain_torch.inventory import NEW
from scain_torch.tracking.questions import ASK_COST

COSTS = (0.4, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05, 0.02, 0.01, 0.0)
_DEFAULTS = ("sets=[coarsewsd20,acronyms]", "plot=docs/figures/asking.png")


class Trial(NamedTuple):
    """One first turn. A sense is right if it is on top, with `<new>` competing."""

    before: bool
    after: bool
    """Once its best question has been answered."""
    costs: frozenset[float]
    """Those at which that question is asked."""


class Point(NamedTuple):
    asked: float
    accuracy: float
    at_random: float
    """What is expected of asking the same questions in as many episodes, chosen blindly."""


def _trials(options: Options, dataset: Dataset) -> list[Trial]:
    pool = TrackerPool(
        dataset.inventory, None, options.vectors, encoder=options.encoder, device=options.device
    )
    trials = []
    for episode in dataset.episodes:
        tracker, first = pool.join(episode.number, episode.word), episode.conversation.turns[0]
        (tracker.say if first.own else tracker.hear)(first.text)
        costs = frozenset(cost for cost in {*COSTS, ASK_COST} if tracker.question(cost))
        trials.append(Trial(_right(tracker, episode), _answered(copy(tracker), episode), costs))
        pool.leave(episode.number)
    return trials


def _right(tracker: Tracker, episode: Episode) -> bool:
    belief = tracker.beliefs[episode.word]
    return max(belief, key=belief.__getitem__) == episode.sense


def _answered(tracker: Tracker, episode: Episode) -> bool:
    if question := tracker.question(0):
        tracker.say(question.text)
        if question.sense == NEW:
            gloss = tracker.inventory[episode.word][episode.sense].gloss
            tracker.hear(f"I mean {gloss or episode.sense.replace('_', ' ')}")
        else:
            tracker.hear("yes" if question.sense == episode.sense else "no")
    return _right(tracker, episode)


def _point(trials: Sequence[Trial], cost: float) -> Point:
    asked = fmean(cost in trial.costs for trial in trials)
    accuracy = fmean(trial.after if cost in trial.costs else trial.before for trial in trials)
    never, always = np.mean([(trial.before, trial.after) for trial in trials], 0)
    return Point(asked, accuracy, never + asked * (always - never))


def _plot(curves: dict[str, dict[float, Point]], path: str) -> None:
    with figure(path, 4.5 * len(curves), 3.4) as canvas:
        panels = canvas.subplots(1, len(curves), squeeze=False)[0]
        for axes, (name, curve) in zip(panels, curves.items(), strict=True):
            asked, accuracy, at_random = zip(*curve.values(), strict=True)
            axes.plot(asked, accuracy, ".-", label="by expected gain")
            axes.plot(asked, at_random, "--", color="grey", label="at random")
            axes.plot(*curve[ASK_COST][:2], "o", color="C3", label=f"the default cost, {ASK_COST}")
            axes.set(title=name, xlabel="share of episodes asked", ylabel="accuracy", xlim=(0, 1))
        panels[0].legend(frameon=False, loc="lower right")


def asking(options: Options) -> None:
    costs, curves = sorted({np.inf, *COSTS, ASK_COST}, reverse=True), {}
    for folder in options.folders():
        trials = _trials(options, load_dataset(folder, options.split))
        curves[folder.name] = {cost: _point(trials, cost) for cost in costs}
    rows = [
        [
            "never" if cost == np.inf else f"{cost:g}" + " (default)" * (cost == ASK_COST),
            *(" / ".join(f"{value:.3f}" for value in curve[cost]) for curve in curves.values()),
        ]
        for cost in costs
    ]
    title = "First turns: share asked / accuracy after one answer / that of asking at random"
    show(title, ["cost", *curves], rows)
    _plot(curves, options.plot)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({"asking": asking}, [*_DEFAULTS, *(sys.argv[1:] if arguments is None else arguments)])


if __name__ == "__main__":
    main()
