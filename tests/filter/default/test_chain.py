"""The chain, given its scores, against the sum over every path."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from scain_torch import SCAIN
from scain_torch.filter.state import Senses
from scain_torch.storage.records import Record
from scain_torch.tracking.history import smooth
from tests.filter.default.enumeration import Chain, Event, joint, marginals
from tests.filter.scripts import DIMENSIONS
from tests.filter.settings import POSTERIOR
from tests.filter.talk import make_scored

CHANGES = {
    "plain": {},
    "no-drift": {"drift_rate": 0.0, "aside_rate": 0.0},
    "settled-at-once": {"settling": 0.0},
    "no-return": {"return_rate": 0.0, "drift_rate": 0.9},
    "no-switching": {"early_switch": 0.0, "switch_rate": 0.0, "repair_switch": 0.0},
    "always-switching": {"switch_rate": 1.0, "repair_switch": 1.0},
    "no-new-senses": {"new_prior": 0.0},
}


class Case:
    """Two conversations with every kind of event, for the model and for the oracle."""

    def __init__(self, config, length, words, seed, tracked=False, without=()):
        self.model, self.tracked = SCAIN(DIMENSIONS, config, spread=0.3).double(), tracked
        self.senses, turns = make_scored(self.model, length, words, seed)
        self.turns = turns.replace(**dict.fromkeys(without))

    def start(self):
        return self.model.first_state(self.senses, self.tracked, 64)

    def oracles(self, row):
        """The words' chains, after each turn."""
        config, known = self.model.config, self.senses.known[row].numpy()
        thinness = 0.5 ** (self.senses.size[row].numpy() / config.thin_size) ** 2
        priors = zip(self.senses.prior[row].numpy(), known, thinness, strict=True)
        chains = [Chain(config, prior[mask], thin, self.tracked) for prior, mask, thin in priors]
        talk = {name: value[row].numpy() for name, value in self.turns.tensors().items()}
        for time in range(len(talk["own"])):
            turn = {name: value[time] for name, value in talk.items()}
            for slot, chain in enumerate(chains):
                senses = slot, slice(len(chain.prior))
                event = Event(turn["scores"][senses], turn["mentioned"][slot])
                event.spoken, event.aside = turn.get("spoken", True), turn.get("aside", False)
                event.idle = turn["idle"][slot] if "idle" in turn else 0
                event.stated = turn["stated"][slot] if "stated" in turn else -1
                event.denied = tuple(turn["denied"][slot].nonzero()[0]) if "denied" in turn else ()
                event.repair = turn["repair"][senses] if "repair" in turn else None
                chain.extend(event)
            yield chains

    def check(self):
        expected, state = np.zeros(self.turns.scores.shape), self.start()
        coupling = self.model.config.coupling / float(self.model.spread)
        for row, (vectors, known) in enumerate(zip(*self.senses[:2], strict=True)):
            vectors = [each[mask].numpy() for each, mask in zip(vectors, known, strict=True)]
            for time, chains in enumerate(self.oracles(row)):
                found = marginals(joint(chains, vectors, coupling))
                expected[row, time, :, : found.shape[1]] = found
        assert_allclose(self.model.run(state, self.turns)[1], expected, atol=1e-7)
        for time in range(expected.shape[1]):
            state = self.model(state, self.turns.cut(time, time + 1))
            assert_allclose(state.confidence, expected[:, time], atol=1e-7)


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize(
    ("words", "tracked"), [(1, True), (3, True), (3, False)], ids=["named", "three-named", "three"]
)
@pytest.mark.parametrize("seed", [0, 1])
def test_one_pass_and_single_turns_equal_the_sum_over_paths(change, words, tracked, seed):
    Case(replace(POSTERIOR, **change), 12, words, seed, tracked).check()


@pytest.mark.parametrize(
    "without", ["repair", "stated", "denied", "stated denied aside spoken idle"]
)
def test_each_kind_of_event_may_be_missing(without):
    Case(POSTERIOR, 12, 2, 2, without=without.split()).check()


def test_the_chain_carries_over_from_pass_to_pass():
    Case(POSTERIOR, SCAIN(4).rule.sizes.span + 4, 2, 3).check()


def test_every_setting_of_the_chain_has_a_say_in_the_cases_above():
    def confidence(config):
        case = Case(config, 12, 3, 0)
        return case.model.run(case.start(), case.turns)[1]

    usual = confidence(POSTERIOR)
    floats = [name for name, value in vars(POSTERIOR).items() if isinstance(value, float)]
    halved = {name: replace(POSTERIOR, **{name: vars(POSTERIOR)[name] / 2}) for name in floats}
    assert {name for name in floats if (confidence(halved[name]) - usual).abs().max() > 1e-5} == {
        *("new_prior", "switch_rate", "early_switch", "switch_decay", "repair_switch", "coupling"),
        *("drift_rate", "aside_rate", "return_rate", "thin_size", "thin_switch", "thin_drift"),
        *("settling", "lapse_rate"),
    }


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("row", range(2))
def test_hindsight_equals_a_sum_over_every_single_path(seed, row):
    case = Case(POSTERIOR, 6, 1, seed, tracked=True)
    trace = case.model.trace(case.start(), case.turns)
    *_, (chain,) = case.oracles(row)
    exact, past = (
        chain.history(),
        zip(trace.belief[row].numpy(), trace.kept[row].numpy(), strict=True),
    )
    records = [
        Record(n, "", (), ("w",), (), belief, None, kept) for n, (belief, kept) in enumerate(past)
    ]
    now = trace.confidence[row, -1, 0, : exact.shape[1]].tolist()
    smoothed = [chances for _, chances in smooth(records, "w", now)][::-1]
    assert_allclose(smoothed, exact, atol=1e-7)


def test_ten_thousand_turns_of_strong_scores_stay_finite_and_can_be_overturned():
    model, scores = SCAIN(4), torch.zeros(1, 10_000, 1, 2)
    scores[:, :-3, :, 0] = scores[:, -3:, :, 1] = 30
    start = model.first_state(Senses(torch.zeros(1, 1, 2, 4), torch.ones(1, 1, 2).bool()), True, 3)
    state, confidence = model.run(start, model.scored(scores))
    assert_allclose(confidence.sum(3), 1, atol=1e-5)
    assert confidence[0, -4, 0, 1] > 0.99 < state.confidence[0, 0, 2]
