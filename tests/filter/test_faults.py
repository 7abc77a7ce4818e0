"""Degenerate and broken input, and very long conversations."""

from dataclasses import replace

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN
from scain_torch.filter.paper import equations
from tests.filter.scripts import (
    DIMENSIONS,
    Script,
    make_model,
    make_script,
    outcome,
    play,
    turn_at,
)
from tests.filter.settings import EVERY_PATH, PAPER, every_path

SCRIPTS = [make_script(seed, turns=6) for seed in range(3)]
MATES = torch.tensor([0, 2])


def assert_only_row_one_faults(model, before, after, unharmed):
    assert after.faults.tolist() == [0, 1, 0]
    assert_close(after.select(MATES).tensors(), unharmed.select(MATES).tensors(), rtol=0, atol=1e-9)
    kept = outcome(model, before, 1, SCRIPTS[1]) | {"turns": before.turns[1] + 1}
    assert_close(outcome(model, after, 1, SCRIPTS[1]), kept, rtol=0, atol=1e-9)

    recovered = model(after, turn_at(model, SCRIPTS, 5))
    assert recovered.faults.tolist() == [0, 1, 0]
    assert recovered.confidence.isfinite().all()
    assert not torch.equal(recovered.confidence[1], after.confidence[1])


@every_path
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
@pytest.mark.parametrize("zero_senses", [False, True], ids=["senses", "zero-senses"])
def test_empty_turns_and_zero_vectors_stay_finite(config, dtype, zero_senses):
    model = make_model(config, dtype=dtype)
    senses = torch.randn(2, 2, 3, DIMENSIONS, generator=torch.Generator().manual_seed(0))
    state = model.start(senses * (not zero_senses))
    zeros, own = torch.zeros(2, 3, DIMENSIONS), torch.tensor([False, True])
    for turn in (
        model.turn(zeros[:, :0], own=own),
        model.turn(zeros + 1, torch.zeros(2, 3), own=own),
        model.turn(zeros, own=own),
        model.turn(zeros[:, :0], own=~own, mentioned=torch.ones(2, 2)),
        model.turn(zeros, mentioned=torch.ones(2, 2)),
    ):
        state = model(state, turn)
        assert not state.faults.any()
        assert state.context.isfinite().all()
        assert_close(state.confidence.sum(-1), torch.ones(2, 2, dtype=dtype))


@every_path
@pytest.mark.parametrize("value", [torch.nan, torch.inf])
@pytest.mark.parametrize(("time", "hint"), [(2, False), (2, True), (3, False)], ids=str)
def test_a_broken_vector_faults_its_own_conversation_alone(config, value, time, hint):
    model = make_model(config)
    before = play(model, [Script(one.senses, one.turns[:time]) for one in SCRIPTS])[-1]
    broken = replace(SCRIPTS[1].turns[time], vectors=SCRIPTS[1].turns[time].vectors.copy())
    broken.vectors[0, 3] = value
    scripts = [SCRIPTS[0], Script(SCRIPTS[1].senses, [broken] * 6), SCRIPTS[2]]
    turns = [turn_at(model, batch, time) for batch in (scripts, SCRIPTS)]
    hints = (model.hinted(before, turns[0]) if hint else turns[0]).hints
    after, unharmed = (model(before, turn.replace(hints=hints)) for turn in turns)
    assert_only_row_one_faults(model, before, after, unharmed)


@pytest.mark.parametrize("name", [name for name in EVERY_PATH if "paper" in name])
def test_weights_that_leave_nothing_fault_their_own_conversation_alone(name, monkeypatch):
    model = make_model(EVERY_PATH[name])
    before, turn = play(model, SCRIPTS)[3], turn_at(model, SCRIPTS, 4)
    unharmed, weigh = model(before, turn), equations.log_prior
    with monkeypatch.context() as patch:
        patch.setattr(
            equations,
            "log_prior",
            lambda *args: weigh(*args).index_fill(0, torch.tensor([1]), -torch.inf),
        )
        after = model(before, turn)
    assert_only_row_one_faults(model, before, after, unharmed)


@pytest.mark.parametrize("path", ["default-exact", "default-sampled"])
def test_a_nan_sense_never_reaches_the_confidences(path):
    model = make_model(EVERY_PATH[path])
    before, turn = play(model, SCRIPTS)[0], turn_at(model, SCRIPTS, 1)
    broken = before.sense_vectors.clone()
    broken[1, 0, 1] = torch.nan
    after = model(before.replace(sense_vectors=broken), turn)
    assert after.confidence.isfinite().all()
    assert after.faults.tolist() == [0, 1, 0]


@every_path
def test_negative_weights_never_reach_the_confidences(config):
    model, generator = make_model(config), torch.Generator().manual_seed(0)
    senses, words = (torch.randn(*n, DIMENSIONS, generator=generator) for n in ((1, 1, 2), (1, 3)))
    state = model.start(senses)
    for turn in (model.turn(words, torch.full((1, 3), -5.0)), model.turn(words)):
        state = model(state, turn)
        assert state.confidence.isfinite().all()


@every_path
def test_a_sense_stated_out_of_range_faults_its_own_conversation_alone(config):
    model = make_model(config)
    before = play(model, SCRIPTS)[3]
    turn = turn_at(model, SCRIPTS, 4, stated=torch.full((3, 3), -1))
    stated = turn.stated.clone()
    # Word 0 has two senses, so its sense 3 is padding.
    stated[1, 0, 0] = 3
    after = model(before, turn.replace(stated=stated))
    assert_only_row_one_faults(model, before, after, model(before, turn))


def test_ten_thousand_float32_turns_keep_every_variance_positive_and_finite():
    config = replace(PAPER, particles_per_sense=2, map_size=8)
    # Without process noise or widening, nothing holds a variance up.
    model = SCAIN(4, replace(config, process_variance=0.0, innovation_share=0.0))
    generator = torch.Generator().manual_seed(0)
    vocabulary = torch.randn(12, 4, generator=generator)
    turns = []
    for time in range(101):
        ids = torch.randperm(12, generator=generator)[None, :3]
        own = time % 2 == 1
        turns.append(model.turn(vocabulary[ids], own=own, ids=ids, mentioned=torch.ones(1, 1)))
    state = model(model.start(torch.randn(1, 1, 2, 4, generator=generator)), turns[0])
    turns = [model.hinted(state, turn) for turn in turns[1:]]
    with torch.inference_mode():
        for _ in range(100):
            for turn in turns:
                state = model(state, turn)
            for name, values in state.tensors().items():
                if name.endswith("variance"):
                    assert ((values > 0) & values.isfinite()).all(), name
    assert state.turns.item() > 10_000
    assert not state.faults.any()
    assert_close(state.confidence.sum(-1), torch.ones(1, 1))
