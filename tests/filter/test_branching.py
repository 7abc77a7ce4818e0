import itertools

import torch

from scain_torch.filter.branching import count_patterns, nth_pattern


def test_patterns_are_numbered_with_the_first_word_varying_fastest():
    options = torch.tensor([[2, 1, 3]])
    patterns = nth_pattern(options, torch.arange(int(count_patterns(options)))[None])
    expected = [list(pattern[::-1]) for pattern in itertools.product(range(3), [0], range(2))]
    assert patterns[0].tolist() == expected


def test_the_count_of_patterns_does_not_overflow():
    assert count_patterns(torch.full((1, 256), 256)) > 2**32
