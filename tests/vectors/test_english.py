import numpy as np
import pytest
import wordfreq
from safetensors.numpy import load_file
from tokenizers import Tokenizer

from scain_torch.vectors.english import _wordllama_folder
from scain_torch.vectors.loading import load_vectors

AWKWARD = ["don't", "c++", "1984", "naïve", "日本語", "привет", "🦩", "a" * 40, "new york"]


@pytest.fixture(scope="module")
def english():
    return load_vectors("english")


@pytest.fixture(scope="module")
def wordllama_ids():
    path = _wordllama_folder() / "tokenizers" / "l2_supercat_tokenizer_config.json"
    tokenizer = Tokenizer.from_file(str(path))
    if hasattr(tokenizer, "compile"):  # From tokenizers 1.0 on.
        tokenizer = tokenizer.compile()
    return lambda word: list(tokenizer.encode(word, add_special_tokens=False).ids)


def test_pieces_equal_those_of_wordllamas_tokenizer(english, wordllama_ids):
    words = wordfreq.top_n_list("en", 50_000, "large")[::10] + AWKWARD
    assert [english._pieces.encode(word) for word in words] == list(map(wordllama_ids, words))


def test_a_word_is_the_sum_of_its_pieces(english, wordllama_ids):
    weights = load_file(_wordllama_folder() / "weights" / "l2_supercat_256.safetensors")
    table = weights["embedding.weight"]
    expected = [table[wordllama_ids(word)].astype(np.float32).sum(0) for word in AWKWARD]
    np.testing.assert_allclose(english.embed(AWKWARD), expected, atol=1e-4)


def test_no_words_and_an_empty_word(english):
    assert english.embed([]).shape == (0, 256)
    assert english.embed(["", "crane", ""]).any(axis=1).tolist() == [False, True, False]


def test_frequencies_order_words_and_cover_numbers(english):
    the, crane, year, nonsense = english.frequencies(["the", "crane", "1984", "zqxjkw"])
    assert the > 0.01 > 1e-4 > crane > nonsense == 0
    assert year > 0


def test_common_words_are_words_in_order_of_frequency(english):
    words = english.common_words(500)
    assert words[0] == "the"
    assert 450 < len(words) <= 500
    assert (np.diff(english.frequencies(words)) <= 0).all()


@pytest.mark.parametrize("odd", [[], ["sea bass"], [""], ["a▁b"], ["", "sea bass"], [" a"]])
def test_a_word_has_the_same_vector_among_many_as_alone(english, odd):
    words = [*english.common_words(90), "zxqvbnmlk", "naïve", "鶴", "2026", "c++", "a\tb", *odd]
    alone = np.concatenate([english.embed([word]) for word in words])
    assert np.allclose(english.embed(words), alone, rtol=0, atol=1e-4)
