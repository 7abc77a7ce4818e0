"""Priors, aboutness, repair and all that text adds, against the sum over paths."""

from dataclasses import fields, replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from benchmarks.reference import Utterance
from scain_torch import SCAIN
from scain_torch.filter.lexicon import Described
from scain_torch.filter.state import Opening
from scain_torch.storage.trackers import Record
from scain_torch.tracking.history import smooth
from tests.filter.default.enumeration import EnumeratedPosterior, Notes
from tests.filter.scripts import DIMENSIONS
from tests.filter.settings import POSTERIOR
from tests.filter.talk import make_facts, make_notes, make_talk

BY_WORD = "neighbours", "exact", "matched", "rarity", "focus", "mention_of", "role"
CHANGES = {
    "plain": {},
    "no-drift": {"drift_rate": 0.0, "aside_rate": 0.0},
    "no-trace": {"away_trace": 0.0},
    "no-return": {"return_rate": 0.0, "drift_rate": 0.9},
    "no-switching": {"early_switch": 0.0, "switch_rate": 0.0, "repair_switch": 0.0},
    "no-new-senses": {"new_prior": 0.0},
}


class Case:
    """Two conversations with every kind of evidence, for the model and for the oracle."""

    def __init__(self, config, length, words, seed, tracked=False, without=()):
        self.model, self.tracked = SCAIN(DIMENSIONS, config, spread=0.3).double(), tracked
        self.senses, known, self.talk = make_talk(length, words)
        # A word with one sense has only `<new>` for a rival.
        known[1, -1, 1:] = seed % 2
        self.talk["weight"] = (self.talk["weight"] > 0).double()
        self.talk["own"] = (
            torch.rand(2, length, generator=torch.Generator().manual_seed(seed)) < 0.5
        )
        self.facts, turns = make_facts(known, seed), self.model.turns(**self.talk)
        stated = torch.full(turns.mentioned.shape, -1)
        denied = torch.zeros(*stated.shape, 4, dtype=torch.bool)
        denied[0, 0, -1, 1] = denied[1, 3, 0, 0] = True
        if config.switch_rate and config.new_prior:
            stated[0, 4, 0], denied[0, 5, 0, 2], stated[1, 0, -1] = 2, True, 1
        notes = make_notes(turns, known, seed) | dict.fromkeys(without)
        self.turns = turns.replace(**notes, stated=stated, denied=denied)

    def start(self):
        return self.model.first_state(Described(self.senses, **self.facts), self.tracked, 64)

    def oracles(self, row):
        """After each turn."""
        facts = {name: value[row].numpy() for name, value in self.facts.items()}
        known = facts.pop("known")
        senses, facts["prior"] = (
            [each[mask] for each, mask in zip(values, known, strict=True)]
            for values in (self.senses[row].numpy(), facts["prior"])
        )
        oracle = EnumeratedPosterior(self.model.config, senses, float(self.model.spread), **facts)
        for word in oracle.words if self.tracked else ():
            word.silence = 0
        for time in range(self.turns.own.shape[1]):
            turn = {k: v[row].numpy() for k, v in self.turns.cut(time, time + 1).tensors().items()}
            (places,), (mentions,) = turn["weight"].nonzero(), turn["mentioned"][0].nonzero()
            vectors = self.talk["vectors"][row, time, places].numpy()
            notes = Notes(
                {slot: sense for slot, sense in enumerate(turn["stated"][0]) if sense >= 0},
                {slot: row.nonzero() for slot, row in enumerate(turn["denied"][0]) if row.any()},
                turn.get("opening", [Opening.PLAIN])[0],
                [{name: turn[name][at] for name in BY_WORD if name in turn} for at in places],
                turn.get("encoded", [None])[0],
            )
            oracle.step(Utterance(turn["own"][0], places, vectors, mentions.tolist()), notes)
            yield oracle

    def expected(self):
        confidence = np.zeros((*self.turns.mentioned.shape, 4))
        for row in range(2):
            for time, oracle in enumerate(self.oracles(row)):
                marginals = oracle.confidence()
                confidence[row, time, :, : marginals.shape[1]] = marginals
        return confidence

    def check(self):
        expected, state = self.expected(), self.start()
        assert_allclose(self.model.run(state, self.turns)[1], expected, atol=1e-8)
        for time in range(expected.shape[1]):
            state = self.model(state, self.turns.cut(time, time + 1))
            assert_allclose(state.confidence, expected[:, time], atol=1e-8)


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize(
    ("words", "tracked"), [(1, True), (3, True), (3, False)], ids=["named", "three-named", "three"]
)
@pytest.mark.parametrize("seed", [0, 1, 22])
def test_one_pass_and_single_turns_equal_the_sum_over_paths(change, words, tracked, seed):
    Case(replace(POSTERIOR, **change), 12, words, seed, tracked).check()


@pytest.mark.parametrize("without", ["encoded", "role", "opening", "role opening"])
def test_each_kind_of_cue_may_be_missing(without):
    Case(POSTERIOR, 12, 2, 2, without=without.split()).check()


def test_the_chain_carries_over_from_pass_to_pass():
    case = Case(POSTERIOR, 36, 2, 3)
    assert case.model.rule.sizes.span < 36
    case.check()


def test_every_setting_has_a_say_in_the_cases_above():
    def confidence(config):
        cases = Case(config, 12, 3, 0, True), Case(config, 12, 3, 1), Case(config, 12, 3, 22)
        return torch.cat([case.model.run(case.start(), case.turns)[1].flatten() for case in cases])

    usual, idle = confidence(POSTERIOR), set()
    for name in (each.name for each in fields(POSTERIOR) if each.type == "float"):
        changed = confidence(replace(POSTERIOR, **{name: getattr(POSTERIOR, name) / 2}))
        idle |= {name} if (changed - usual).abs().max() < 1e-5 else set()
    # Two act on text, before it is tensors, and tests/adapting has the oracle for the others.
    assert idle == {"stop_frequency", "neighbour_sharpness", "learned_landmark", "learned_words"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("row", range(2))
def test_hindsight_equals_a_sum_over_every_single_path(seed, row):
    case = Case(POSTERIOR, 6, 1, seed, tracked=True)
    trace = case.model.trace(case.start(), case.turns)
    *_, oracle = case.oracles(row)
    exact = oracle.words[0].history()
    records = [
        Record(time, "", (), ("w",), (), belief, None, kept)
        for time, (belief, kept) in enumerate(
            zip(trace.belief[row].numpy(), trace.kept[row].numpy(), strict=True)
        )
    ]
    now = trace.confidence[row, -1, 0, : exact.shape[1]].tolist()
    smoothed = [chances for _, chances in smooth(records, "w", now)][::-1]
    # Turn 0 comes before the first mention, where the paths do not say what was forgotten.
    assert_allclose(smoothed[1:], exact[1:], atol=1e-8)
