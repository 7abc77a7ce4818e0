import gzip
import struct

import numpy as np
import pytest
from gensim.models.fasttext import FastText, load_facebook_vectors, save_facebook_model

from scain_torch.errors import ScainError
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.loading import load_vectors

SENTENCE = ["cranes"] * 4 + ["Paris"] * 3 + ["журавль"] * 2 + ["a", "go"]
PROBES = ["cranes", "журавль", "a", "unseen", "журавли", "鶴", "x"]
DICTIONARY = 92


def train(path, **options):
    options = {"vector_size": 4, "min_count": 1, "bucket": 97, "workers": 1, **options}
    save_facebook_model(FastText([SENTENCE], epochs=1, **options), str(path))
    return path.read_bytes()


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return train(tmp_path_factory.mktemp("fasttext") / "model.bin")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.bin"


def table_start(model):
    return DICTIONARY + sum(len(word.encode()) + 10 for word in set(SENTENCE)) + 17


def patched(model, offset, layout, *values):
    return model[:offset] + struct.pack(layout, *values) + model[offset + struct.calcsize(layout) :]


def first_layout(model):
    """No magic number, version, count of pruned rows or quantisation flag."""
    flag = table_start(model) - 17
    return model[8 : DICTIONARY - 8] + model[DICTIONARY:flag] + model[flag + 1 :]


@pytest.mark.parametrize(
    "layout", [lambda model: model, lambda model: patched(model, 4, "<i", 11), first_layout]
)
def test_every_layout_equals_gensim_on_seen_and_unseen_words(model, path, layout):
    path.write_bytes(layout(model))
    expected = load_facebook_vectors(str(path))[[*PROBES, "Paris"]]
    np.testing.assert_allclose(load_vectors(path).embed([*PROBES, "paris"]), expected, atol=1e-6)


def test_single_character_ngrams_equal_gensims(path):
    train(path, min_n=1, max_n=2)
    expected = load_facebook_vectors(str(path))[PROBES]
    np.testing.assert_allclose(load_vectors(path).embed(PROBES), expected, atol=1e-6)


def test_without_subwords_an_unseen_word_borrows_its_lemma_or_is_unknown(path):
    train(path, max_n=0, bucket=0)
    go, went, unseen = load_vectors(path).embed(["go", "went", "unseen"])
    assert go.any()
    assert (went == go).all()
    assert not unseen.any()


def test_max_words_keeps_the_subwords_even_through_gzip(model, path):
    path.write_bytes(gzip.compress(model, mtime=0))
    whole, few = (load_vectors(VectorsConfig("file", str(path), max_words=n)) for n in (None, 1))
    words = ["cranes", "unseen"]
    np.testing.assert_array_equal(few.embed(words), whole.embed(words))
    assert few.common_words(9) == ["cranes"]


def test_frequencies_follow_the_counts(model, path):
    path.write_bytes(patched(model, DICTIONARY + len(b"cranes\0"), "<q", 10**9))
    cranes, a = load_vectors(path).frequencies(["cranes", "a"])
    assert cranes > 0.99 > 1e-5 > a


def test_identity_covers_the_subwords(model, path):
    path.write_bytes(model)
    before = load_vectors(path).identity
    path.write_bytes(patched(model, table_start(model) + 16 * 50, "<f", 7.0))
    assert load_vectors(path).identity != before


def test_a_cut_anywhere_before_the_tables_end_is_refused(model, path):
    for size in [*range(4, table_start(model), 3), table_start(model) + 16 * (5 + 97) - 1]:
        path.write_bytes(model[:size])
        with pytest.raises(ScainError, match="cut short"):
            load_vectors(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: patched(model, 4, "<i", 13), "format 13 is newer"),
        (lambda model: patched(model, 8, "<i", 2), "have 2 dimensions"),
        (lambda model: patched(model, 40, "<i", 2**31 - 1), "pass the limit"),
        (lambda model: patched(model, 40, "<i", -1), "damaged at its header"),
        (lambda model: patched(model, 40, "<i", 98), "damaged at the size of its table"),
        (lambda model: patched(model, 72, "<i", 2), "supervised or quantised"),
        (lambda model: patched(model, table_start(model) - 17, "<?", True), "quantised"),
        (lambda model: patched(model, table_start(model) + 800, "<f", np.nan), "NaN"),
    ],
)
def test_faults(model, path, change, message):
    path.write_bytes(change(model))
    with pytest.raises(ScainError, match=message):
        load_vectors(path)
