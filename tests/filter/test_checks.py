import math

import pytest
import torch

from scain_torch import SCAIN, ScainError, limits
from tests.filter.settings import POSTERIOR, both_models

SENSES = torch.ones(2, 3, 2, 4)
WORDS = torch.ones(2, 5, 4)


def named(*cases):
    """Each case is the argument that the message must name, and its bad value."""
    ids = [f"{name}-{number}" for number, (name, _) in enumerate(cases)]
    return pytest.mark.parametrize(("name", "value"), cases, ids=ids)


@named(
    ("dimensions", 2),
    ("dimensions", 8.0),
    ("model", "papyrus"),
    ("model", None),
    ("seed", -1),
    ("seed", 2**63),
    ("seed", "0"),
    ("spread", -0.1),
    ("spread", math.nan),
)
def test_a_bad_argument_to_the_model_is_named(name, value):
    with pytest.raises(ScainError, match=name):
        SCAIN(**{"dimensions": 4, name: value})


def test_a_whole_number_is_a_spread_like_any_other():
    states = [SCAIN(4, POSTERIOR, spread=spread).start(SENSES / 3) for spread in (1, 1.0)]
    assert torch.equal(states[0].sense_vectors, states[1].sense_vectors)


@named(
    ("senses", SENSES[0]),
    ("senses", SENSES[..., :3]),
    ("senses", SENSES[:0]),
    ("senses", SENSES[:, :0]),
    ("senses", SENSES.numpy()),
    ("known", torch.ones(2, 3, 5)),
    ("known", torch.tensor([False, True]).expand(2, 3, 2)),
    ("tracked", torch.ones(2, 4)),
    ("coverage", torch.ones(2, 4)),
)
def test_a_bad_argument_to_start_is_named(name, value):
    with pytest.raises(ScainError, match=name):
        SCAIN(4, POSTERIOR).start(**{"senses": SENSES, name: value})


@named(
    ("vectors", WORDS[0]),
    ("vectors", WORDS[..., :3]),
    ("vectors", WORDS.tolist()),
    ("weight", torch.ones(2, 4)),
    ("ids", torch.ones(1, 5)),
    ("mentioned", torch.ones(3)),
    ("stated", torch.ones(3, 3)),
    ("present", torch.ones(2, 1)),
    ("own", torch.ones(3)),
)
def test_a_bad_argument_to_turn_is_named(name, value):
    with pytest.raises(ScainError, match=name):
        SCAIN(4, POSTERIOR).turn(**{"vectors": WORDS, name: value})


@both_models
@named(
    ("vectors", torch.ones(3, 5, 4)),
    ("mentioned", torch.ones(2, 2)),
    ("stated", torch.ones(2, 2, dtype=torch.long)),
)
def test_a_turn_that_does_not_fit_the_state_is_refused(config, name, value):
    model = SCAIN(4, config)
    with pytest.raises(ScainError):
        model(model.start(SENSES), model.turn(**{"vectors": WORDS, name: value}))


@both_models
def test_too_many_particles_in_a_batch_are_refused(config):
    senses = SENSES[:1].expand(limits.PARTICLES_TIMES_BATCH, -1, -1, -1)
    with pytest.raises(ScainError, match="smaller batch"):
        SCAIN(4, config).start(senses)


def test_a_compiler_that_fails_is_reported_in_one_line():
    def broken(graph, inputs):
        raise RuntimeError("no C++ compiler")

    model = SCAIN(4)
    state, turn = model.start(torch.ones(1, 1, 2, 4)), model.turn(torch.ones(1, 2, 4))
    with pytest.raises(ScainError, match=r"^the step did not compile [^\n]*$"):
        model.compiled_step(backend=broken)(state, turn)
