"""The CPU's kernel, against the tensor operations in float64."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN
from scain_torch.filter import hardware, simd, sphere
from scain_torch.filter.paper import fused
from tests.filter.paper.cases import SCRIPTS, paper_cases
from tests.filter.scripts import first_state, make_model, play, turn_at
from tests.filter.settings import PAPER


@pytest.mark.parametrize("from_talk", [False, True])
def test_every_step_of_the_departures_equals_the_tensor_operations(from_talk):
    changes = {"nearest_rival": True, "usual_divergence": 3.0, "reconsidering": 0.3}
    test_every_step_equals_the_tensor_operations(
        replace(PAPER, **changes, newborn_from_talk=from_talk, reading_weight=0.2, fewest_words=4.0)
    )


@paper_cases
def test_every_step_equals_the_tensor_operations(config):
    fast, exact = make_model(config, dtype=torch.float32), make_model(config)
    state = first_state(fast, SCRIPTS)
    for time in range(14):
        expected = exact(state.to(torch.float64), turn_at(exact, SCRIPTS, time))
        state = fast(state, turn_at(fast, SCRIPTS, time))
        mine, theirs = (each.to(torch.float64).tensors() for each in (state, expected))
        for each in (mine, theirs):
            # The places of words that have left the window hold anything.
            gone = (each["window_ids"] < 0)[:, None]
            each["window_mean"] = each["window_mean"].masked_fill(gone[..., None], 0)
            each["window_variance"] = each["window_variance"].masked_fill(gone, 0)
        assert_close(mine, theirs, atol=2e-4, rtol=2e-4)


@numba.njit
def there_and_back(vector, metric, angles, cosines, back):
    simd.to_sphere(vector, metric, angles)
    simd.from_sphere(angles, metric, cosines, back)


@pytest.mark.parametrize("size", [3, 7, 256, 301])
@pytest.mark.parametrize("zeros", [0, 1, 2])
def test_angles_and_their_inverse(size, zeros):
    metric = np.pad(sphere.sphere_metric(size).numpy(), (1, 0)).astype("f")
    for vector in np.random.default_rng(size).normal(size=(20, size)).astype("f"):
        vector[:zeros] = 0
        angles, cosines, back = np.empty((3, size), "f")
        there_and_back(vector, metric, angles, cosines, back)
        radii = [vector[0], *(math.hypot(*vector[:n]) for n in range(2, size))]
        expected = np.arctan2(vector[1:], radii)
        assert angles[1:] / metric[1:] == pytest.approx(expected, abs=2e-6)
        assert back == pytest.approx(vector / np.linalg.norm(vector), abs=1e-5)


def test_threads_change_no_belief(monkeypatch):
    model = make_model(PAPER, dtype=torch.float32)
    alone = play(model, SCRIPTS * 2)[-1]
    monkeypatch.setattr(fused, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(hardware.torch, "get_num_threads", lambda: 3)
    assert_close(play(model, SCRIPTS * 2)[-1].tensors(), alone.tensors(), rtol=0, atol=1e-4)


def test_the_noise_is_the_same_with_any_torch():
    noise = SCAIN(5, "paper", seed=7).noise
    assert noise.keys[[0, -1]].tolist() == [[139896707, 1883976295], [1753830766, 1421320457]]
    assert noise.table[[0, -1], 0].tolist() == pytest.approx([0.624793, 0.162882], abs=1e-5)
