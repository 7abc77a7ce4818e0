from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from benchmarks.reference import Utterance
from tests.filter.default.enumeration import EnumeratedPosterior
from tests.filter.scripts import DIMENSIONS, first_state, make_model, make_script, play, turn_at
from tests.filter.settings import POSTERIOR

CHANGES = {
    "plain": {},
    "no-kalman": {"kalman": False},
    "no-switching": {"switch_rate": 0.0, "early_switch": 0.0},
    "always-switching": {"switch_rate": 1.0},
    "no-new-senses": {"new_prior": 0.0},
    "strong-coupling": {"coupling": 4.0},
    "patterns-just-fit": {"particles": 3 * 4 * 3},
}
SCRIPTS = {
    "one-word": make_script(0, senses=(3,), first=(1,), turns=9),
    "three-words": make_script(1, senses=(2, 3, 2), first=(0, 4, 2), turns=9),
}


def enumerate_turns(model, script):
    oracle = EnumeratedPosterior(model.config, script.senses, float(model.spread))
    for utterance in script.turns:
        oracle.step(utterance)
        yield oracle


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_equals_the_enumerated_posterior_when_the_patterns_fit(script, change):
    model = make_model(replace(POSTERIOR, **change))
    for state, oracle in zip(play(model, [script]), enumerate_turns(model, script), strict=True):
        assert_allclose(state.confidence[0], oracle.confidence(), atol=1e-9)
        assert_allclose(model.best(state).context[0], oracle.context, atol=1e-9)
    joint = oracle.joint()
    assert joint[tuple(model.best(state).senses[0])] == pytest.approx(joint.max())


def test_priors_and_coverage_enter_the_posterior():
    random = np.random.default_rng(0)
    senses = random.normal(size=(2, 3, DIMENSIONS))
    coverage, prior = np.array([0.1, 0.8]), np.array([[1.0, 5, 2], [0.7, 0.2, 0.1]])
    model = make_model(POSTERIOR)
    oracle = EnumeratedPosterior(
        POSTERIOR, senses, float(model.spread), coverage=coverage, prior=prior
    )
    state = model.start(
        torch.tensor(senses[None]),
        prior=torch.tensor(prior[None]),
        coverage=torch.tensor(coverage[None]),
    )
    for _ in range(3):
        vectors = random.normal(size=(4, DIMENSIONS))
        oracle.step(Utterance(False, range(4), vectors, [0, 1]))
        state = model(state, model.turn(torch.tensor(vectors[None]), mentioned=torch.ones(1, 2)))
        assert_allclose(state.confidence[0], oracle.confidence(), atol=1e-9)


@pytest.mark.parametrize(
    ("time", "slot", "sense"), [(3, 0, 2), (3, 0, 0), (1, 1, 3)], ids=["known", "new", "unheard"]
)
def test_a_stated_sense_conditions_the_posterior(time, slot, sense):
    model, script = make_model(POSTERIOR), SCRIPTS["three-words"]
    oracle = EnumeratedPosterior(POSTERIOR, script.senses, float(model.spread))
    state = first_state(model, [script])
    for now, utterance in enumerate(script.turns):
        stated = torch.full((1, 3), -1)
        stated[0, slot] = sense if now == time else -1
        state = model(state, turn_at(model, [script], now, stated=stated))
        oracle.step(utterance, {slot: sense} if now == time else {})
        assert_allclose(state.confidence[0], oracle.confidence(), atol=1e-9)
        if now == time:
            assert state.confidence[0, slot, sense] == pytest.approx(1)


def test_converges_to_the_enumerated_posterior_when_the_patterns_do_not_fit():
    # 10^4 patterns after turn 0 and 10^5 after turn 3: more than any count of particles below.
    script = make_script(2, senses=(9,) * 5, first=(0, 0, 0, 0, 3), turns=6)
    config = replace(POSTERIOR, coupling=0.7)

    def enumerated(config):
        return np.array([one.confidence() for one in enumerate_turns(make_model(config), script)])

    exact = enumerated(config)
    errors = []
    for particles in (32, 512, 8192):
        runs = []
        for seed in range(6):
            states = play(make_model(replace(config, particles=particles), seed), [script])
            runs.append(np.array([state.confidence[0].numpy() for state in states]) - exact)
        errors.append(np.sqrt(np.mean(np.square(runs))))
    uncoupled = np.sqrt(np.mean(np.square(enumerated(replace(config, coupling=0.0)) - exact)))
    # Sixteen times the particles would quarter the error, were the weights' tails light.
    assert errors[1] < errors[0] / 1.7
    assert errors[2] < errors[1] / 1.7
    assert errors[2] < uncoupled / 10


def test_sampling_is_exact_without_coupling_even_with_one_particle():
    model, script = (
        make_model(replace(POSTERIOR, coupling=0.0, particles=1)),
        SCRIPTS["three-words"],
    )
    for state, oracle in zip(play(model, [script]), enumerate_turns(model, script), strict=True):
        assert_allclose(state.confidence[0], oracle.confidence(), atol=1e-9)
