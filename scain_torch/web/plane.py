"""The map: landmarks and the context's path, projected from scaled angles onto a plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor

from scain_torch.filter.sphere import difference, to_sphere
from scain_torch.inventory import NEW
from scain_torch.tracking.tracker import Tracker


class Landmark(NamedTuple):
    sense: str
    angles: Tensor
    variance: float


def survey(tracker: Tracker) -> tuple[Tensor, dict[str, list[Landmark]]]:
    """The best particle's context [A] now, and the landmarks of each word that is listening."""
    state, model = tracker.state, tracker.model
    assert state is not None
    best, metric = model.best(state), model.metric
    described = to_sphere(state.sense_vectors[0], metric).cpu()
    # The beliefs end with the listening words, in the state's order.
    listening = list(tracker.beliefs)[::-1][: int(state.active.sum())][::-1]
    words = {}
    for slot, word in enumerate(listening):
        names = [NEW, *tracker.inventory[word]]
        marks = {
            name: Landmark(name, described[slot, place], model.rule.sense_variance)
            for place, name in enumerate(names[1:], 1)
        }
        # Only the sense that the particle holds has been observed, and `<new>` has no other place.
        if (held := int(best.senses[0, slot])) >= 0:
            mean, variance = (part[0, slot].cpu() for part in best.sense_landmarks)
            marks[names[held]] = Landmark(names[held], mean, float(variance))
        words[word] = list(marks.values())
    return to_sphere(best.context[0], metric).cpu(), words


def project(landmarks: Sequence[Landmark], contexts: Sequence[Tensor]) -> dict[str, Any]:
    """The axes are orthonormal, so a landmark's spread is its standard deviation there too."""
    points = torch.stack([*(mark.angles for mark in landmarks), *contexts]).double()
    known = max(sum(mark.sense != NEW for mark in landmarks), 1)
    points = difference(points, points[0])
    points = points - points[:known].mean(0)
    # The known senses choose the axes, so that the map holds still as the talk goes on.
    axes = _main_directions(points[:known], 2)
    axes = torch.cat([axes, _main_directions(points - points @ axes.T @ axes, 2 - len(axes))])
    flat = torch.nn.functional.pad(points @ axes.T, (0, 2 - len(axes)))
    places = flat.round(decimals=3).tolist()
    return {
        "landmarks": [
            {"sense": mark.sense, "at": at, "spread": round(mark.variance**0.5, 3)}
            for mark, at in zip(landmarks, places, strict=False)
        ],
        "path": places[len(landmarks) :],
    }


def _main_directions(points: Tensor, most: int) -> Tensor:
    if not most:
        return points[:0]
    _, sizes, directions = torch.linalg.svd(points, full_matrices=False)
    directions = directions[sizes > 1e-6][:most]
    # A direction's sign is arbitrary. The first point that lies well along it settles that.
    along = points @ directions.T
    first = (along.abs() > 0.1 * along.abs().amax(0)).int().argmax(0, True)
    return directions * -along.gather(0, first).sign().T
