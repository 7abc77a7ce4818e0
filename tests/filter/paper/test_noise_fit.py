import itertools

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from scain_torch.filter.paper.noise_fit import KalmanNoise, fit_kalman_noise

TRUTH = KalmanNoise(prior_variance=1.5, process_variance=0.2, observation_variance=0.6)
GUESS = KalmanNoise(0.2, 2.0, 0.05)


def random_walks(landmarks, turns, angles):
    """Ragged observations; what is unseen holds a large number."""
    random = np.random.default_rng(0)
    first, moves, errors = (
        random.normal(0, variance**0.5, (landmarks, length, angles))
        for variance, length in zip(TRUTH, (1, turns, turns), strict=True)
    )
    seen = np.arange(turns) < random.integers(0, turns + 1, (landmarks, 1))
    offsets = np.where(seen[..., None], first + moves.cumsum(1) + errors, 100)
    return torch.tensor(offsets), torch.tensor(seen)


def log_likelihood(offsets, seen, noise):
    prior, process, observation = noise
    total = 0.0
    for walk, length in zip(offsets.numpy(), seen.sum(1).tolist(), strict=True):
        if length:
            time = np.arange(1, length + 1)
            dense = prior + process * np.minimum.outer(time, time) + observation * np.eye(length)
            total += multivariate_normal(cov=dense).logpdf(walk[:length].T).sum()
    return total


def test_recovers_known_noise():
    fitted = fit_kalman_noise(*random_walks(200, 10, 24), GUESS, iterations=150)
    assert fitted == pytest.approx(TRUTH, rel=0.06)


def test_no_iteration_lowers_the_likelihood():
    walks = random_walks(8, 6, 4)
    fits = [fit_kalman_noise(*walks, GUESS, iterations) for iterations in range(12)]
    scores = [log_likelihood(*walks, noise) for noise in fits]
    assert all(earlier < later for earlier, later in itertools.pairwise(scores))


def test_ends_at_the_likelihoods_maximum():
    walks = random_walks(8, 6, 12)
    best = minimize(lambda logs: -log_likelihood(*walks, np.exp(logs)), np.log(TRUTH))
    fitted = fit_kalman_noise(*walks, GUESS, iterations=300)
    assert fitted == pytest.approx(np.exp(best.x).tolist(), rel=1e-3)
