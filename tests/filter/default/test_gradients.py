"""`SCAIN(..., trainable=True)`."""

from dataclasses import fields, replace

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN, PosteriorConfig, ScainError
from tests.filter.scripts import DIMENSIONS
from tests.filter.settings import EVERY_PATH, POSTERIOR
from tests.filter.talk import make_scored, make_talk

RANGES = {
    setting.name: setting.metadata["range"]
    for setting in fields(PosteriorConfig)
    if setting.type == "float" and setting.name not in ("stop_frequency", "lapse_rate")
}
EXACT, SAMPLED = EVERY_PATH["default-exact"], EVERY_PATH["default-sampled"]
TEXT_ONLY = {
    *(
        name
        for name in RANGES
        if name.startswith(("thin_", "encoder_", "offer_", "repair_", "learned_"))
    ),
    *("exact_share", "exact_by_spread", "match_share", "bare_doubt"),
    *("novelty_by_thinness", "aside_rate"),
}
"""Settings that act on what descriptions, priors and cues add to plain vectors."""
both_regimes = pytest.mark.parametrize("config", [EXACT, SAMPLED], ids=["exact", "sampled"])


def trainable(config, dimensions=DIMENSIONS, dtype=torch.float64, **options):
    return SCAIN(dimensions, config, trainable=True, **options).to(dtype)


def moved(model):
    """With every parameter away from its start."""
    generator = torch.Generator().manual_seed(0)
    with torch.no_grad():
        for parameter in model.parameters():
            parameter += 0.3 * torch.randn((), generator=generator)
    return model


def with_stated(talk):
    stated = torch.full(talk["mentioned"].shape, -1)
    stated[0, 2, -1], stated[1, 3, 0] = 1, 0
    return talk | {"stated": stated}


def confidences(model, senses, known, talk):
    return model.run(model.start(senses, known, tracked=False), model.turns(**talk))[1]


def summary(confidence):
    """A number for each conversation that every confidence has a say in."""
    weights = torch.randn(confidence.shape, generator=torch.Generator().manual_seed(1))
    return (confidence * weights).flatten(1).sum(1)


def gradients(model, senses, known, talk):
    leaves = {"senses": senses.clone(), "vectors": talk["vectors"].clone()}
    senses, vectors = (leaf.requires_grad_() for leaf in leaves.values())
    loss = summary(confidences(model, senses, known, talk | {"vectors": vectors})).sum()
    leaves |= dict(model.offsets.named_parameters())
    return dict(zip(leaves, torch.autograd.grad(loss, list(leaves.values())), strict=True))


def not_finite(found):
    return [name for name, gradient in found.items() if not gradient.isfinite().all()]


@pytest.mark.parametrize(("words", "unused"), [(1, {"coupling", *TEXT_ONLY}), (3, TEXT_ONLY)])
def test_gradcheck_for_words_senses_and_every_parameter(words, unused):
    model, (senses, known, talk) = (
        moved(trainable(POSTERIOR, 3, spread=0.5)),
        make_talk(7, words, 3),
    )
    talk = with_stated(talk) if words > 1 else talk

    def function(senses, vectors, *_):
        # gradcheck nudges its inputs in place, so the model feels its own parameters move.
        return summary(confidences(model, senses, known, talk | {"vectors": vectors}))

    inputs = (senses.requires_grad_(), talk["vectors"].requires_grad_(), *model.parameters())
    assert torch.autograd.gradcheck(function, inputs, atol=1e-7, rtol=1e-5)

    function(*inputs).sum().backward()
    idle = {name for name, value in model.offsets.named_parameters() if value.grad.abs() < 1e-14}
    assert idle == unused
    assert torch.equal(senses.grad.any(-1), known)
    assert not talk["vectors"].grad[talk["weight"] == 0].any()
    assert talk["vectors"].grad[:, 1, 0].all()


def test_gradcheck_for_the_chain_with_every_kind_of_event():
    model = moved(trainable(POSTERIOR, 3, spread=0.5))
    senses, turns = make_scored(model, 7, 2)

    def function(scores, *_):
        return summary(
            model.run(model.first_state(senses, False, 16), turns.replace(scores=scores))[1]
        )

    inputs = turns.scores.requires_grad_(), *model.parameters()
    assert torch.autograd.gradcheck(function, inputs, atol=1e-7, rtol=1e-5)


def test_gradients_cross_from_pass_to_pass_as_from_step_to_step():
    model, (senses, known, talk) = trainable(EXACT), make_talk(51, 2)
    assert model.rule.sizes.span < 51
    leaves = [senses.requires_grad_(), talk["vectors"].requires_grad_(), *model.parameters()]
    state = model.start(senses, known, tracked=False)
    for time in range(51):
        state = model(state, model.turn(**{name: value[:, time] for name, value in talk.items()}))
    expected = torch.autograd.grad(summary(state.confidence).sum(), leaves)
    last = confidences(model, senses, known, talk)[:, -1]
    assert_close(torch.autograd.grad(summary(last).sum(), leaves), expected, rtol=1e-6, atol=1e-12)
    assert expected[1][:, 40].any()


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_gradients_are_finite_where_the_patterns_are_sampled(dtype):
    model, (senses, known, talk) = trainable(SAMPLED, dtype=dtype), make_talk(10, 3)
    found = gradients(model, senses, known, with_stated(talk))
    assert not_finite(found) == []
    assert {name for name, gradient in found.items() if not gradient.any()} <= TEXT_ONLY | {
        "novelty_by_spread"
    }


