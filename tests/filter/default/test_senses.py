"""The default model's way from ids to evidence."""

import numpy as np
import pytest
import torch

from scain_torch import SCAIN, Inventory, PosteriorConfig, load_vectors
from scain_torch.conversation import Utterance
from scain_torch.filter.lexicon import PADDING, Said
from scain_torch.inventory import Sense
from scain_torch.text.descriptions import describe
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.senses import Senses
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.tracking.plan import Plan
from scain_torch.tracking.progress import begin
from tests.filter.operator_log import OperatorLog
from tests.samples import TINY_INVENTORY, TINY_TURNS, tiny_vectors

CONFIG = PosteriorConfig(use_names=False)


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary(load_vectors(), torch.float64, torch.device("cpu"))


def ratios(descriptions, rows, vocabulary):
    """Those of nearness and of the very words, each [N, S], for one word with these senses."""
    table = SCAIN(vocabulary.dimensions, CONFIG).rule.sense_table(vocabulary.lexicon)
    senses, rows = [PADDING, *map(table.add, descriptions), PADDING], torch.from_numpy(rows)[None]
    said = Said(
        own=torch.tensor([[False]]),
        mentioned=torch.tensor([[[False]]]),
        time=torch.zeros_like(rows),
        rows=rows,
        repeats=torch.ones_like(rows),
        senses=torch.tensor([[senses]]),
        described=sum(table.sizes),
    )
    turns = table.look_up(said)
    both = torch.stack([turns.neighbours, turns.exact])[:, 0, :, 0]
    assert not both[..., [0, -1]].any()
    return both[..., 1:-1].numpy()


def test_lexical_ratios_match_their_formula(vocabulary):
    glosses = ["marsh beak", "steel cable hook"]
    descriptions = [describe("crane", "", Sense(text), vocabulary, CONFIG) for text in glosses]
    rows = vocabulary.rows(["beaks", "lake", "invoice"])
    sharpness = CONFIG.neighbour_sharpness / vocabulary.general.spread
    general = vocabulary.general.directions.numpy()
    directions = vocabulary.lexicon.directions.values.numpy()
    near, exact = np.zeros((2, 3, 2))
    for sense, description in enumerate(descriptions):
        for row, weight in zip(
            description.rows.tolist(), description.weights.tolist(), strict=True
        ):
            usual = np.append(np.exp(sharpness * general @ directions[row]), 1).mean()
            near[:, sense] += (
                weight * np.exp(sharpness * directions[rows] @ directions[row]) / usual
            )
            if vocabulary.words[row] == "beak":
                exact[0, sense] = weight / (load_vectors().frequencies(["beak"])[0] + 1e-6)
    assert ratios(descriptions, rows, vocabulary) == pytest.approx(np.stack([near, exact]))
    assert near[0, 0] > near[1, 0] > near[2, 0]
    assert np.count_nonzero(exact) == 1


def test_a_sense_with_no_words_talks_like_general_language(vocabulary):
    empty = describe("crane", "", Sense("the crane"), vocabulary, CONFIG)
    near, exact = ratios([empty], vocabulary.rows(["marsh", "tax"]), vocabulary)
    assert near[:, 0] == pytest.approx([1, 1])
    assert not exact.any()


def planned(config, vectors, device, word):
    """A batch of two conversations as ids, and the table that they point into."""
    inventory = Inventory(TINY_INVENTORY)
    senses = Senses(config, Vocabulary(vectors, torch.float32, torch.device(device)))
    turns = [Utterance(text, own) for own, text in TINY_TURNS]
    turns.append(Utterance("nest", stated={"crane": "bird"}))
    requests = [(begin(inventory, word), each) for each in (turns, turns[:2])]
    plan = Plan(requests, MentionFinder(inventory, vectors.language), senses, 32)
    return plan.script.said(
        [each for (each,) in plan.stretches], 1 if word else 2, 4
    ), plan.script.table


def test_only_ids_and_flags_are_sent_to_the_device():
    said, _ = planned(CONFIG, tiny_vectors(), "cpu", None)
    assert said.tensors().keys() == Said.LAYOUT.keys()
    assert {value.dtype for value in said.tensors().values()} == {torch.int64, torch.bool}
    others = [value for name, value in vars(said).items() if name not in Said.LAYOUT]
    assert not any(isinstance(value, torch.Tensor | np.ndarray) for value in others)


@pytest.mark.parametrize(
    ("word", "particles"), [("crane", 256), (None, 256), (None, 4)], ids=["one", "exact", "sampled"]
)
@pytest.mark.parametrize("trainable", [False, True], ids=["plain", "trainable"])
def test_ids_become_beliefs_on_the_meta_device(word, particles, trainable):
    config, vectors = PosteriorConfig(particles=particles), tiny_vectors()
    model = SCAIN(vectors.dimensions, config, trainable=trainable).to("meta")
    said, table = planned(config, vectors, "meta", word)
    said = said.to("meta")
    with OperatorLog() as log:
        senses, known, coverage = table.describe(said.senses)
        state = model.start(senses, known, tracked=bool(word), coverage=coverage)
        state, confidence = model.run(state, table.look_up(said))
    assert log.calls
    assert confidence.shape == (2, len(TINY_TURNS) + 1, 1 if word else 2, 4)
    assert all(value.is_meta for value in [confidence, *state.tensors().values()])
