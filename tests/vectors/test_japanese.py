import numpy as np
import pytest

from scain_torch.vectors.loading import load_vectors


@pytest.fixture(scope="module")
def japanese():
    return load_vectors("japanese")


def test_related_words_are_closer(japanese):
    vectors = japanese.embed(["犬", "猫", "銀行"])
    dog, cat, bank = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    assert dog @ cat > dog @ bank + 0.2


def test_every_word_of_a_plain_sentence_has_a_vector(japanese):
    words = japanese.language.split("昨日、りんごを食べました。")
    assert "食べる" in words
    assert japanese.embed(words).any(axis=1).all()


def test_an_unknown_word_is_zeros(japanese):
    assert japanese.embed(["zqxjkwv", "犬"]).any(axis=1).tolist() == [False, True]
    assert japanese.embed([]).shape == (0, 300)


def test_normal_forms_are_as_frequent_as_their_spellings(japanese):
    assert japanese.language.split("する") == ["為る"]
    do, crane = japanese.frequencies(["為る", "鶴"])
    assert do > 0.005 > 1e-4 > crane > 0
    common = japanese.common_words(50)
    assert ("居る" in common, "いる" in common) == (True, False)
