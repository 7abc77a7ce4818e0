"""Finding, in the talk that went to one sense, a meaning that its description does not fit."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from scain_torch.adapting.mixture import Array, Component, Mixture
from scain_torch.learned import Usage

FEWEST = 3
_APART = 0.35
"""The squared distance between two meanings' talk, over the variance within each."""
_MISFIT = 0.8
"""How much worse a description fits the second, in standard deviations."""
_CLEARLY = 2.0
"""The standard errors by which a trade must improve the fit. Bare names often tie."""
_TRIES = 6


def with_splits(
    mixture: Mixture, components: list[Component], shares: Array, width: float
) -> tuple[list[Component], Array]:
    """A part that is split off goes to an unheard sense that fits it, or becomes a proposal."""
    fits = np.array([episode.fit for episode in mixture.episodes])
    free = ~mixture.sure | (mixture.beliefs.argmax(1) == 0)
    for _ in range(_TRIES):
        owner = np.column_stack([shares, 1 - shares.sum(1)]).argmax(1)
        found = (
            _split(mixture, np.flatnonzero((owner == column) & free), components[column:], fits)
            for column in range(len(components) + 1)
        )
        splits = [split for split in found if split]
        if not splits:
            break
        part = max(splits, key=lambda split: split[0])[1]
        column = _unheard_sense(components, shares, fits, part)
        if column is None:
            column, components = len(components), [*components, Component(Usage(), width, None)]
            shares = np.pad(shares, [(0, 0), (0, 1)])
        shares[part] = np.eye(len(components))[column]
        shares = mixture.shares(components, shares)
    return components, shares


def renamed(mixture: Mixture, components: list[Component], shares: Array) -> Array:
    """Let senses that are heard for the first time trade their talk, if it clearly fits better."""
    free = [
        column
        for column, each in enumerate(components)
        if each.sense and not each.usage.conversations and shares[:, column].sum() >= FEWEST - 0.5
        if shares[mixture.sure, column].sum() < 0.5
    ]
    fits = np.array([episode.fit for episode in mixture.episodes])[:, free]
    groups = shares[:, free] / shares[:, free].sum(0)
    talk, senses = linear_sum_assignment(groups.T @ fits, maximize=True)
    gains = fits[:, senses] - fits[:, talk]
    gain = (groups * gains).sum(0)
    if gain.sum() <= _CLEARLY * np.linalg.norm(groups * (gains - gain)):
        return shares
    traded = shares.copy()
    traded[:, np.array(free, int)[senses]] = shares[:, np.array(free, int)[talk]]
    return traded


def _split(
    mixture: Mixture, members: NDArray[np.intp], owners: list[Component], fits: Array
) -> tuple[float, NDArray[np.intp]] | None:
    """How far apart the halves of these episodes are, and the one that should leave `owners[0]`."""
    if not owners:
        # Unexplained talk is a proposal as it stands, if it is unlike the rest.
        rest = np.setdiff1d(np.arange(len(fits)), members)
        apart = _apart(mixture, members, rest) if len(members) >= FEWEST else 0
        return (apart, members) if apart > _APART else None
    if len(members) < 2 * FEWEST:
        return None
    first, second = _halves(mixture, members)
    if min(len(first), len(second)) < FEWEST or (apart := _apart(mixture, first, second)) < _APART:
        return None
    if (sense := owners[0].sense) is None:
        return apart, min(first, second, key=len)
    lead = _lead(fits[first, sense - 1], fits[second, sense - 1])
    return (apart, second if lead > 0 else first) if abs(lead) > _MISFIT else None


def _halves(mixture: Mixture, members: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
    """Two-means, from the direction in which they vary most."""
    points, weight = mixture.offsets[members], 1 / mixture.noise[members]
    centred = points - weight @ points / weight.sum()
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12
    side = np.linalg.eigh(centred @ centred.T)[1][:, -1] > 0
    for _ in range(5):
        if side.all() or not side.any():
            break
        one, two = (np.average(points[half], 0, weight[half]) for half in (side, ~side))
        side = (points - (one + two) / 2) @ (one - two) > 0
    return members[side], members[~side]


def _apart(mixture: Mixture, first: NDArray[np.intp], second: NDArray[np.intp]) -> float:
    """Less what the noise in so few episodes would give by itself."""
    if not len(second):
        return np.inf
    groups = [(mixture.offsets[each], 1 / mixture.noise[each]) for each in (first, second)]
    means = [np.average(points, 0, weight) for points, weight in groups]
    scatter = sum(w @ np.square(p - m).sum(1) for (p, w), m in zip(groups, means, strict=True))
    count = len(first) + len(second)
    within = scatter / sum(weight.sum() for _, weight in groups) * count / max(count - 2, 1)
    return float(
        np.square(means[0] - means[1]).sum() / (within + 1e-9) - 2 / len(first) - 2 / len(second)
    )


def _lead(first: Array, second: Array) -> float:
    spread = np.sqrt(
        (first.var() * len(first) + second.var() * len(second))
        / max(len(first) + len(second) - 2, 1)
    )
    return float((first.mean() - second.mean()) / (spread + 1e-9))


def _unheard_sense(
    components: list[Component], shares: Array, fits: Array, part: NDArray[np.intp]
) -> int | None:
    """The column of a listed sense that fits `part` better than it does any talk that it has."""
    rest, leads = np.setdiff1d(np.arange(len(fits)), part), {}
    for column, component in enumerate(components):
        if component.sense is None or component.usage.conversations >= FEWEST or not len(rest):
            continue
        held = rest[shares[rest, column] > 0.5]
        fit = fits[:, component.sense - 1]
        if len(held) < FEWEST:
            leads[column] = _lead(fit[part], fit[rest])
    best = max(leads, key=leads.__getitem__, default=None)
    return best if best is not None and leads[best] > 0 else None
