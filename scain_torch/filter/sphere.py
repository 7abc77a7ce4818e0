"""n-sphere coordinates.

A vector of D numbers has A = D - 1 angles. Angle 0 is the longitude in the plane of the first
two axes, and is periodic. Angle i is the latitude of axis i + 1 over the axes before it. Each is
multiplied by its `metric`, so that on a random direction all have a variance near 1: unscaled,
the first few would decide every distance.
"""

from __future__ import annotations

import math

import torch
from torch import Tensor

PERIOD = 2 * math.sqrt(3)
"""A full turn of the scaled longitude."""


def sphere_metric(dimensions: int) -> Tensor:
    """The scale [A] of each angle, in float64."""
    metric = torch.arange(1, dimensions, dtype=torch.float64, device="cpu").sqrt()
    metric[0] = PERIOD / math.tau
    return metric


def to_sphere(vectors: Tensor, metric: Tensor) -> Tensor:
    """Scaled angles [..., A] of vectors [..., D]. Length is dropped; a zero vector gives zeros."""
    if vectors.requires_grad and torch.is_grad_enabled():
        return _differentiable_angles(vectors) * metric
    vectors = vectors.contiguous()
    # Two reciprocals are faster than torch's square root on many CPUs.
    angles = (vectors * vectors).cumsum_(-1).rsqrt_().reciprocal_()
    # Adding zero turns -0 into 0, which atan2 would put half a turn away.
    angles.select(-1, 0).zero_().add_(vectors.select(-1, 0))
    # One flat run vectorises far better than rows of D - 1. Each row's last place is waste.
    radii = angles.view(-1)[:-1]
    torch.atan2(vectors.view(-1)[1:], radii, out=radii)
    return angles[..., :-1].mul_(metric)


def _differentiable_angles(vectors: Tensor) -> Tensor:
    """Where leading numbers are all zero an angle has no gradient, and gets 0, not NaN."""
    squares = vectors.square().cumsum(-1)
    empty = squares < torch.finfo(vectors.dtype).tiny ** 0.5
    radii = squares.masked_fill(empty, 1).sqrt().masked_fill(empty, 0)
    across = torch.cat([vectors[..., :1] + 0, radii[..., 1:-1]], -1)
    return torch.atan2(vectors[..., 1:], across.masked_fill(empty[..., 1:], 1))


def from_sphere(angles: Tensor, metric: Tensor) -> Tensor:
    """Unit vectors [..., D] of scaled angles [..., A]."""
    radians = angles / metric
    radii = radians.cos().flip(-1).cumprod(-1).flip(-1)
    ones = torch.ones_like(radii[..., :1])
    return torch.cat([ones, radians.sin()], -1) * torch.cat([radii, ones], -1)


def wrap(longitude: Tensor) -> Tensor:
    """The same longitude within half a turn of zero."""
    return torch.sub(longitude, (longitude / PERIOD).round(), alpha=PERIOD)


def wrap_longitude_(angles: Tensor) -> Tensor:
    """`wrap` the longitudes of angles [..., A], in place."""
    longitude = angles.select(-1, 0)
    longitude.sub_((longitude.detach() / PERIOD).round_(), alpha=PERIOD)
    return angles


def difference(angles: Tensor, origin: Tensor) -> Tensor:
    """`angles - origin` [..., A], the short way round."""
    offset = angles - origin
    return wrap_longitude_(offset)


def agreement(points: Tensor, others: Tensor) -> Tensor:
    """(|a|² + |b|² - distance²) / 2 for every pair: [..., N, A] and [..., M, A] -> [..., N, M].

    It is the dot product, but for the longitude's wrap.
    """
    others = others.mT
    gap = points.narrow(-1, 0, 1) - others.narrow(-2, 0, 1)
    wrapped = wrap(gap)
    return (points @ others).addcmul_(gap - wrapped, gap + wrapped, value=0.5)


def squared_distances(points: Tensor, others: Tensor) -> Tensor:
    """Squared distances [..., N, M] between [..., N, A] and [..., M, A]."""
    lengths = _squared_length(points)[..., :, None] + _squared_length(others)[..., None, :]
    return torch.sub(lengths, agreement(points, others), alpha=2).clamp_min_(0)


def _squared_length(angles: Tensor) -> Tensor:
    return torch.linalg.vector_norm(angles, dim=-1).square()
