"""`SCAIN.scored`."""

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN, PosteriorConfig, ScainError
from tests.filter.operator_log import OperatorLog

STEADY = PosteriorConfig(switch_rate=0, early_switch=0, coupling=0)


def draw(*shape):
    return torch.randn(*shape, generator=torch.Generator().manual_seed(0), dtype=torch.float64)


def test_with_no_switching_it_is_bayes_rule():
    model, scores, prior = SCAIN(4, STEADY).double(), draw(2, 60, 2, 3), draw(2, 2, 3).exp()
    start = model.start(draw(2, 2, 3, 4), prior=prior)
    odds = start.confidence.log().unsqueeze(1) + torch.nn.functional.pad(scores, (1, 0)).cumsum(1)
    assert_close(model.run(start, model.scored(scores))[1], odds.softmax(3))


@pytest.mark.parametrize("mentioned", [None, draw(2, 9, 1) > 0], ids=["always", "sometimes"])
def test_zeros_say_nothing(mentioned):
    model = SCAIN(4)
    start = model.start(draw(2, 1, 3, 4))
    _, confidence = model.run(start, model.scored(torch.zeros(2, 9, 1, 3), mentioned))
    assert_close(confidence, start.confidence.unsqueeze(1).expand_as(confidence))


@pytest.mark.parametrize("trainable", [False, True], ids=["plain", "trainable"])
def test_gradients_reach_the_scores(trainable):
    model, mentioned = SCAIN(4, trainable=trainable).double(), draw(2, 5, 2) > 0
    senses = draw(2, 2, 3, 4)

    def confidence(scores):
        return model.run(model.start(senses), model.scored(scores, mentioned))[1]

    assert torch.autograd.gradcheck(confidence, [draw(2, 5, 2, 3).requires_grad_()], atol=1e-7)
    with torch.no_grad():
        assert not confidence(draw(2, 5, 2, 3).requires_grad_()).requires_grad


def test_gradients_flow_back_through_a_state_past_turns_that_have_none():
    model, scores = SCAIN(4), torch.zeros(1, 1, 1, 2, requires_grad=True)
    state = model(model.start(torch.zeros(1, 1, 2, 4)), model.scored(scores))
    model(state, model.scored(torch.zeros(1, 1, 1, 2))).confidence[0, 0, 1].backward()
    assert scores.grad[0, 0, 0, 0] > 0 > scores.grad[0, 0, 0, 1]


@pytest.mark.parametrize("words", [1, 2, 6])
def test_it_runs_on_the_meta_device(words):
    model = SCAIN(4).to("meta")
    start, turns = model.start(draw(2, words, 3, 4)), model.scored(draw(2, 5, words, 3))
    with OperatorLog():
        assert model.run(start, turns)[1].is_meta


@pytest.mark.parametrize("value", [torch.nan, torch.inf])
def test_a_broken_score_skips_its_turn_unless_it_is_padding(value):
    model, scores = SCAIN(4).double(), draw(2, 3, 1, 3)
    start = model.start(draw(2, 1, 3, 4), torch.tensor([[[1, 1, 1]], [[1, 1, 0]]]))
    expected = model.run(start, model.scored(scores))[1]
    scores[:, 1, 0, 2] = value
    state, confidence = model.run(start, model.scored(scores))
    assert state.faults.tolist() == [1, 0]
    assert_close(confidence[0, 1], confidence[0, 0])
    assert_close(confidence[1], expected[1])


def test_minus_infinity_rules_a_sense_out_of_its_turn():
    model, scores = SCAIN(4), torch.tensor([[[[-torch.inf, 0]]]])
    state = model(model.start(torch.zeros(1, 1, 2, 4)), model.scored(scores))
    assert state.confidence[0, 0, 1] < 1e-20
    assert not state.faults.any()


@pytest.mark.parametrize("shape", [(2, 5, 3), (2, 0, 1, 3), (2, 5, 1, 4), (2, 5, 2, 3)], ids=str)
def test_scores_of_the_wrong_shape_are_named(shape):
    model = SCAIN(4)
    with pytest.raises(ScainError, match="scores"):
        model.run(model.start(draw(2, 1, 3, 4)), model.scored(torch.zeros(shape)))


def test_the_papers_model_takes_no_scores():
    with pytest.raises(ScainError, match="takes no scores"):
        SCAIN(4, "paper").scored(torch.zeros(1, 1, 1, 2))
