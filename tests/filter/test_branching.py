import itertools

import torch
from torch.nn.functional import one_hot
from torch.testing import assert_close

from scain_torch.filter.branching import count_patterns, follow_beliefs, nth_pattern


def test_patterns_are_numbered_with_the_first_word_varying_fastest():
    options = torch.tensor([[2, 1, 3]])
    patterns = nth_pattern(options, torch.arange(int(count_patterns(options)))[None])
    expected = [list(pattern[::-1]) for pattern in itertools.product(range(3), [0], range(2))]
    assert patterns[0].tolist() == expected


def test_the_count_of_patterns_does_not_overflow():
    assert count_patterns(torch.full((1, 256), 256)) > 2**32


def test_particles_that_follow_a_belief_end_up_distributed_as_it():
    before = torch.tensor([0.7, 0.1, 0.2, 0.0], dtype=torch.float64)
    after = torch.tensor([0.25, 0.6, 0.0, 0.15], dtype=torch.float64)
    # Ten particles in the proportions of `before`, each meeting an even grid of draws.
    choice = torch.repeat_interleave((10 * before).round().long()).repeat_interleave(2000)
    uniform = ((torch.arange(2000, dtype=torch.float64) + 0.5) / 2000).repeat(10)
    moved = follow_beliefs(
        choice[None, :, None], before[None, None], after[None, None], uniform[None, :, None]
    )
    assert_close(one_hot(moved.flatten(), 4).double().mean(0), after, rtol=0, atol=1e-3)
