import numpy as np
import pytest
import torch

from scain_torch import PosteriorConfig, Tracker
from scain_torch.filter.sphere import difference
from scain_torch.inventory import Sense
from scain_torch.text import vocabulary as vocabulary_module
from scain_torch.text.descriptions import describe
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.loading import load_vectors
from tests.samples import INVENTORY, MIXED, assert_same, play

CONFIG = PosteriorConfig(use_names=False)
CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary(load_vectors(), torch.float64, CPU)


def words_of(description, vocabulary):
    return {vocabulary.words[row] for row in description.rows}


def test_a_description_leaves_out_its_own_word_and_uses_the_name_if_asked(vocabulary):
    sense = Sense("", ("Cranes nest", "the crane's beak"))
    plain = describe("crane", "heron", sense, vocabulary, CONFIG)
    named = describe("crane", "heron", sense, vocabulary, PosteriorConfig())
    assert words_of(plain, vocabulary) == {"nest", "beak"}
    assert words_of(named, vocabulary) == {"nest", "beak", "heron"}


def test_coverage_is_the_weight_of_the_words_that_recur(vocabulary):
    def coverage(*examples):
        return describe("crane", "", Sense("", examples), vocabulary, CONFIG).coverage

    assert coverage("marsh marsh beak", "nest") == 0
    assert coverage("marsh beak", "beak marsh") == pytest.approx(1)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_emptying_the_vocabulary_between_turns_changes_nothing(model, monkeypatch):
    shared = vocabulary_module.shared_vocabulary(load_vectors(), torch.float32, CPU)
    shared.clear()
    shared.rows(sorted({word for _, text in MIXED for word in shared.language.split(text)})[::-1])
    expected = play(Tracker(INVENTORY, model), MIXED)
    monkeypatch.setattr(vocabulary_module, "_MOST_NUMBERS", 0)
    assert_same(play(Tracker(INVENTORY, model), MIXED), expected, 1e-4)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_words_row_does_not_depend_on_what_was_embedded_with_it(dtype):
    words = load_vectors().common_words(600)
    together, apart = (Vocabulary(load_vectors(), dtype, CPU) for _ in range(2))
    rows = together.rows(words)
    assert [apart.rows([word])[0] for word in words] == rows.tolist()
    angles = (each.lexicon.angles.values[rows] for each in (together, apart))
    assert difference(*angles).abs().max() < 1e-4
    assert np.allclose(together.information[rows], apart.information[rows])
