"""The kernel that places new words, against the tensor operations."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from scain_torch import TableVectors
from scain_torch.filter.sphere import difference
from scain_torch.text.vocabulary import Vocabulary

WORDS = [f"w{number}" for number in range(60)]


@pytest.mark.parametrize("dimensions", [3, 7, 256, 300])
def test_words_stand_where_the_tensors_put_them_whatever_their_company(dimensions):
    # Off centre, so that a shared direction is taken out.
    table = np.random.default_rng(0).normal(1, 1, (len(WORDS), dimensions)).astype(np.float32)
    vectors, words = TableVectors(WORDS, table), [*WORDS, "unknown"]
    fast, singly, exact = (
        Vocabulary(vectors, dtype, torch.device("cpu"))
        for dtype in (torch.float32, torch.float32, torch.float64)
    )
    fast.rows(words), exact.rows(words)
    for word in words:
        singly.rows([word])

    mine, theirs = fast.lexicon, exact.lexicon
    assert_close(mine.directions.values, theirs.directions.values.float())
    assert_close(mine.length.values, theirs.length.values.float())
    assert difference(mine.angles.values, theirs.angles.values).abs().max() < 1e-4
    assert not mine.angles.values[-1].any()
    assert difference(mine.angles.values, singly.lexicon.angles.values).abs().max() < 1e-4
