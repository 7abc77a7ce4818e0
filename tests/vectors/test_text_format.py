import io
import tracemalloc

import numpy as np
import pytest
from gensim.models import KeyedVectors
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scain_torch.errors import ScainError
from scain_torch.vectors import entries
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.entries import VectorsWarning
from scain_torch.vectors.loading import load_vectors
from scain_torch.vectors.text_format import read_text

pytestmark = pytest.mark.filterwarnings("error::scain_torch.vectors.entries.VectorsWarning")

ROWS = "crane 1 2 3\ncafé -0.5 1e-2 4\n1984 7 8 9\n"


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "v.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_vectors(VectorsConfig("file", str(path), **options))

    return load


@pytest.mark.parametrize("header", [True, False])
def test_values_equal_gensims_across_blocks(tmp_path, header):
    words = [f"w{index}" for index in range(700)]
    written = KeyedVectors(200)
    written.add_vectors(words, np.random.default_rng(0).normal(size=(700, 200)))
    written.save_word2vec_format(str(tmp_path / "v.bin"), write_header=header)
    np.testing.assert_array_equal(load_vectors(tmp_path / "v.bin").embed(words), written.vectors)


@pytest.mark.parametrize("header", ["", "3 3\n"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", " \n\n"),
        lambda text: text.replace("\n", "\n  "),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "  "),
        lambda text: text.rstrip(),
        lambda text: f"\n{text}\x1a",
    ],
)
def test_a_resaved_file_gives_the_same_vectors(load, header, resave):
    assert load(resave(header + ROWS)).identity == load(ROWS).identity


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (b"void 0 0 0", '"void" has a zero vector'),
        (b"void 1 nan 1", '"void" has a NaN'),
        (b"void 1 -inf 1", '"void" has a NaN, infinite'),
        (b"void 1 1e99 1", '"void" has a NaN, infinite'),
        (b"void 1 1e30 1", '"void" has a NaN, infinite or overflowing'),
        (b"crane 9 9 9", '"crane" is listed again'),
        (b"vo\xffid 9 9 9", r'"vo\\udcffid" is not valid UTF-8'),
        (b" 9 9 9", '"" is a blank word'),
    ],
)
def test_an_odd_row_is_skipped_with_its_line(load, row, message):
    with pytest.warns(VectorsWarning, match=rf"v\.txt:4: {message}") as caught:
        vectors = load(b"3 3\ncrane 1 2 3\n\n" + row + b"\nbird 4 5 6\n")
    assert len(caught) == 1
    assert vectors.embed(["crane", "void", "bird"]).tolist() == [[1, 2, 3], [0, 0, 0], [4, 5, 6]]


def test_many_oddities_of_a_kind_give_one_warning(load):
    with pytest.warns(VectorsWarning, match=r":2: .*and 48 more") as caught:
        load("crane 1 2 3\n" * 50)
    assert len(caught) == 1


@pytest.mark.parametrize("word", [". . .", "at name@example.com", "new york"])
def test_a_word_with_a_space_is_one_word(load, word):
    with pytest.warns(VectorsWarning, match=":1: .* has a space"):
        vectors = load(f"{word} 4 5 6\n{ROWS}")
    assert vectors.embed([word, "crane"]).tolist() == [[4, 5, 6], [1, 2, 3]]


def test_other_white_space_stays_in_its_word(load):
    vectors = load(ROWS + "\x85 4 5 6\n.\xa0.\xa0. 6 5 4\n")
    assert vectors.embed(["\x85", ". . ."]).tolist() == [[4, 5, 6], [6, 5, 4]]


@pytest.mark.parametrize("declared", [0, 2, 2_000_000])
def test_a_wrong_word_count_warns_and_every_row_is_read(load, declared):
    with pytest.warns(VectorsWarning, match=f":1: the header declares {declared:,} words but 3"):
        assert load(f"{declared} 3\n{ROWS}").identity == load(ROWS).identity


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("2 3\n", "no usable vector"),
        ("void 0 0 0\n", "no usable vector.*zero vector"),
        ("3 4\n" + ROWS, ':2: "crane" has 3 numbers .* calls for 4'),
        ("2 3\n鶴 1 2\n鳥 1 2 3\n", ':2: "鶴" has 2 numbers'),
        (ROWS + "bird 1 2\nmore 1 2 3\n", ':4: "bird" has 2 numbers'),
        (ROWS + "bird 1 2 3 4\n", ':4: "bird" has 4 numbers'),
        (ROWS + "bird\n", ':4: "bird" has 0 numbers'),
        (ROWS + "bird 1 0,5 3\n", ':4: "0,5" is not a number'),
        (ROWS + "bird 1 2", ":4: the file is cut short"),
        (ROWS + "bird 1 2 -", ":4: the file is cut short"),
        ("9 3\n" + ROWS + "bird 1 2 0.", ":5: the file is cut short"),
        ("crane,1,2,3\n", ":1: .* neither a header nor a word"),
        ("crane 1 2\n", ":1: the vectors have 2 dimensions"),
        ("1 2\ncrane 1 2\n", ":1: the vectors have 2 dimensions"),
        ("3 999999999\n" + ROWS, ":1: the vectors have 999999999 dimensions"),
        ("999999999999 3\n" + ROWS, ":1: .* pass the limit of 16 GiB"),
    ],
)
def test_a_fault_names_its_line(load, content, message):
    with pytest.raises(ScainError, match=message):
        load(content)


def test_limits_hold_without_a_header(load, monkeypatch):
    with pytest.raises(ScainError, match=":4: the line passes"):
        load(ROWS + "x" * 2**21)
    monkeypatch.setattr(entries, "TABLE_BYTES", 24)
    with pytest.raises(ScainError, match="pass the limit"):
        load(ROWS)


def test_max_words_stops_before_the_rest_of_the_file(load):
    vectors = load(f"999999999999 3\n{ROWS}broken\n", max_words=2)
    assert vectors.embed(["café", "1984"]).any(axis=1).tolist() == [True, False]


def test_reading_takes_little_more_than_the_table():
    stream = io.BytesIO((b"word" + b" 0.5" * 300 + b"\n") * 8000)
    tracemalloc.start()
    table = read_text(stream, "v", None).table
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * table.nbytes


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.too_slow],
)
@given(st.lists(st.sampled_from([*"12 \t\n\r.-e#\0\x0c\xa0１", "nan", " 1 2 3\n", "a"])))
def test_any_text_is_read_row_for_row_or_refused_in_one_line(parts):
    text = "crane 1 2 3\n" + "".join(parts)
    try:
        found = read_text(io.BytesIO(text.encode()), "v", None)
    except ScainError as error:
        found = str(error)
    if isinstance(found, str):
        assert found.startswith("v:")
        assert "\n" not in found
    else:
        lines = text.replace("\r", "\n").split("\n")
        assert len(found.words) == len(found.table) == sum(bool(x.strip(" \t")) for x in lines)
