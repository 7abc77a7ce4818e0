import numpy as np
import pytest
import torch

from scain_torch import Tracker
from scain_torch.inventory import Sense
from scain_torch.text import vocabulary as vocabulary_module
from scain_torch.text.descriptions import Naming, describe
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.loading import load_vectors
from tests.samples import INVENTORY, MIXED, assert_same, play

CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary(load_vectors(), torch.float64, CPU)


def described(sense, vocabulary, name="", use_names=False):
    with torch.inference_mode():
        return describe([("crane", name, sense)], vocabulary, Naming(use_names, False))[0]


def test_a_description_leaves_out_its_own_word_and_uses_the_name_if_asked(vocabulary):
    sense = Sense("", ("Cranes nest", "the crane's beak"))
    plain, named = (described(sense, vocabulary, "heron", asked) for asked in (False, True))
    assert {vocabulary.words[row].text for row in plain.rows} == {"nest", "beak"}
    assert {vocabulary.words[row].text for row in named.rows} == {"nest", "beak", "heron"}


def test_coverage_is_the_weight_of_the_words_that_recur(vocabulary):
    assert described(Sense("", ("marsh marsh beak", "nest")), vocabulary).coverage == 0
    assert described(Sense("", ("marsh beak", "beak marsh")), vocabulary).coverage == pytest.approx(
        1
    )


@pytest.mark.parametrize("model", ["default", "paper"])
def test_emptying_the_vocabulary_between_turns_changes_nothing(model, monkeypatch):
    shared = vocabulary_module.shared_vocabulary(load_vectors(), torch.float32, CPU)
    shared.clear()
    shared.look_up([sorted({w for _, text in MIXED for w in shared.language.split(text)})[::-1]])
    expected = play(Tracker(INVENTORY, model), MIXED)
    monkeypatch.setattr(vocabulary_module, "_MOST_NUMBERS", 0)
    assert_same(play(Tracker(INVENTORY, model), MIXED), expected, 1e-4)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_words_row_does_not_depend_on_what_was_embedded_with_it(dtype):
    words = load_vectors().common_words(600)
    together, apart = (Vocabulary(load_vectors(), dtype, CPU) for _ in range(2))
    with torch.inference_mode():
        together.look_up([words])
        together.embed_new()
        for word in words:
            apart.look_up([[word]])
            apart.embed_new()
    rows = slice(1 + len(words))
    assert np.allclose(together.directions.array[rows], apart.directions.array[rows], atol=1e-5)
    assert np.allclose(together.weight[rows], apart.weight[rows], atol=1e-5)
