from dataclasses import replace

import numpy as np
import torch
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from torch.testing import assert_close

from benchmarks.reference import Utterance
from tests.filter.scripts import DIMENSIONS, Script, make_model, outcome, play
from tests.filter.settings import PAPER, POSTERIOR

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
shares = st.sampled_from([0.0, 0.3, 0.9, 1.0])
shared = {"own_rate": shares, "other_rate": shares, "kalman": st.booleans()}
paper_configs = st.builds(
    replace,
    st.just(PAPER),
    **shared,
    attenuation=shares,
    new_ceiling=shares,
    window=st.integers(1, 4),
    map_size=st.integers(1, 8),
    max_branches=st.integers(1, 8),
    max_particles=st.integers(1, 12),
    literal_weight=st.booleans(),
)
posterior_configs = st.builds(
    replace,
    st.just(POSTERIOR),
    **shared,
    switch_rate=shares,
    return_rate=shares,
    new_prior=st.sampled_from([0.0, 0.3, 0.99]),
    coupling=st.sampled_from([0.0, 1.0, 10.0]),
    particles=st.integers(5, 40),
)
configs = paper_configs | posterior_configs


@st.composite
def scripts(draw):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    vocabulary = random.normal(size=(8, DIMENSIONS))
    counts = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    turn = st.tuples(
        st.booleans(),
        st.lists(st.integers(0, 7), max_size=6),
        st.lists(st.integers(0, len(counts) - 1), unique=True),
    )
    return Script(
        [random.normal(size=(count, DIMENSIONS)) for count in counts],
        [
            Utterance(own, words, vocabulary[words], mentions)
            for own, words, mentions in draw(st.lists(turn, min_size=3, max_size=6))
        ],
    )


@seeded
@given(configs, scripts(), st.sampled_from([1e-6, 1.0, 1e6]))
def test_confidences_are_distributions_over_the_senses_that_exist(config, script, length):
    turns = [replace(turn, vectors=length * turn.vectors) for turn in script.turns]
    model = make_model(config, dtype=torch.float32)
    for state in play(model, [Script(script.senses, turns)]):
        assert not state.faults.any()
        assert (state.confidence >= 0).all()
        assert_close(state.confidence.sum(-1), torch.ones(1, len(script.senses)))
        assert not state.confidence[..., 1:][~state.known[..., 1:]].any()
        assert (model.best(state).sense_landmarks.variance > 0).all()


@seeded
@given(configs, scripts(), scripts(), st.booleans())
def test_a_batch_mate_changes_nothing(config, script, mate, hint):
    model = make_model(config)
    alone, together = play(model, [script])[-1], play(model, [mate, script], hint)[-1]
    assert_close(outcome(model, together, 1, script), outcome(model, alone, 0, script))


@seeded
@given(posterior_configs, scripts())
def test_the_exact_posterior_ignores_the_order_of_senses_and_of_words(config, script):
    model = make_model(replace(config, particles=125))
    last = len(script.senses) - 1
    mirrored = Script(
        [vectors[::-1] for vectors in script.senses[::-1]],
        [
            Utterance(one.own, one.words[::-1], one.vectors[::-1], [last - s for s in one.mentions])
            for one in script.turns
        ],
    )
    expected, actual = (play(model, [one])[-1].confidence[0] for one in (script, mirrored))
    for slot, vectors in enumerate(script.senses):
        order = [0, *range(len(vectors), 0, -1)]
        assert_close(actual[last - slot, order], expected[slot, : len(order)])
