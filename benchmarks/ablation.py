"""What each setting of the default model earns on dev: python -m benchmarks.ablation data=DIR

Each is taken out in turn, and nothing is fitted again. Those that act only on several words, on
adapted senses or beside an encoder are measured by `abilities`, `adapting` and `figures`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
import torch

from benchmarks import ship
from benchmarks.harness import Options, run_parts, show
from scain_torch import SCAIN, PosteriorConfig
from scain_torch.experiments.descent import Course
from scain_torch.filter.default.rule import PosteriorRule

_ZERO = """closeness topic_share topic_sharpness neighbour_share neighbour_sharpness exact_share
exact_by_spread match_share sibling_share novelty novelty_by_coverage
novelty_by_thinness novelty_by_spread new_rise
rise_by_words new_prior switch_rate early_switch switch_decay
drift_rate settling aside_rate return_rate own_rate other_rate offer_declined offer_accepted
repair_trust repair_margin repair_switch"""
_ONE = """evidence_scale thin_scale thin_closeness thin_switch thin_exact thin_drift thin_unnamed
thin_rise bare_doubt"""
WITHOUT: dict[str, Any] = {
    **dict.fromkeys(_ZERO.split(), 0.0),
    **dict.fromkeys(_ONE.split(), 1.0),
    **dict.fromkeys(("turn_saturation", "turn_bound"), 1e6),
    **dict.fromkeys(("repair", "definitions"), False),
    "thin_size": 1e-6,
    "stop_frequency": 1.0,
}
"""The value at which each does nothing."""
_SHAPE_THE_LESSONS = {*PosteriorRule.structural, "repair", "definitions", "stop_frequency"}


@torch.no_grad()
def _figures(course: Course, config: PosteriorConfig) -> tuple[float, float]:
    """The loss that the shipped settings were fitted to, and the accuracy at the last turn."""
    model = course.model
    course.model = SCAIN(model.dimensions, config, spread=float(model.spread)).to(model.spread)
    losses, right = [], []
    for lesson in course.lessons:
        beliefs, known = course.beliefs(lesson), lesson.answers > 0
        losses.append(float(course.loss(lesson, beliefs)))
        right += (beliefs[:, -1, 1:].argmax(1) + 1 == lesson.answers)[known].tolist()
    return fmean(losses), fmean(right)


def settings(options: Options) -> None:
    shipped, rows = PosteriorConfig(), list[list[Any]]()
    usual = ship.courses(options, shipped, None)
    whole = np.array([_figures(course, shipped) for _, course in usual])
    for name, value in WITHOUT.items():
        config = replace(shipped, **{name: value})
        made = ship.courses(options, config, None) if name in _SHAPE_THE_LESSONS else usual
        loss, accuracy = (np.array([_figures(course, config) for _, course in made]) - whole).T
        rows.append([name, loss.mean(), loss.max(), accuracy.mean(), accuracy.min()])
    rows.sort(key=lambda row: -row[1])
    cells = [[name, *(f"{change:+.4f}" for change in changes)] for name, *changes in rows]
    loss, accuracy = whole.mean(0)
    title = f"Changes from a loss of {loss:.3f} and an accuracy of {accuracy:.3f}"
    show(title, ["without", "loss", "worst set's", "accuracy", "worst set's"], cells)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({"settings": settings}, arguments)


if __name__ == "__main__":
    main()
