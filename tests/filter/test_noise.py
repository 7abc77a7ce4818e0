import pytest
import torch
from scipy import stats

from scain_torch.filter.noise import Noise, Purpose

TURNS = torch.arange(4000)


@pytest.fixture(scope="module")
def noise():
    return Noise(seed=0, dimensions=8)


def assert_uncorrelated(columns):
    """No correlation passes five standard errors."""
    correlation = torch.corrcoef(columns.double().T) - torch.eye(columns.shape[1])
    assert correlation.abs().max() < 5 / len(columns) ** 0.5


def at_every_address(draw):
    """[turns, addresses, ...], the next turn's addresses included."""
    return torch.cat(
        [draw(TURNS + lag, purpose, 3, 3).flatten(1, 2) for purpose in Purpose for lag in (0, 1)], 1
    )


def test_normal_draws_have_a_gaussians_moments(noise):
    draws = noise.normal(TURNS[:200], Purpose.WORD, 20, 10).flatten().double()
    moments = [float(draws.pow(power).mean()) for power in (1, 2, 3, 4)]
    assert moments[:2] == pytest.approx([0, 1], abs=0.03)
    assert moments[2:] == pytest.approx([0, 3], abs=0.2)


@pytest.mark.parametrize(
    ("turns", "particles", "positions"), [(4000, 1, 1), (1, 4000, 1), (1, 1, 4000)]
)
def test_uniform_draws_are_uniform_along_each_axis(noise, turns, particles, positions):
    draws = noise.uniform(TURNS[:turns], Purpose.BRANCH, particles, positions).flatten()
    assert 0 <= draws.min() < draws.max() < 1
    assert stats.kstest(draws.numpy(), "uniform").pvalue > 1e-3


def test_uniform_draws_are_uncorrelated_across_addresses(noise):
    assert_uncorrelated(at_every_address(noise.uniform))


def test_normal_draws_are_uncorrelated_across_addresses_and_dimensions(noise):
    assert_uncorrelated(at_every_address(noise.normal)[..., :2].flatten(1))


def test_one_turns_draws_fill_the_square(noise):
    pairs = noise.uniform(TURNS[:4], Purpose.BRANCH, 8000, 2)
    for cells in (pairs * 8).long():
        counts = torch.bincount(8 * cells[:, 0] + cells[:, 1], minlength=64)
        assert stats.chisquare(counts.numpy()).pvalue > 1e-4


@pytest.mark.parametrize("kind", ["normal", "uniform"])
def test_a_draw_depends_on_its_address_and_seed_alone(noise, kind):
    among_others = getattr(noise, kind)(torch.tensor([9, 5]), Purpose.WORD, 6, 7)[1:, :2, :3]
    same, other = (
        getattr(Noise(seed, 8), kind)(torch.tensor([5]), Purpose.WORD, 2, 3) for seed in (0, 1)
    )
    assert torch.equal(same, among_others)
    assert (other != among_others).all()
