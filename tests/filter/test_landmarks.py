from dataclasses import replace

import pytest
import torch
from scipy.spatial import distance
from torch.distributions import MultivariateNormal
from torch.testing import assert_close
from torch_kf import GaussianState, KalmanFilter

from scain_torch.filter.landmarks import Landmarks, kalman_update, kl_divergence, mahalanobis
from scain_torch.filter.sphere import PERIOD, sphere_metric
from tests.filter.settings import PAPER

ANGLES = 5
METRIC = sphere_metric(ANGLES + 1)
PLAIN = replace(PAPER, innovation_share=0.0)
ALL = torch.ones(4, dtype=torch.bool)


def landmarks(count, seed):
    """Means within a quarter turn of zero, where the wrap plays no part."""
    generator = torch.Generator().manual_seed(seed)
    uniform = torch.rand(count, ANGLES + 1, generator=generator, dtype=torch.float64)
    return Landmarks((uniform[:, 1:] - 0.5) * PERIOD / 2, 0.1 + 2 * uniform[:, 0])


def at_longitude(turns):
    mean = torch.zeros(1, ANGLES, dtype=torch.float64)
    mean[0, 0] = turns * PERIOD
    return Landmarks(mean, torch.ones(1, dtype=torch.float64))


def in_radians(landmarks):
    return landmarks.mean / METRIC, landmarks.covariance(METRIC).diag_embed()


def test_the_kalman_update_matches_torch_kf():
    identity, unit = torch.eye(ANGLES, dtype=torch.float64), METRIC.pow(-2).diag()
    theirs = KalmanFilter(
        identity, identity, PLAIN.process_variance * unit, PLAIN.observation_variance * unit
    )
    actual = landmarks(4, 0)
    mean, covariance = in_radians(actual)
    expected = GaussianState(mean[..., None], covariance)
    for seed in range(1, 6):
        observed = landmarks(4, seed).mean
        expected = theirs.update(theirs.predict(expected), (observed / METRIC)[..., None])
        actual = kalman_update(actual, observed, ALL, PLAIN)
        assert_close(in_radians(actual), (expected.mean[..., 0], expected.covariance))


def test_the_innovation_widens_a_landmark_without_moving_it():
    prior, observed = landmarks(4, 0), landmarks(4, 1).mean
    plain = kalman_update(prior, observed, ALL, PLAIN)
    widened = kalman_update(prior, observed, ALL, replace(PLAIN, innovation_share=3.0))
    assert_close(widened.mean, plain.mean)
    assert_close(widened.variance - plain.variance, 3 * (observed - prior.mean).square().mean(-1))


@pytest.mark.parametrize(("kalman", "seen"), [(True, ~ALL), (False, ALL)], ids=["unseen", "off"])
def test_a_landmark_stays_put(kalman, seen):
    after = kalman_update(
        landmarks(4, 0), landmarks(4, 1).mean, seen, replace(PAPER, kalman=kalman)
    )
    assert_close(after, landmarks(4, 0))


def test_the_kalman_update_goes_the_short_way_round():
    halfway = replace(PLAIN, process_variance=0.0, observation_variance=1.0)
    after = kalman_update(at_longitude(0.45), at_longitude(-0.35).mean, ALL[:1], halfway)
    assert_close(after.mean, at_longitude(-0.45).mean)


def test_mahalanobis_matches_scipy():
    points, targets = landmarks(3, 0).mean, landmarks(4, 1)
    expected = [
        [
            distance.mahalanobis(point.numpy(), mean.numpy(), covariance.inverse().numpy())
            for mean, covariance in zip(*in_radians(targets), strict=True)
        ]
        for point in points / METRIC
    ]
    assert_close(mahalanobis(points, targets), torch.tensor(expected))


def test_kl_matches_torch_distributions():
    known, new = landmarks(3, 0), landmarks(4, 1)
    expected = torch.distributions.kl_divergence(
        MultivariateNormal(*(part[:, None] for part in in_radians(known))),
        MultivariateNormal(*in_radians(new)),
    )
    assert_close(kl_divergence(known, new), expected)


def test_distances_go_the_short_way_round():
    east, west = at_longitude(0.45), at_longitude(-0.45)
    assert mahalanobis(east.mean, west).item() == pytest.approx(0.1 * PERIOD)
    assert kl_divergence(east, west).item() == pytest.approx((0.1 * PERIOD) ** 2 / 2)
