"""The step is fit for an accelerator: no host sync, a fixed list of operators, bounded memory."""

from dataclasses import replace

import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN, PaperConfig
from scain_torch.filter.state import Hints
from tests.filter.operator_log import OperatorLog
from tests.filter.scripts import DIMENSIONS, first_state, make_model, make_script, play, turn_at
from tests.filter.settings import EVERY_PATH, PAPER, POSTERIOR, every_path

SCRIPTS = [make_script(0), make_script(1, senses=(3, 2), first=(1, 0), turns=2)]
needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")


def test_the_log_rejects_mixed_devices():
    values, index = torch.zeros(3, device="meta"), torch.tensor([0])
    with pytest.raises(AssertionError, match="mixes"), OperatorLog():
        values[index]


@every_path
def test_the_step_runs_on_the_meta_device(config):
    model = make_model(config).to("meta")
    state = first_state(model, SCRIPTS)
    for time, hints in enumerate([Hints(), Hints(False, True, False, 0), Hints(True, False)]):
        turn = turn_at(model, SCRIPTS, time, stated=torch.full((2, 3), -1) if time else None)
        with OperatorLog():
            state = model(state, turn.replace(hints=hints))
    with OperatorLog():
        model.best(state)
    assert all(value.is_meta for value in state.tensors().values())


@every_path
def test_the_operator_count_depends_on_neither_batch_size_nor_particles(config):
    def count(config, batch):
        model, scripts = make_model(config), SCRIPTS[:1] * batch
        state = first_state(model, scripts)
        turns = [turn_at(model, scripts, time) for time in range(4)]
        with OperatorLog() as log:
            for turn in turns:
                state = model(state, turn)
        return len(log.calls)

    if isinstance(config, PaperConfig):
        more = replace(config, particles_per_sense=7, max_particles=100)
    else:
        more = replace(config, particles=3 * config.particles)
    assert count(config, 2) == count(config, 9) == count(more, 2)


@pytest.mark.parametrize(
    ("config", "children"),
    [
        (replace(PAPER, particles_per_sense=20, max_particles=240, max_branches=32), 240 * 33),
        (replace(POSTERIOR, particles=256), 256),
    ],
    ids=["paper", "default"],
)
def test_twelve_words_of_five_senses_take_bounded_memory(config, children):
    generator = torch.Generator().manual_seed(0)
    model = SCAIN(16, config)
    senses, words = (torch.randn(*n, 16, generator=generator) for n in ((1, 12, 5), (1, 6)))
    with OperatorLog() as log:
        state = model.start(senses, tracked=False)
        for _ in range(2):
            state = model(state, model.turn(words, mentioned=torch.ones(1, 12)))
    # A float64 vector for each word of each child; the patterns themselves number 244 million.
    assert log.largest_bytes <= children * 12 * 16 * 8
    assert_close(state.confidence.sum(-1), torch.ones(1, 12))
    assert not state.faults.any()


@pytest.mark.parametrize("path", ["paper", "default-sampled"])
def test_the_compiled_step_is_one_graph_with_the_same_results(path):
    graphs = []

    def eager(graph, example_inputs):
        graphs.append(graph)
        return graph.forward

    torch.compiler.reset()
    model, scripts = make_model(EVERY_PATH[path]), [make_script(0), make_script(4)]
    state, turn = play(model, scripts)[2], turn_at(model, scripts, 3)
    actual = model.compiled_step(backend=eager)(state, turn)
    assert len(graphs) == 1
    assert_close(actual.tensors(), model(state, turn).tensors())


@needs_cuda
@every_path
def test_cuda_gives_the_same_results_as_the_cpu(config):
    expected = play(make_model(config), SCRIPTS)[-1]
    actual = play(make_model(config).cuda(), SCRIPTS)[-1]
    assert actual.confidence.is_cuda
    assert_close(actual.confidence.cpu(), expected.confidence)
    assert_close(actual.context.cpu(), expected.context)


@needs_cuda
@every_path
def test_a_cuda_step_never_waits_for_the_device(config):
    model = SCAIN(DIMENSIONS, config).cuda()
    state, turn = first_state(model, SCRIPTS), turn_at(model, SCRIPTS, 0)
    torch.cuda.set_sync_debug_mode("error")
    try:
        model(model(state, turn), turn)
    finally:
        torch.cuda.set_sync_debug_mode("default")
