import numpy as np
import pytest
import torch

from scain_torch.errors import ScainError
from scain_torch.vectors.entries import VectorsWarning
from scain_torch.vectors.table import TableVectors

pytestmark = pytest.mark.filterwarnings("error::scain_torch.vectors.entries.VectorsWarning")

WORDS = ["crane", "bird", "lift"]
EYE = np.eye(3, dtype=np.float32)


def rows(vectors, *words):
    return [int(vector.argmax()) if vector.any() else None for vector in vectors.embed(words)]


@pytest.mark.parametrize(
    "table",
    [
        np.eye(3),
        np.asfortranarray(EYE),
        torch.eye(3, requires_grad=True),
        torch.eye(3, dtype=torch.bfloat16),
        torch.nn.Embedding.from_pretrained(torch.eye(3), freeze=False),
    ],
)
def test_any_table_gives_the_same_vectors(table):
    vectors = TableVectors(WORDS, table)
    assert vectors.embed(WORDS).dtype == np.float32
    assert vectors.embed([]).shape == (0, 3)
    assert vectors.identity == TableVectors(WORDS, EYE).identity


def test_a_mapping_may_skip_and_share_rows():
    vectors = TableVectors({"lift": 2, "crane": 0, "hoist": 2}, EYE)
    assert rows(vectors, "crane", "bird", "lift", "hoist") == [0, None, 2, 2]


def test_the_padding_row_is_not_a_fault():
    vectors = TableVectors(["<pad>", "a", "b"], torch.nn.Embedding(3, 4, padding_idx=0))
    assert vectors.embed(["<pad>", "a"]).any(axis=1).tolist() == [False, True]


def test_later_changes_to_the_table_do_not_reach_the_vectors():
    table = torch.eye(3)
    vectors = TableVectors(WORDS, table)
    table.zero_()
    assert rows(vectors, "bird") == [1]


def test_the_lower_case_entry_wins_and_else_the_most_frequent_casing():
    assert rows(TableVectors(["Apple", "apple", "APPLE"], EYE), "apple") == [1]
    cased = ["PARIS", "Paris", "Ｃａｆé"]
    assert rows(TableVectors(cased, EYE), "paris", "café") == [0, 2]
    assert rows(TableVectors(cased, EYE, frequencies=[1, 9, 1]), "paris") == [1]


def test_an_inflected_word_borrows_its_lemma():
    assert rows(TableVectors(WORDS, EYE), "birds", "lifted", "crane's", "fish") == [1, 2, 0, None]


def test_japanese_spellings_are_found_by_their_normal_forms():
    vectors = TableVectors(["りんご", "する", "鶴"], EYE, "ja")
    words = vectors.language.split("りんごにした")
    assert rows(vectors, *words) == [0, None, 1, None]
    assert vectors.frequencies(words)[2] > 0.005


def test_one_kana_lends_its_vector_to_no_other_word():
    assert rows(TableVectors(["し", "て", "鶴"], EYE, "ja"), "し", "き", "で") == [0, None, None]


def test_japanese_words_in_another_language_warn():
    with pytest.warns(VectorsWarning, match="look Japanese"):
        TableVectors(["りんご", "する", "鶴"], EYE)


def test_identity_follows_words_values_language_and_frequencies():
    variants = [
        TableVectors(WORDS, EYE),
        TableVectors(WORDS[::-1], EYE),
        TableVectors(WORDS, 2 * EYE),
        TableVectors(WORDS, EYE, "de"),
        TableVectors(WORDS, EYE, frequencies=[3, 2, 1]),
    ]
    assert len({vectors.identity for vectors in variants}) == len(variants)


def test_a_nan_row_is_skipped_with_its_number():
    with pytest.warns(VectorsWarning, match='table row 2: "lift" has a NaN'):
        vectors = TableVectors({"bird": 1, "lift": 2}, np.diag([1, 1, np.nan]))
    assert rows(vectors, "bird", "lift") == [1, None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"words": WORDS[:2]}, "2 entries but table has 3 rows"),
        ({"words": set(WORDS)}, "words is a set"),
        ({"words": [1, 2, 3]}, "not a string"),
        ({"words": {"crane": 3}}, "use rows 0 to 2"),
        ({"words": {"crane": -1}}, "use rows 0 to 2"),
        ({"words": {}}, "no usable vector"),
        ({"table": EYE[0]}, r"shape \[3\]"),
        ({"table": EYE[:, :2]}, "2 dimensions"),
        ({"table": torch.eye(3, device="meta")}, "no readable values"),
        ({"frequencies": [1, 2]}, "must be 3 finite numbers"),
        ({"frequencies": [1, 2, -1]}, "none negative"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ScainError, match=message):
        TableVectors(**{"words": WORDS, "table": EYE, **change})
