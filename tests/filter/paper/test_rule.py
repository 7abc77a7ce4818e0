from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from benchmarks.reference import NEW, ReferenceFilter, Utterance, angle_difference
from scain_torch import SCAIN
from tests.filter.paper.cases import SCRIPTS, paper_cases
from tests.filter.paper.table_draws import TableDraws
from tests.filter.scripts import (
    DIMENSIONS,
    Script,
    first_state,
    make_model,
    make_script,
    play,
    turn_at,
)
from tests.filter.settings import PAPER

TOLERANCE = 1e-8


def assert_landmark(model, landmarks, index, expected):
    radians = (landmarks.mean[0, index] / model.metric).numpy()
    assert_allclose(angle_difference(radians, expected.mean), 0, atol=TOLERANCE)
    assert_allclose(landmarks.covariance(model.metric)[0, index], expected.covariance, TOLERANCE)


def assert_matches(model, state, reference):
    for slot, expected in enumerate(reference.confidences):
        actual = state.confidence[0, slot, : len(expected)]
        assert_allclose(actual, np.roll(expected, 1), atol=TOLERANCE)

    alive = state.log_weight[0] > -torch.inf
    assert_allclose(state.context[0, alive], reference.contexts, atol=TOLERANCE)
    best = model.best(state)
    assert_allclose(best.context[0], reference.best.context, atol=TOLERANCE)
    for slot, chosen in reference.best.interpretations.items():
        held = [particle.interpretations[slot].sense + 1 for particle in reference.particles]
        assert state.choice[0, alive, slot].tolist() == held
        assert best.senses[0, slot] == chosen.sense + 1
        assert_landmark(model, best.sense_landmarks, slot, chosen.landmark)

    ids = best.word_ids[0].tolist()
    assert sorted(word for word in ids if word >= 0) == sorted(reference.map)
    for word, entry in reference.map.items():
        assert_landmark(model, best.word_landmarks, ids.index(word), entry.landmark)


def compare(config, script, hint=False):
    """Check every turn against the reference, and return its particles after each."""
    model = make_model(config)
    reference = ReferenceFilter(config, script.senses, TableDraws(model))
    history = []
    for utterance, state in zip(script.turns, play(model, [script], hint), strict=True):
        reference.step(utterance)
        assert_matches(model, state, reference)
        history.append([particle.copy() for particle in reference.particles])
    return history


@paper_cases
@pytest.mark.parametrize("hint", [False, True], ids=["unhinted", "hinted"])
def test_matches_the_reference(config, hint):
    for script in SCRIPTS:
        compare(config, script, hint)


def test_matches_the_reference_while_a_new_interpretation_is_born_and_survives():
    history = compare(replace(PAPER, births_at_mentions=False), SCRIPTS[0])

    def new_readings(particles):
        chosen = [one for particle in particles for one in particle.interpretations.values()]
        return {tuple(one.reading) for one in chosen if one.sense == NEW}

    assert not new_readings(history[0])
    # Turns 3, 4 and 5 are heard, so a reading held after each has been resampled three times.
    assert new_readings(history[3]) & new_readings(history[4]) & new_readings(history[5])


@pytest.mark.parametrize("window", [3, 4])
def test_a_long_turn_stays_in_the_window_behind_short_ones(window):
    random = np.random.default_rng(0)
    vectors = random.normal(size=(9, DIMENSIONS))
    turns = [Utterance(False, ids, vectors[ids], [0]) for ids in ([0, 1, 2, 3, 4], [5], [6], [7])]
    compare(replace(PAPER, window=window), Script([random.normal(size=(2, DIMENSIONS))], turns))


def test_a_full_map_forgets_the_word_heard_longest_ago():
    vectors = np.random.default_rng(0).normal(size=(6, DIMENSIONS))
    turns = [Utterance(False, ids, vectors[ids]) for ids in ([0, 1, 2], [3, 0], [4], [5, 0])]
    model = make_model(replace(PAPER, map_size=3))
    states = play(model, [Script([vectors[:2]], turns)])
    remembered = [set(model.best(state).word_ids[0].tolist()) for state in states]
    assert remembered == [{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}]


def test_a_stated_sense_is_certain():
    model, scripts = make_model(PAPER), SCRIPTS[:1]
    state = model(first_state(model, scripts), turn_at(model, scripts, 0))
    state = model(state, turn_at(model, scripts, 1, stated=torch.tensor([[2, 3, -1]])))
    assert state.confidence[0, :2].tolist() == [[0, 0, 1, 0], [0, 0, 0, 1]]
    assert model.best(state).senses.tolist() == [[2, 3, -1]]


def test_a_word_heard_in_many_contexts_ends_up_wider_than_one_heard_in_a_steady_one():
    pairs, dimensions = 4, 32
    generator = torch.Generator().manual_seed(0)

    def directions(*shape):
        vectors = torch.randn(*shape, dimensions, generator=generator)
        return torch.nn.functional.normalize(vectors, dim=-1)

    model = SCAIN(dimensions, "paper")
    state = model.start(directions(1, 1, 2).expand(2 * pairs, -1, -1, -1), tracked=False)
    word, steady = directions(pairs, 1).repeat(2, 1, 1), directions(pairs, 1)
    ids = torch.tensor([0, -1, -1, -1]).expand(2 * pairs, -1)
    for _ in range(30):
        company = torch.cat([directions(pairs, 1), steady]) + 0.3 * directions(2 * pairs, 3)
        state = model(state, model.turn(torch.cat([word, company], 1), ids=ids))
    best = model.best(state)
    everywhere, at_home = best.word_landmarks.variance[best.word_ids == 0].view(2, pairs)
    assert everywhere.min() > 1.05 * at_home.max()


@pytest.mark.parametrize("at_mentions", [True, False])
def test_a_new_interpretation_is_offered_only_for_a_word_that_is_said(at_mentions):
    script = make_script(0, senses=(2,), first=(0,), turns=2)
    first, second = script.turns
    model = make_model(replace(PAPER, births_at_mentions=at_mentions))

    def new(mentions):
        turns = [first, Utterance(False, second.words, second.vectors, mentions)]
        return play(model, [Script(script.senses, turns)])[-1].confidence[0, 0, 0]

    assert new([0]) > 0
    assert (new([]) == 0) == at_mentions
