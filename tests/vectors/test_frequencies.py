import random

import numpy as np
import pytest
import wordfreq

from scain_torch.vectors.frequencies import is_ranked
from scain_torch.vectors.table import TableVectors

STOP_WORD = 0.001
NO_WORDFREQ = "la"


def vectors_of(words, language="en", frequencies=None):
    return TableVectors(words, np.ones((len(words), 3)), language, frequencies)


@pytest.mark.parametrize("language", ["en", "fi", "ru"])
def test_only_an_order_of_frequency_counts_as_rank(language):
    words = wordfreq.top_n_list(language, 5000, "small")
    assert is_ranked(words)
    assert not is_ranked(words[:500])
    assert not is_ranked(sorted([*words, *map(str, range(200))]))
    assert not is_ranked(random.Random(0).sample(words, len(words)))


@pytest.mark.parametrize("language", ["en", NO_WORDFREQ])
@pytest.mark.parametrize("counts", [None, [3, 2, 1]])
def test_a_tiny_vocabulary_makes_no_stop_words(language, counts):
    words = ["crane", "marsh", "zqxjkw"]
    frequencies = vectors_of(words, language, counts).frequencies(words)
    assert frequencies.min() > 0
    assert frequencies.max() < STOP_WORD / 10


def test_a_tiny_vocabulary_still_knows_real_stop_words():
    vectors = vectors_of(["crane", "</s>", "The", ",", "bird"])
    assert vectors.frequencies(["the"])[0] > 10 * STOP_WORD
    assert vectors.common_words(9) == ["the", "bird", "crane"]
    assert vectors.common_words(1) == ["the"]


def test_rank_gives_zipfs_law_and_wordfreq_adds_general_language():
    words = ["zq", *(word for word in wordfreq.top_n_list("en", 3000) if word != "you"), "you"]
    alone = vectors_of(words, NO_WORDFREQ).frequencies([words[0], words[9], words[99], "absent"])
    assert alone == pytest.approx([0.08, 0.008, 0.0008, 0])
    assert (vectors_of(words).frequencies(["zq", "you"]) > STOP_WORD).all()


def test_large_counts_outweigh_general_language_and_casings_add_up():
    vectors = vectors_of(["Crane", "crane", "the"], frequencies=[6e8, 3e8, 1e8])
    assert vectors.frequencies(["crane", "the"]) == pytest.approx([0.9, 0.1], rel=1e-3)


def test_shares_are_used_as_given():
    vectors = vectors_of(["crane", "the"], frequencies={"crane": 0.25})
    assert vectors.frequencies(["crane", "the"]).tolist() == [0.25, 0]
