import numpy as np
import pytest
from gensim.models import KeyedVectors

from scain_torch.errors import ScainError
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.entries import VectorsWarning
from scain_torch.vectors.loading import load_vectors

pytestmark = pytest.mark.filterwarnings("error::scain_torch.vectors.entries.VectorsWarning")

WORDS = ["crane", "鶴", *(f"w{index}" for index in range(30))]
TABLE = np.random.default_rng(0).normal(size=(32, 5)).astype(np.float32)


@pytest.fixture
def path(tmp_path):
    written = KeyedVectors(5)
    written.add_vectors(WORDS, TABLE)
    written.save_word2vec_format(str(tmp_path / "v.txt"), binary=True)
    return tmp_path / "v.txt"


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def test_values_equal_gensims_whatever_the_suffix(path):
    np.testing.assert_array_equal(load_vectors(path).embed(WORDS), TABLE)


def test_the_original_tools_newlines_and_values_that_look_like_separators(path):
    tricky = b"\n \n=" * 4 + b"\0\0\x80?"
    path.write_bytes(b"2 5\ncrane " + tricky + b"\nbird " + TABLE[0].tobytes() + b"\n")
    assert load_vectors(path).embed(["crane", "bird"]).tobytes() == tricky + TABLE[0].tobytes()


def test_max_words(path):
    vectors = load_vectors(VectorsConfig("file", str(path), max_words=2))
    assert vectors.embed(WORDS).any(axis=1).sum() == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"32 5", b"40 5", "declares 40 words but 32"),
        (b"32 5", b"10 5", "declares 10 words but 32"),
        ("鶴".encode(), "鶴".encode()[:2], "word 2: .* not valid UTF-8"),
    ],
)
def test_oddities_leave_the_other_words_right(path, old, new, message):
    edit(path, old, new)
    with pytest.warns(VectorsWarning, match=message):
        np.testing.assert_array_equal(load_vectors(path).embed(WORDS[2:]), TABLE[2:])


@pytest.mark.parametrize("header", [b"32 3", b"32 4", b"32 6", b"32 7", b"32 10", b"32 300"])
def test_wrong_dimensions_are_refused(path, header):
    edit(path, b"32 5", header)
    with pytest.raises(ScainError, match=r"dimensions|float32 values each"):
        load_vectors(path)


def test_a_huge_declared_size_is_refused(path):
    edit(path, b"32 5", b"99999999999 5")
    with pytest.raises(ScainError, match=r"pass the limit.*max_words"):
        load_vectors(path)


@pytest.mark.parametrize("missing", [1, 20, 22])
def test_a_truncated_file_is_refused(path, missing):
    path.write_bytes(path.read_bytes()[:-missing])
    with pytest.raises(ScainError, match="word 32 of 32: the file is cut short"):
        load_vectors(path)
