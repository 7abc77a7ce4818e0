import numpy as np
import pytest
import torch

from scain_torch import PosteriorConfig, Tracker
from scain_torch.inventory import Sense
from scain_torch.text import vocabulary as vocabulary_module
from scain_torch.text.descriptions import LexicalEvidence, describe
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.loading import load_vectors
from tests.samples import INVENTORY, MIXED, play

CONFIG = PosteriorConfig(use_names=False, exact_share=0.01, neighbour_share=0.2)


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary(load_vectors(), torch.float64)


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


def test_lexical_ratios_match_their_formula(vocabulary):
    description = describe("crane", "", Sense("marsh beak"), vocabulary, CONFIG)
    evidence = LexicalEvidence([description], vocabulary, CONFIG)
    rows = vocabulary.rows(["beaks", "lake", "invoice"])
    sharpness = CONFIG.neighbour_sharpness / vocabulary.general.spread
    general, directions = vocabulary.general.directions.numpy(), vocabulary.directions.numpy()
    expected = np.zeros(3)
    for row, weight in zip(description.rows, description.weights, strict=True):
        usual = np.append(np.exp(sharpness * general @ directions[row]), 1).mean()
        expected += 0.2 * weight * np.exp(sharpness * directions[rows] @ directions[row]) / usual
        if vocabulary.words[row] == "beak":
            expected[0] += 0.01 * weight / (load_vectors().frequencies(["beak"])[0] + 1e-6)
    assert evidence.ratios(rows)[:, 0] == pytest.approx(np.sqrt(expected))
    assert expected[0] > expected[1] > expected[2]


@pytest.mark.parametrize("model", ["default", "paper"])
def test_emptying_the_vocabulary_between_turns_changes_nothing(model, monkeypatch):
    shared = vocabulary_module.shared_vocabulary(load_vectors(), torch.float32)
    shared.clear()
    shared.rows(sorted({word for _, text in MIXED for word in shared.language.split(text)})[::-1])
    expected = play(Tracker(INVENTORY, model), MIXED)
    monkeypatch.setattr(vocabulary_module, "_MOST_NUMBERS", 0)
    assert play(Tracker(INVENTORY, model), MIXED) == expected


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_words_row_does_not_depend_on_what_was_embedded_with_it(dtype):
    words = load_vectors().common_words(600)
    together, apart = Vocabulary(load_vectors(), dtype), Vocabulary(load_vectors(), dtype)
    rows = together.rows(words)
    assert [apart.rows([word])[0] for word in words] == rows.tolist()
    assert torch.equal(together.angles[rows], apart.angles[rows])
    assert np.array_equal(together.information[rows], apart.information[rows])


def test_a_sense_with_no_words_talks_like_general_language(vocabulary):
    empty = describe("crane", "", Sense("the crane"), vocabulary, CONFIG)
    ratios = LexicalEvidence([empty], vocabulary, CONFIG).ratios(vocabulary.rows(["marsh", "tax"]))
    assert ratios[:, 0] == pytest.approx([0.2**0.5] * 2)
