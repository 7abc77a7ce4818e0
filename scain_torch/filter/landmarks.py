"""Gaussian landmarks in n-sphere coordinates: their Kalman update, and distances to them."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from scain_torch.filter.config import PaperConfig
from scain_torch.filter.sphere import difference, squared_distances, wrap_longitude_


class Landmarks(NamedTuple):
    """Means [..., A] and variances [...] in scaled angles.

    The metric makes the noise the same along every angle, so one number holds the diagonal.
    """

    mean: Tensor
    variance: Tensor

    def covariance(self, metric: Tensor) -> Tensor:
        """The diagonal [..., A] of each covariance, in squared radians."""
        return self.variance[..., None] / metric.square()


def kalman_update(
    prior: Landmarks, observed: Tensor, seen: Tensor, config: PaperConfig
) -> Landmarks:
    """Predict and correct the landmarks that are `seen` [...] at angles `observed` [..., A]."""
    if not config.kalman:
        seen = torch.zeros_like(seen)
    innovation = difference(observed, prior.mean)
    predicted = prior.variance + config.process_variance
    gain = predicted / (predicted + config.observation_variance)
    variance = gain * config.observation_variance
    if config.innovation_share:
        # A plain Kalman variance ignores the data; this widens a word that is heard everywhere.
        surprise = torch.linalg.vector_norm(innovation, dim=-1).square() / observed.shape[-1]
        variance = variance + config.innovation_share * surprise
    step = (gain * seen).unsqueeze(-1)
    mean = torch.addcmul(prior.mean, innovation, step, out=innovation)
    return Landmarks(wrap_longitude_(mean), torch.where(seen, variance, prior.variance))


def mahalanobis(points: Tensor, landmarks: Landmarks) -> Tensor:
    """D_M [..., N, M] from points [..., N, A] to landmarks [..., M]."""
    return (squared_distances(points, landmarks.mean) / landmarks.variance[..., None, :]).sqrt()


def kl_divergence(known: Landmarks, new: Landmarks) -> Tensor:
    """KL(known ‖ new) [..., N, M] between landmarks [..., N] and [..., M]."""
    new_variance = new.variance[..., None, :]
    ratio = known.variance[..., :, None] / new_variance
    shape = known.mean.shape[-1] * (ratio - 1 - ratio.log())
    return 0.5 * (shape + squared_distances(known.mean, new.mean) / new_variance)
