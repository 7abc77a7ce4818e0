"""EM for the Kalman noise: each angle of a landmark is a random walk seen through noise."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor


class KalmanNoise(NamedTuple):
    prior_variance: float
    process_variance: float
    observation_variance: float


def fit_kalman_noise(
    offsets: Tensor, seen: Tensor, start: KalmanNoise, iterations: int = 50
) -> KalmanNoise:
    """The noise that makes the observations most likely.

    `offsets` [L, T, A] are L landmarks' observations less their first means. `seen` [L, T] marks
    those that exist; they come first.
    """
    offsets = offsets.double() * seen[..., None]
    noise = start
    for _ in range(iterations):
        mean, variance, lagged = _smooth(offsets, seen, noise)
        # Place 0 is the landmark before its first observation.
        moved = (mean[:, 1:] - mean[:, :-1]).square().mean(-1)
        moved = moved + variance[:, 1:] + variance[:, :-1] - 2 * lagged
        missed = (offsets - mean[:, 1:]).square().mean(-1) + variance[:, 1:]
        first = mean[:, 0].square().mean(-1) + variance[:, 0]
        estimates = (first[seen[:, 0]], moved[seen], missed[seen])
        noise = KalmanNoise(*(max(float(values.mean()), 1e-9) for values in estimates))
    return noise


def _smooth(offsets: Tensor, seen: Tensor, noise: KalmanNoise) -> tuple[Tensor, Tensor, Tensor]:
    """Rauch-Tung-Striebel means [L, T + 1, A], variances [L, T + 1] and lag-one covariances."""
    means = [torch.zeros_like(offsets[:, 0])]
    variances = [offsets.new_full((len(offsets),), noise.prior_variance)]
    for time in range(offsets.shape[1]):
        predicted = variances[-1] + noise.process_variance
        gain = predicted / (predicted + noise.observation_variance) * seen[:, time]
        means.append(torch.lerp(means[-1], offsets[:, time], gain[:, None]))
        variances.append((1 - gain) * predicted)
    lagged = []
    for time in reversed(range(offsets.shape[1])):
        predicted = variances[time] + noise.process_variance
        pull = variances[time] / predicted
        lagged.append(pull * variances[time + 1])
        means[time] = torch.lerp(means[time], means[time + 1], pull[:, None])
        variances[time] = variances[time] + pull.square() * (variances[time + 1] - predicted)
    return torch.stack(means, 1), torch.stack(variances, 1), torch.stack(lagged[::-1], 1)