@both_regimes
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_gradients_are_finite_with_any_setting_at_an_end_of_its_range(config, dtype):
    senses, known, talk = make_talk(5, 3)
    failures = {}
    for name, ends in RANGES.items():
        for end in ends:
            model = trainable(replace(config, **{name: end}), dtype=dtype)
            if broken := not_finite(gradients(model, senses, known, with_stated(talk))):
                failures[name, end] = broken
    assert failures == {}


@both_regimes
def test_gradients_are_finite_for_vectors_on_an_axis_and_a_word_with_no_senses(config):
    senses, known, talk = make_talk(5, 3)
    senses[0, 0], talk["vectors"][1, 2] = torch.eye(DIMENSIONS)[-3:], torch.eye(DIMENSIONS)[2:5]
    known[1, 1] = False
    assert not_finite(gradients(trainable(config), senses, known, talk)) == []


@both_regimes
def test_a_broken_turn_spoils_no_gradient_but_its_own(config):
    senses, known, talk = make_talk(5, 3)
    talk["vectors"][1, 2, 0, 1] = torch.nan
    found = gradients(trainable(config), senses, known, talk)
    found["vectors"][1, 2] = 0
    assert not_finite(found) == []


def test_a_zero_vector_gets_no_huge_gradient():
    senses, known, talk = make_talk(5, 1)
    talk["vectors"][1, 2, 0] = 0
    assert gradients(trainable(EXACT), senses, known, talk)["vectors"].abs().max() < 1e3


@pytest.mark.parametrize("config", [EXACT, SAMPLED, "default"], ids=["exact", "sampled", "preset"])
@pytest.mark.parametrize("words", [1, 3])
def test_a_trainable_model_starts_as_the_plain_one(config, words):
    senses, known, talk = make_talk(8, words)
    model, plain = trainable(config), SCAIN(DIMENSIONS, config).double()
    arguments = senses.requires_grad_(), known, with_stated(talk)
    assert_close(confidences(model, *arguments), confidences(plain, *arguments), rtol=0, atol=1e-7)
    assert model.trained_config() == plain.trained_config() == plain.config
    assert {name for name, _ in model.offsets.named_parameters()} == set(RANGES)


@pytest.mark.parametrize("name", ["new_prior", "switch_rate"])
def test_a_chance_of_zero_rules_out_as_much_in_a_trainable_model(name):
    config, senses = PosteriorConfig(**{name: 0.0}), torch.eye(8)[None, None, :2]
    # Long talk of neither sense, after one of them was stated if the sense may not switch.
    words, stated = -senses.sum(2, True).expand(1, 30, 9, 8), torch.full((1, 30, 1), -1)
    stated[0, 0] = 1 if name == "switch_rate" else -1
    talk = {"vectors": words, "mentioned": torch.ones(1, 30, 1), "stated": stated}
    model = trainable(config, 8)
    expected = confidences(SCAIN(8, model.trained_config()).double(), senses, None, talk)
    assert_close(confidences(model, senses, None, talk), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["default", "paper"])
def test_a_plain_model_has_no_parameters_and_builds_no_graph(name):
    model, (senses, known, talk) = SCAIN(DIMENSIONS, name), make_talk(3, 2)
    talk["vectors"].requires_grad_()
    start, turns = model.start(senses.requires_grad_(), known), model.turns(**talk)
    state, confidence = model.run(start, turns)
    made = [value for batch in (start, turns, state) for value in batch.tensors().values()]
    assert list(model.parameters()) == []
    assert not any(value.requires_grad for value in [*made, confidence])
    assert torch.is_grad_enabled()


def test_a_trainable_model_obeys_no_grad():
    model, arguments = trainable(EXACT), make_talk(3, 2)
    with torch.no_grad():
        quiet = confidences(model, *arguments)
    assert not quiet.requires_grad
    assert_close(quiet, confidences(model, *arguments))


def test_the_trained_config_and_the_state_dict_carry_what_was_learned():
    model, arguments = moved(trainable(EXACT)), make_talk(8, 3)
    config, expected = model.trained_config(), confidences(model, *arguments)
    assert {name for name in vars(config) if vars(config)[name] != vars(EXACT)[name]} == set(RANGES)
    assert model.config == EXACT
    assert_close(confidences(SCAIN(DIMENSIONS, config).double(), *arguments), expected)
    loaded = trainable(EXACT)
    loaded.load_state_dict(model.state_dict())
    assert loaded.trained_config() == config


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_no_parameter_can_take_its_setting_out_of_range(offset):
    model = trainable(POSTERIOR)
    for parameter in model.parameters():
        parameter.data.fill_(offset)
    config = model.trained_config()
    for name, (low, high) in RANGES.items():
        assert low <= getattr(config, name) <= high
        assert (getattr(config, name) - getattr(POSTERIOR, name)) * offset > 0


def test_an_embedding_learns_through_the_filter():
    generator = torch.Generator().manual_seed(0)
    table = torch.randn(8, 16, generator=generator)
    embedding = torch.nn.Embedding.from_pretrained(table, freeze=False)
    model, optimiser = SCAIN(16, trainable=True), torch.optim.Adam(embedding.parameters(), 0.2)
    # Rows 0 and 1 are the senses, and each has a conversation of three one-word turns.
    senses, said = torch.tensor([[[0, 1]]] * 2), torch.arange(2, 8).view(2, 3, 1)
    right = []
    for _ in range(20):
        state = model(model.start(embedding(senses)), model.turns(embedding(said)))
        right.append(state.confidence[:, 0, 1:].diagonal())
        optimiser.zero_grad()
        right[-1].log().sum().neg().backward()
        optimiser.step()
    assert right[0].min() < 0.5 < 0.8 < right[-1].min()


def test_the_papers_model_refuses_to_be_trainable():
    with pytest.raises(ScainError, match=r"paper's model has no gradients.*trainable"):
        SCAIN(DIMENSIONS, "paper", trainable=True)
