"""A word's senses as Kalman landmarks, in the n-sphere coordinates of the encoder's space.

A sense lies near its gloss, off it by an offset that all the word's senses share and by one of its
own. The shared one takes up how talk differs from glosses, so that a sense does not draw all talk
to itself merely by being the only one heard. Variances are those of one scaled angle, in which a
random direction has 1.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from torch import Tensor
from torch.nn.functional import pad

from scain_torch.filter.landmarks import Landmarks, kl_divergence
from scain_torch.filter.sphere import sphere_metric, squared_distances, to_sphere

GLOSS_SHARE = 0.45
"""How much of a gloss's direction the talk about its sense has."""
SHARED_VARIANCE = 0.2
OWN_VARIANCE = 0.05
NOISE = 0.7
"""R: the variance of a mention about its sense."""

_UNHEARD = SHARED_VARIANCE + OWN_VARIANCE + NOISE
_metric = cache(sphere_metric)


class Sightings(NamedTuple):
    """All the mentions that each sense has had, which pool into one observation."""

    mentions: Tensor
    """[..., S]. A mention counts by the chance that it is of the sense."""
    total: Tensor
    """[..., S, A]: the sum of their angles, weighed alike."""

    @classmethod
    def of(cls, points: Tensor, shares: Tensor) -> Sightings:
        """Of mentions [N, A] that belong to the senses by `shares` [N, S]."""
        return cls(shares.sum(0), shares.T @ points)

    def plus(self, other: Sightings) -> Sightings:
        return Sightings(self.mentions + other.mentions, self.total + other.total)


def angles(vectors: Tensor) -> Tensor:
    """Scaled angles [..., A] of vectors [..., E], in float64."""
    return to_sphere(vectors.double(), _metric(vectors.shape[-1]))


def updated(glosses: Tensor, seen: Sightings) -> Landmarks:
    """The Kalman update of the senses at `glosses` [S, A]: the shared offset's, then their own."""
    prior = GLOSS_SHARE * glosses
    innovation = seen.total / seen.mentions.clamp_min(1e-9)[..., None] - prior
    precision = seen.mentions / (seen.mentions * OWN_VARIANCE + NOISE)
    shared_variance = 1 / (1 / SHARED_VARIANCE + precision.sum(-1, keepdim=True))
    shared = ((shared_variance * precision)[..., None] * innovation).sum(-2, keepdim=True)
    gain = OWN_VARIANCE * precision
    mean = prior + shared + gain[..., None] * (innovation - shared)
    return Landmarks(mean, (1 - gain) * OWN_VARIANCE + (1 - gain) ** 2 * shared_variance)


def closeness(points: Tensor, senses: Landmarks) -> Tensor:
    """How well mentions [..., N, A] fit the senses [..., S]: [..., N, S].

    It is their log-density, by the Mahalanobis distance, against that of talk about anything. It is
    scaled so that for a sense with only a gloss it is about the cosine.
    """
    variance, size = (senses.variance + NOISE)[..., None, :], points.shape[-1]
    mahalanobis = squared_distances(points, senses.mean) / size / variance
    anything = points.square().mean(-1, keepdim=True) / _UNHEARD
    log_ratio = (anything - mahalanobis + math.log(_UNHEARD) - variance.log()) / 2
    return log_ratio * _UNHEARD / GLOSS_SHARE + GLOSS_SHARE / 2


def familiarity(points: Tensor, senses: Landmarks) -> Tensor:
    """The test of a new sense [N], for a newborn landmark made of each mention [N, A].

    It is how much less its KL divergence is from the nearest known sense than from talk about
    anything, scaled like `closeness`. Each landmark stands for the talk that it predicts.
    """
    gain = 1 / (1 + NOISE)
    variance = 1 - gain + NOISE
    newborn = Landmarks(gain * points, points.new_full(points.shape[:1], variance))
    rivals = Landmarks(
        pad(senses.mean, (0, 0, 1, 0)), pad(senses.variance + NOISE, (1, 0), value=_UNHEARD)
    )
    divergence = kl_divergence(rivals, newborn) / points.shape[-1]
    nearer = divergence[0] - divergence[1:].amin(0)
    return (nearer * variance + GLOSS_SHARE**2 / 2) / (gain * GLOSS_SHARE)
