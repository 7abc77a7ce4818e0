"""A caller's autocast, a device that is full, and a compiler that is missing."""

import inspect
from functools import partial
from itertools import repeat

import numba
import numpy as np
import pytest
import torch
from torch.testing import assert_close

from scain_torch import SCAIN, ScainError, Tracker, TrackerPool, evaluate, fit, track
from scain_torch.cli.job import EXAMPLE
from scain_torch.filter.default.rule import PosteriorRule
from scain_torch.filter.hardware import run_lanes, start_sharing
from scain_torch.filter.simd import claim
from scain_torch.text.vocabulary import Table
from tests.filter.scripts import DIMENSIONS
from tests.filter.settings import PAPER, POSTERIOR
from tests.filter.talk import make_talk
from tests.samples import (
    BIRD,
    INVENTORY,
    TINY_INVENTORY,
    TINY_TURNS,
    assert_same,
    play,
    tiny_vectors,
)

TEXTS = [text for _, text in TINY_TURNS]
FULL = r"^the device is out of memory; lower memory_mb[^\n]*\Z"


def autocast():
    return torch.autocast("cpu", torch.bfloat16)


@pytest.mark.parametrize(
    ("config", "trainable"),
    [(PAPER, False), (POSTERIOR, False), (POSTERIOR, True)],
    ids=["paper", "default", "trainable"],
)
def test_autocast_changes_nothing_in_the_module(config, trainable):
    senses, known, talk = make_talk(5, 2)

    def results():
        model = SCAIN(DIMENSIONS, config, trainable=trainable)
        state, confidence = model.run(model.start(senses, known), model.turns(**talk))
        state = model(state, model.turn(talk["vectors"][:, 1]))
        return confidence, state.tensors(), model.best(state)

    with autocast():
        actual = results()
        assert torch.is_autocast_enabled("cpu")
    assert_close(actual, results(), rtol=0, atol=0)


def through_a_tracker(model, vectors):
    tracker = Tracker(TINY_INVENTORY, model, vectors)
    return play(tracker, TINY_TURNS), tracker.hindsight("crane"), tracker.learn("crane", "other")


def through_a_pool(model, vectors):
    return TrackerPool(TINY_INVENTORY, model, vectors).step(dict(enumerate(TEXTS)))


def through_track(model, vectors):
    return list(track([TEXTS, TEXTS[::-1]], TINY_INVENTORY, model, vectors))


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize("call", [through_a_tracker, through_a_pool, through_track])
def test_autocast_changes_nothing_from_text_and_poisons_no_later_tracker(model, call):
    # Each set of vectors has a vocabulary and tables of its own, which its first call fills.
    untouched, vectors = tiny_vectors(), tiny_vectors()
    with autocast():
        actual = call(model, vectors)
        assert torch.is_autocast_enabled("cpu")
    assert actual == call(model, untouched)
    assert through_a_tracker(model, vectors) == through_a_tracker(model, untouched)


def test_autocast_changes_no_fit():
    episodes = [{"word": "crane", "sense": "bird", "turns": TEXTS}]
    with autocast():
        actual = fit(episodes, TINY_INVENTORY, vectors=tiny_vectors(), trials=2)
    assert actual == fit(episodes, TINY_INVENTORY, vectors=tiny_vectors(), trials=2)


def run_out_of_memory(*_):
    raise torch.OutOfMemoryError("Tried to allocate 2.00 GiB.\nSee the documentation.")


@pytest.mark.parametrize(
    "call",
    [
        lambda: Tracker(INVENTORY).hear(BIRD[0]),
        lambda: TrackerPool(INVENTORY).step({"a": BIRD[0]}),
        lambda: list(track([BIRD], INVENTORY)),
        lambda: evaluate(EXAMPLE, baselines=False),
        lambda: fit(EXAMPLE, trials=1),
    ],
    ids=["tracker", "pool", "track", "evaluate", "fit"],
)
def test_a_full_device_is_reported_in_one_line(call, monkeypatch):
    monkeypatch.setattr(PosteriorRule, "start", run_out_of_memory)
    with pytest.raises(ScainError, match=FULL):
        call()


def test_a_device_too_full_for_the_model_is_reported_in_one_line(monkeypatch):
    monkeypatch.setattr(SCAIN, "to", run_out_of_memory)
    with pytest.raises(ScainError, match=FULL):
        Tracker(INVENTORY)


def test_a_tracker_goes_on_after_its_tables_ran_out_of_memory_at_any_point(monkeypatch):
    vectors, put = tiny_vectors(), Table.put
    expected = Tracker(TINY_INVENTORY, None, vectors).hear(TEXTS[0])

    def failing(self, *rows):
        nonlocal left
        if (left := left - 1) == 0:
            run_out_of_memory()
        put(self, *rows)

    monkeypatch.setattr(Table, "put", failing)
    for place in range(1, 100):
        tracker, left = Tracker(TINY_INVENTORY, None, vectors), place
        tracker._engine.vocabulary.clear()
        try:
            tracker.hear(TEXTS[0])
            break
        except ScainError:
            assert_same([tracker.hear(TEXTS[0])], [expected], 1e-4)
    assert 3 < place < 99


def test_a_missing_triton_is_reported_in_one_line(monkeypatch):
    missing = getattr(pytest.importorskip("torch._inductor.exc"), "TritonMissing", None)
    if missing is None:
        pytest.skip("this torch has no error of its own for it")

    def backend(graph, inputs):
        raise missing(inspect.currentframe())

    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=backend))
    with pytest.raises(ScainError, match=r"^[^\n]*(?i:triton)[^\n]*leave compile off\Z"):
        list(track([TEXTS[:1]], TINY_INVENTORY, vectors=tiny_vectors(), compile=True))


def test_a_lane_that_fails_stops_the_others_and_leaves_the_threads_as_they_were():
    def failing():
        yield
        raise ScainError("no good")

    threads = torch.get_num_threads()
    with pytest.raises(ScainError, match="no good"):
        run_lanes([repeat(None), failing()])
    assert torch.get_num_threads() == threads


def test_threads_that_share_a_pile_take_each_piece_once(monkeypatch):
    @numba.njit(nogil=True)
    def count(taken, times):
        for _ in range(len(times)):
            piece = claim(taken)
            if piece < len(times):
                times[piece] += 1

    monkeypatch.setattr(torch, "get_num_threads", lambda: 4)
    taken, times = np.zeros(1, np.int64), np.zeros(2_000_000, np.int64)
    count(taken, times[:0])
    start_sharing(lambda: count(taken, times), 3)()
    assert times.min() == times.max() == 1
