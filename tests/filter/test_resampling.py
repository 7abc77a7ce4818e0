import pytest
import torch
from torch.nn.functional import one_hot
from torch.testing import assert_close

from scain_torch.filter.resampling import systematic_resample

WEIGHTS = torch.tensor([0, 0.31, 0.002, 0, 0.45, 0.088, 0.15, 0, 0], dtype=torch.float64)


def offspring(weights, count, offsets, slots=16):
    rows = len(offsets)
    log_weight = (weights.log() - 1000).expand(rows, -1)
    drawn = systematic_resample(log_weight, torch.full((rows,), count), slots, offsets)
    return one_hot(drawn[:, :count], len(weights)).sum(1).double()


@pytest.mark.parametrize("count", [1, 7, 16])
def test_resampling_is_unbiased_and_within_one_of_each_share(count):
    offsets = (torch.arange(4000, dtype=torch.float64) + 0.5) / 4000
    copies = offspring(WEIGHTS, count, offsets)
    assert_close(copies.mean(0), count * WEIGHTS, rtol=0, atol=1 / 4000)
    assert ((copies - count * WEIGHTS).abs() < 1).all()


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
@pytest.mark.parametrize("count", [1, 10, 16384])
def test_a_candidate_without_weight_is_never_drawn(count, dtype):
    # The first and last are the extremes of `Noise.uniform`.
    offsets = torch.tensor([0, 0.5, 1 - 1 / (2**31 - 1)], dtype=torch.float64)
    copies = offspring(WEIGHTS.to(dtype), count, offsets, slots=count)
    assert not copies[:, WEIGHTS == 0].any()


def test_each_conversation_has_its_own_weights_and_count():
    weights = torch.tensor([[0.5, 0.25, 0.25], [0, 0.5, 0.5]])
    drawn = systematic_resample(weights.log(), torch.tensor([4, 2]), 4, torch.tensor([0.5, 0.5]))
    assert drawn[0].tolist() == [0, 0, 1, 2]
    assert drawn[1, :2].tolist() == [1, 2]
