import math

import pytest
import torch
from torch.nn.functional import normalize
from torch.testing import assert_close

from scain_torch.filter.sphere import difference, from_sphere, sphere_metric, to_sphere

both_precisions = pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)


def gaussian(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(0), dtype=torch.float64)


def assert_round_trip(vectors):
    metric = sphere_metric(vectors.shape[-1]).to(vectors.dtype)
    again = from_sphere(to_sphere(vectors, metric), metric)
    assert_close(again, normalize(vectors, dim=-1), rtol=0, atol=16 * torch.finfo(metric.dtype).eps)


@both_precisions
@pytest.mark.parametrize("dimensions", [3, 16, 300])
def test_directions_round_trip_whatever_their_length(dimensions, dtype):
    assert_round_trip((gaussian(50, dimensions) * torch.logspace(-6, 6, 50)[:, None]).to(dtype))


@both_precisions
@pytest.mark.parametrize("nudge", [0, 1e-30, 1e-12, 1e-4])
def test_poles_round_trip(nudge, dtype):
    poles = torch.cat([torch.eye(6), -torch.eye(6)])
    assert_round_trip((poles + nudge * gaussian(12, 6)).to(dtype))


@both_precisions
def test_both_sides_of_the_wrap_round_trip(dtype):
    sides = [[-1, side, 0.3, -0.2] for side in (1e-3, 1e-9, 0.0, -0.0, -1e-9, -1e-3)]
    assert_round_trip(torch.tensor(sides, dtype=dtype))


def test_neighbours_across_the_wrap_are_close():
    metric = sphere_metric(3)
    above, below = to_sphere(torch.tensor([[-1, 0.01, 0.5], [-1, -0.01, 0.5]]).double(), metric)
    assert (difference(below, above) / metric).tolist() == pytest.approx([2 * math.atan(0.01), 0])


@both_precisions
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_zero_vector_has_zero_angles(zero, dtype):
    angles = to_sphere(torch.full((5,), zero, dtype=dtype), sphere_metric(5).to(dtype))
    assert angles.tolist() == [0] * 4


def test_the_metric_equalises_the_variances_of_random_directions():
    metric = sphere_metric(64)
    angles = to_sphere(gaussian(20_000, 64), metric)
    unscaled = (angles / metric).var(0)
    assert unscaled.max() > 100 * unscaled.min()
    assert_close(angles.var(0), torch.ones_like(metric), rtol=0, atol=0.08)
