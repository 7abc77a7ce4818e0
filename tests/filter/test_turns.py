"""Many turns in one call give what single steps do."""

import copy

import pytest
import torch
from torch.testing import assert_close

from scain_torch import ScainError
from tests.filter.scripts import DIMENSIONS, assert_identical, make_model
from tests.filter.settings import POSTERIOR, both_models, every_path
from tests.filter.talk import make_talk

LONG = 53
"""Past the default model's span."""


def one_by_one(model, state, talk):
    confidences = []
    for time in range(talk["vectors"].shape[1]):
        state = model(state, model.turn(**{name: value[:, time] for name, value in talk.items()}))
        confidences.append(state.confidence)
    return state, torch.stack(confidences, 1)


def assert_same_run(actual, expected):
    assert_close(actual[1], expected[1], rtol=0, atol=1e-9)
    assert_close(actual[0].tensors(), expected[0].tensors(), rtol=0, atol=1e-9)


@every_path
@pytest.mark.parametrize("words", [1, 3])
def test_a_run_equals_single_steps_through_absent_stated_and_broken_turns(config, words):
    model = make_model(config)
    assert model.rule.sizes.span < LONG
    senses, known, talk = make_talk(LONG, words)
    talk["present"] = torch.ones(2, LONG, dtype=torch.bool)
    talk["present"][0, [0, 9, 47, 48]] = talk["present"][1, -3:] = False
    talk["vectors"][0, 9] = talk["vectors"][1, 17, 0, 2] = torch.nan
    talk["stated"] = torch.full((2, LONG, words), -1)
    # Said aloud, in silence, in an absent turn, and after the span. The last is no real sense.
    for row, time, sense in [(0, 5, 0), (1, 12, 1), (0, 47, 1), (0, 49, 1), (1, 20, 4)]:
        talk["stated"][row, time, -1] = sense
    talk["weight"][1, 12], talk["mentioned"][1, 12] = 0, False
    start = model.start(senses, known, tracked=False)

    state, confidence = model.run(start, model.turns(**talk))

    assert_same_run((state, confidence), one_by_one(model, start, talk))
    assert (state.turns.tolist(), state.faults.tolist()) == ([LONG - 4, LONG - 3], [0, 2])
    assert_close(confidence[1, 17], confidence[1, 16], rtol=0, atol=1e-12)
    assert_close(confidence[0, 48], confidence[0, 46], rtol=0, atol=1e-12)
    assert confidence[0, 49, -1, 1] == pytest.approx(1)


@every_path
@pytest.mark.parametrize("hint", [False, True], ids=["unhinted", "hinted"])
def test_a_short_run_goes_on_from_any_state_and_changes_no_input(config, hint):
    model, (senses, known, talk) = make_model(config), make_talk(9, 3)
    first = state = model.start(senses, known, tracked=False)
    confidences = []
    for part in (slice(0, 1), slice(1, 5), slice(5, 9)):
        turns = model.turns(**{name: value[:, part] for name, value in talk.items()})
        turns = model.hinted(state, turns) if hint else turns
        given, kept = (state, turns), copy.deepcopy((state, turns))
        state, confidence = model.run(state, turns)
        confidences.append(confidence)
        for pair in zip(given, kept, strict=True):
            assert_identical(*pair)
    assert_same_run((state, torch.cat(confidences, 1)), one_by_one(model, first, talk))


@both_models
@pytest.mark.parametrize("room", [0, 2], ids=["no-words", "words"])
def test_vectors_alone_are_enough_and_a_call_takes_many_turns(config, room):
    model, (senses, known, talk) = make_model(config), make_talk(4, 2)
    start, vectors = model.start(senses, known), talk["vectors"][:, :, :room]
    expected, _ = one_by_one(model, start, {"vectors": vectors})
    assert_close(model(start, model.turns(vectors)).tensors(), expected.tensors())


@both_models
def test_one_pass_over_more_than_its_span_is_right_or_refused(config):
    model, (senses, known, talk) = make_model(config), make_talk(LONG, 2)
    start, turns = model.start(senses, known), model.turns(**talk)
    try:
        trace = model.trace(start, turns)
    except ScainError:
        return
    assert_same_run(trace[:2], model.run(start, turns))


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("vectors", (2, 3, DIMENSIONS)),
        ("vectors", (2, 0, 3, DIMENSIONS)),
        ("weight", (2, 3)),
        ("own", (2,)),
        ("mentioned", (2, 5, 1)),
        ("stated", (2, 1)),
        ("present", (2,)),
        ("ids", (2, 4, 2)),
    ],
    ids=str,
)
def test_a_bad_argument_to_turns_is_named(name, shape):
    arguments = {"vectors": torch.ones(2, 4, 3, DIMENSIONS), name: torch.ones(shape)}
    with pytest.raises(ScainError, match=name):
        make_model(POSTERIOR).turns(**arguments)
