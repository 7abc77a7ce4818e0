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
from tests.samples import GLOSSARY, TINY_INVENTORY, TINY_TURNS, tiny_vectors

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
        place=torch.zeros_like(rows),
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
    empty = describe("crane", "", Sense("the"), vocabulary, CONFIG)
    near, exact = ratios([empty], vocabulary.rows(["marsh", "tax"]), vocabulary)
    assert near[:, 0] == pytest.approx([1, 1])
    assert not exact.any()


def looked_up(vocabulary):
    """One conversation about two words: its ids, its `Turns`, and each word's descriptions."""
    inventory = Inventory({word: GLOSSARY[word] for word in ("crane", "bass")})
    texts = [
        "The tall heron and a crane ate a bass.",
        "",
        "Not the guitar.",
        "A crane lifts cranes.",
    ]
    finder = MentionFinder(inventory, vocabulary.language)
    requests = [(begin(inventory, None), [Utterance(text) for text in texts])]
    plan = Plan(requests, finder, Senses(CONFIG, vocabulary, None), 32)
    said = plan.script.said(plan.stretches[0], 2, 4)
    described = [
        [describe(word, *sense, vocabulary, CONFIG) for sense in senses.items()]
        for word, senses in inventory.items()
    ]
    return said, plan.script.table.look_up(said), described


def test_each_described_word_is_matched_with_the_nearest_in_each_turn(vocabulary):
    said, turns, described = looked_up(vocabulary)
    directions = vocabulary.lexicon.directions.values.numpy()
    rows, times, slots = (each[0].numpy() for each in (said.rows, said.time, said.mention_of))
    chance = 2 * vocabulary.general.spread
    expected = np.zeros(turns.matched.shape[1:])
    for slot, descriptions in enumerate(described):
        for sense, description in enumerate(descriptions, 1):
            for row, weight in zip(description.rows, description.weights.numpy(), strict=True):
                for time in set(times):
                    heard = (times == time) & (slots != slot)
                    cosines = directions[rows[heard]] @ directions[row]
                    # The 1 stands for matching no word at all.
                    shares = np.exp(15 * cosines) / (np.exp(15 * cosines).sum() + 1)
                    expected[heard, slot, sense] += (
                        weight * shares * (cosines - chance).clip(0) / (1 - chance)
                    )
    assert turns.matched[0].numpy() == pytest.approx(expected)
    best = [vocabulary.words[rows[place]] for place in expected[:, [0, 0, 1], [1, 2, 2]].argmax(0)]
    assert best[1:] == ["lifts", "guitar"]


def test_focus_falls_with_the_distance_from_a_turns_first_mention(vocabulary):
    said, turns, _ = looked_up(vocabulary)
    words = [vocabulary.words[row] for row in said.rows[0]]
    distances = {"tall": (4, 7), "heron": (3, 6), "ate": (1, 2), "guitar": (np.inf,) * 2}
    for word, apart in (distances | {"lifts": (1, np.inf)}).items():
        expected = np.exp((1 - np.array(apart)) / 3)
        assert turns.focus[0, words.index(word)].numpy() == pytest.approx(expected)


def test_a_denied_word_does_not_move_the_context(vocabulary):
    _, turns, _ = looked_up(vocabulary)
    assert turns.total[0].any(1).tolist() == [True, False, False, True]


def planned(config, vectors, device, word):
    """A batch of two conversations as ids, and the table that they point into."""
    inventory = Inventory(TINY_INVENTORY)
    senses = Senses(config, Vocabulary(vectors, torch.float32, torch.device(device)), None)
    turns = [Utterance(text, own) for own, text in TINY_TURNS]
    turns.append(Utterance("nest", stated={"crane": "bird"}))
    turns.append(Utterance("No, not the tower.", denied={"crane": "machine"}))
    requests = [(begin(inventory, word), each) for each in (turns, turns[:2])]
    plan = Plan(requests, MentionFinder(inventory, vectors.language), senses, 32)
    return plan.script.said(
        [each for (each,) in plan.stretches], 1 if word else 2, 4
    ), plan.script.table


def test_only_ids_and_flags_are_sent_to_the_device():
    said, _ = planned(CONFIG, tiny_vectors(), "cpu", None)
    assert said.tensors().keys() == Said.LAYOUT.keys() - {"encoding", "mention_encoding"}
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
    with OperatorLog() as log:
        room = model.rule.sizes.particles(len(said.senses[0]), 3, 4)
        state = model.first_state(table.describe(said.senses), bool(word), room)
        state, confidence = model.run(state, table.look_up(said))
    assert log.calls
    assert confidence.shape == (2, len(TINY_TURNS) + 2, 1 if word else 2, 4)
    assert all(value.is_meta for value in [confidence, *state.tensors().values()])
