"""The word scorer's kernel, against the tensor operations."""

from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

from scain_torch import Inventory, PosteriorConfig, Tracker, adapt, track
from scain_torch.filter import hardware
from scain_torch.scorers.words import scorer
from scain_torch.tracking import engine
from tests.filter.settings import POSTERIOR
from tests.samples import (
    BIRD,
    INVENTORY,
    MACHINE,
    MIXED,
    assert_same,
    play,
)

SENSES = Inventory(INVENTORY).with_sense("crane", "origami", "a folded paper figure", prior=3)
TURNS = [
    (False, "We walked along the marsh at dawn."),
    *MIXED,
    (True, "Do you mean the machine?"),
    (False, "No, not the machine. I meant the paper crane."),
    (True, "Are you looking for a fish?"),
    (False, "Yes."),
    (False, ""),
    (False, "By the way, how was the concert?"),
    (False, "The crane (a folded paper figure) sat on the bass."),
]
CONFIGS = {
    "shipped": PosteriorConfig(),
    "every-setting": POSTERIOR,
    "thick": replace(POSTERIOR, thin_size=0.1),
    "sampled": replace(POSTERIOR, particles=5, coupling=2.0),
    "one-slot": replace(POSTERIOR, active_words=1, kalman=False),
}


def letters(texts):
    return [[text.count(letter) - 1.0 for letter in "aeinorst"] for text in texts]


def converse(senses, config, **options):
    tracker = Tracker(senses, config, **options)
    beliefs = [*play(tracker, TURNS), tracker.deny("crane", "origami"), tracker.hear("Steel.")]
    beliefs += [tracker.tell("crane", "bird"), tracker.hear("The crane lifted it.")]
    return tracker, beliefs


@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
@pytest.mark.parametrize(
    "options", [{}, {"word": "crane"}, {"encoder": letters}], ids=["all", "one", "encoder"]
)
def test_beliefs_and_their_reasons_are_those_of_the_tensors(config, options, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(scorer, "measure", None)
        fast, actual = converse(SENSES, config, **options)
    exact, expected = converse(SENSES, config, dtype="float64", **options)
    assert_same(actual, expected, 1e-4)
    assert_same([fast.hindsight("crane")], [exact.hindsight("crane")], 1e-4)
    for mine, theirs in zip(
        *(each.explain("crane").values() for each in (fast, exact)), strict=True
    ):
        assert dict(mine) == pytest.approx(dict(theirs), abs=1e-3)
    assert_allclose(fast.state.context, exact.state.context, atol=1e-4)


def test_what_was_learned_counts_alike():
    learned = adapt([BIRD, MACHINE] * 8, SENSES)
    exact = converse(learned, None, dtype="float64")[1]
    assert_same(converse(learned, None)[1], exact, 1e-4)
    assert exact != converse(SENSES, None, dtype="float64")[1]


def test_threads_change_no_belief(monkeypatch):
    chats = [[text for _, text in TURNS[start:]] for start in range(6)]
    alone = [row["words"] for row in track(chats, SENSES, word="crane")]
    monkeypatch.setattr(scorer, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(hardware.torch, "get_num_threads", lambda: 3)
    together = [row["words"] for row in track(chats, SENSES, word="crane")]
    assert_same(together, alone, 1e-4)


def test_reading_in_parts_changes_no_belief(monkeypatch):
    chats = [[text for _, text in TURNS[start:] * (1 + start % 4)] for start in range(9)]
    whole = [row["words"] for row in track(chats, SENSES)]
    monkeypatch.setattr(scorer, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(hardware.torch, "get_num_threads", lambda: 2)
    monkeypatch.setattr(engine, "_PORTION_TURNS", 40)
    monkeypatch.setattr(engine, "_PORTION_CONVERSATIONS", 1)
    assert_same([row["words"] for row in track(chats, SENSES)], whole, 1e-4)
