"""What holds for both models: a conversation's result is its own, and a step has no side effect."""

import copy

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN
from tests.filter.scripts import (
    DIMENSIONS,
    Script,
    assert_identical,
    first_state,
    make_model,
    make_script,
    outcome,
    play,
    turn_at,
)
from tests.filter.settings import both_models, every_path

RAGGED = [
    make_script(0),
    make_script(1, senses=(4,), first=(1,), turns=9, longest=2),
    make_script(2, senses=(2, 5, 1, 3), first=(2, 0, 5, 0), turns=10, longest=9),
    make_script(3, senses=(3, 3), first=(0, 0), turns=4, longest=1),
]


def with_pauses(script, every):
    turns = []
    for time, utterance in enumerate(script.turns):
        turns += [None, utterance] if time % every == 0 else [utterance]
    return Script(script.senses, turns)


@every_path
@pytest.mark.parametrize("arrangement", ["in-order", "reversed-and-hinted", "with-pauses"])
def test_a_conversation_gives_the_same_result_alone_and_in_a_batch(config, arrangement):
    model = make_model(config)
    scripts = {
        "in-order": RAGGED,
        "reversed-and-hinted": RAGGED[:0:-1],
        "with-pauses": [with_pauses(script, row + 2) for row, script in enumerate(RAGGED)],
    }[arrangement]
    together = play(model, scripts, hint=arrangement == "reversed-and-hinted")
    for row, script in enumerate(scripts):
        times = [time for time, utterance in enumerate(script.turns) if utterance]
        alone = play(model, [Script(script.senses, [script.turns[time] for time in times])])
        # The batch's last state shows that a finished conversation is left as it ended.
        for time, expected in zip([*times, -1], [*alone, alone[-1]], strict=True):
            assert_close(
                outcome(model, together[time], row, script),
                outcome(model, expected, 0, script),
                rtol=0,
                atol=1e-9,
            )


@every_path
def test_conversations_can_be_joined_and_parted_midway(config):
    model, scripts = make_model(config), [RAGGED[0], RAGGED[2]]
    alone = [play(model, [script]) for script in scripts]
    state = type(alone[0][4]).concat([states[4] for states in alone])
    for time in range(5, 9):
        state = model(state, turn_at(model, scripts, time))
    state = model(state.select(torch.tensor([1])), turn_at(model, scripts[1:], 9))
    assert_close(outcome(model, state, 0, scripts[1]), outcome(model, alone[1][9], 0, scripts[1]))


@both_models
def test_gathering_rows_equals_selecting_and_joining_them(config):
    model = make_model(config)
    one, other = play(model, RAGGED[:3])[3], play(model, RAGGED[1::2])[2]
    picks = [(one, [2, 0]), (other, [1])]
    joined = type(one).concat([batch.select(rows) for batch, rows in picks])
    assert_identical(type(one).gather(picks), joined)


@every_path
def test_the_global_generator_is_neither_read_nor_changed(config):
    finals = []
    with torch.random.fork_rng(devices=[]):
        for seed in (1, 2):
            before = torch.manual_seed(seed).get_state()
            finals.append(play(make_model(config), RAGGED[:1])[-1])
            assert torch.equal(torch.get_rng_state(), before)
    assert_identical(*finals)


@every_path
@pytest.mark.parametrize("hint", [False, True], ids=["unhinted", "hinted"])
@pytest.mark.parametrize("scripts", [RAGGED[1:2], RAGGED], ids=["one-word", "ragged"])
def test_a_step_leaves_its_inputs_unchanged(config, hint, scripts):
    model = make_model(config)
    state, buffers = first_state(model, scripts), copy.deepcopy(model.state_dict())
    for time in range(9):
        turn = turn_at(model, scripts, time)
        turn = model.hinted(state, turn) if hint else turn
        old_state, old_turn = copy.deepcopy((state, turn))
        after = model(state, turn)
        assert_identical(state, old_state)
        assert_identical(turn, old_turn)
        state = after
    assert_close(model.state_dict(), buffers, rtol=0, atol=0)


@every_path
def test_the_state_dict_round_trips(config, tmp_path):
    saved = SCAIN(DIMENSIONS, config, seed=1, spread=0.3)
    loaded = SCAIN(DIMENSIONS, config, seed=2, spread=0.6)
    expected = play(saved, RAGGED[:1])[-1]
    assert not torch.equal(play(loaded, RAGGED[:1])[-1].confidence, expected.confidence)
    torch.save(saved.state_dict(), tmp_path / "model.pt")
    loaded.load_state_dict(torch.load(tmp_path / "model.pt", weights_only=True))
    assert_identical(play(loaded, RAGGED[:1])[-1], expected)


@every_path
def test_each_precision_is_kept_and_they_agree(config):
    finals = {}
    for dtype in (torch.float32, torch.float64):
        for state in play(make_model(config, dtype=dtype), RAGGED[:1]):
            held = {value.dtype for value in state.tensors().values() if value.is_floating_point()}
            assert held == {dtype}
        finals[dtype] = state.confidence.double()
    assert_close(*finals.values(), rtol=0, atol=1e-3)


@both_models
def test_the_sense_that_the_words_are_near_wins(config):
    generator = torch.Generator().manual_seed(0)
    senses = torch.randn(1, 1, 3, 32, generator=generator).expand(3, -1, -1, -1)
    model = SCAIN(32, config)
    state = model.start(senses)
    words = senses[0, 0, :, None] + 0.5 * torch.randn(3, 4, 32, generator=generator)
    state = model(state, model.turn(words))
    assert (state.confidence[:, 0, 1:].diagonal() > 0.5).all()
