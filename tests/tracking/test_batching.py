"""A conversation gives the same result alone, in any batch, in a pool and turn by turn."""

import random
from dataclasses import replace

import pytest
import torch

from scain_torch import PaperConfig, PosteriorConfig, ScainError, Tracker, TrackerPool
from scain_torch.conversation import Conversation, Utterance
from scain_torch.filter.config import PRESETS
from scain_torch.tracking import inputs
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import make_engine
from scain_torch.tracking.stream import track_stream
from scain_torch.vectors.loading import load_vectors
from tests.samples import BIRD, INVENTORY, MACHINE, MIXED, ORIGAMI, assert_same, play

WIDER = (
    INVENTORY.with_sense("crane", "folded", "a paper model")
    .with_sense("marsh", "only", "wet land")
    .with_sense("band", "music", "a group of players")
    .with_sense("band", "ring", "a strip of metal or rubber")
)
CONFIGS = {
    "default": PosteriorConfig(),
    "sampled-and-crowded": PosteriorConfig(particles=8, active_words=3),
    "resting": PosteriorConfig(quiet_turns=2, active_words=3),
    "paper-chat": replace(PRESETS["paper_chat"], particles_per_sense=3),
    "paper": PaperConfig(particles_per_sense=5),
    "paper-window": PaperConfig(particles_per_sense=5, window=2, map_size=8, active_words=2),
}


def conversations():
    source, turns = (
        random.Random(0),
        [*MIXED, *((False, text) for text in BIRD + MACHINE + ORIGAMI)],
    )
    return [
        Conversation(
            str(number),
            [Utterance(text, own) for own, text in source.choices(turns, k=number * 2)],
            [None, None, "crane"][number % 3],
        )
        for number in range(8)
    ]


def one_by_one(conversation, config, dtype="float64"):
    tracker = Tracker(WIDER, config, word=conversation.word, dtype=dtype)
    return play(tracker, [(turn.own, turn.text) for turn in conversation.turns])


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-9), ("float32", 1e-4)])
def test_any_batch_gives_what_a_tracker_does(name, dtype, tolerance):
    batch, config = conversations(), CONFIGS[name]
    expected = {each.id: one_by_one(each, config, dtype) for each in batch}
    for order, memory in ((batch, 512), (batch[::-1], 1)):
        engine = Engine(WIDER, config, load_vectors(), RunConfig(dtype=dtype, memory_mb=memory))
        results = list(track_stream(engine, order))
        assert [result.conversation for result in results] == order
        for conversation, _, outcome in results:
            assert_same(outcome.beliefs(), expected[conversation.id], tolerance)


def test_small_groups_share_a_block_and_keep_their_beliefs(monkeypatch):
    words = "crane", "bass", "marsh", "band"
    batch = [
        Conversation(str(n), [Utterance(text) for text in [*words[:n], *MACHINE * 30, *words[:n]]])
        for n in (2, 3, 4)
    ]
    config, events, sizes = PosteriorConfig(particles=4, quiet_turns=0), inputs.events, []

    def counted(segments, *others, **named):
        sizes.append(len(segments))
        return events(segments, *others, **named)

    expected = [one_by_one(each, config) for each in batch]
    monkeypatch.setattr(inputs, "events", counted)
    results = track_stream(make_engine(WIDER, config, dtype="float64", memory_mb=4096), batch)
    for result, alone in zip(results, expected, strict=True):
        assert_same(result.outcome.beliefs(), alone, 1e-9)
    assert max(sizes) == 3


def test_a_long_conversation_is_cut_to_fit_and_may_come_in_pieces():
    whole = Conversation("long", conversations()[7].turns * 30)
    pieces = [
        replace(whole, turns=whole.turns[:5], finished=False),
        replace(whole, turns=whole.turns[5:], finished=False),
        replace(whole, turns=[]),
    ]
    engine = Engine(WIDER, PosteriorConfig(), load_vectors(), RunConfig("cpu", "float64", 0, 1))
    results = list(track_stream(engine, pieces))
    assert [result.first_turn for result in results] == [0, 5, len(whole.turns)]
    beliefs = [turn for result in results for turn in result.outcome.beliefs()]
    assert_same(beliefs, one_by_one(whole, PosteriorConfig()))


@pytest.mark.parametrize("name", CONFIGS)
def test_conversations_join_and_leave_a_pool_at_any_time(name):
    pool, batch = TrackerPool(WIDER, CONFIGS[name], dtype="float64"), conversations()[1:]
    heard = {each.id: [] for each in batch}
    for tick in range(25):
        due = {}
        for start, each in enumerate(batch):
            if tick == start and each.word:
                pool.join(each.id, each.word)
            if 0 <= tick - start < len(each.turns):
                due[each.id] = each.turns[tick - start]
            elif tick - start == len(each.turns):
                assert pool.leave(each.id).turns == len(each.turns)
        by_speaker = [{k: t.text for k, t in due.items() if t.own == own} for own in (False, True)]
        for key, beliefs in pool.step(*by_speaker).items():
            heard[key].append(beliefs)
    assert not pool
    for each in batch:
        assert_same(heard[each.id], one_by_one(each, CONFIGS[name]))


def test_a_failed_pool_step_changes_nobody():
    pool = TrackerPool(INVENTORY)
    before = pool.step({"a": BIRD[0]})["a"]
    with pytest.raises(ScainError):
        pool.step({"a": MACHINE[0], "b": 7})
    assert (list(pool), pool["a"].beliefs) == (["a"], before)


def test_a_bad_conversation_is_reported_after_those_before_it():
    batch = conversations()[1:4]
    batch[1] = replace(batch[1], word="heron", origin="chat.jsonl:2")
    events = []
    for result in track_stream(make_engine(WIDER), batch, reject=lambda e: events.append(str(e))):
        events.append(result.conversation.id)
    assert events[::2] == ["1", "3"]
    assert events[1].startswith('chat.jsonl:2: word "heron" is not in the inventory')


def test_a_nan_weight_is_reported_and_spares_batch_mates(monkeypatch):
    def poisoned(turns, queries):
        turns, texts = real(turns, queries), [each.turns[0].said.text for each in queries.segments]
        turns.total[[text == "poison" for text in texts]] = torch.nan
        return turns

    real, pool = inputs.with_vectors, TrackerPool(INVENTORY, "paper", dtype="float64")
    before = pool.step({"sick": BIRD[0], "well": BIRD[0]})
    monkeypatch.setattr(inputs, "with_vectors", poisoned)
    with pytest.warns(RuntimeWarning, match='"sick": turn 1 gave weights that are not numbers'):
        after = pool.step({"sick": "poison", "well": BIRD[1]})
    assert_same([after["sick"]], [before["sick"]])
    alone = Tracker(INVENTORY, "paper", dtype="float64")
    assert_same([after["well"]], play(alone, [(False, text) for text in BIRD[:2]])[1:])


def test_words_not_mentioned_are_never_prepared():
    senses = INVENTORY["crane"]
    engine = make_engine(
        {"crane": senses, **{f"unsaid{n}": senses for n in range(10_000)}}, PosteriorConfig("fresh")
    )
    list(track_stream(engine, [Conversation("a", [Utterance(text) for text in BIRD])]))
    assert not [word for word in engine.targets._latest if word.startswith("unsaid")]
    assert "crane" in engine.targets._latest


def test_a_batch_leaves_torchs_threads_and_generator_alone():
    threads, generator = torch.get_num_threads(), torch.get_rng_state()
    assert list(track_stream(make_engine(WIDER, "paper"), conversations()[:3]))
    assert torch.get_num_threads() == threads
    assert torch.equal(torch.get_rng_state(), generator)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
@pytest.mark.parametrize("name", CONFIGS)
def test_cuda_gives_what_the_cpu_does(name):
    engines = [
        make_engine(WIDER, CONFIGS[name], device=d, dtype="float64") for d in ("cpu", "cuda")
    ]
    for ours, theirs in zip(*(track_stream(e, conversations()) for e in engines), strict=True):
        assert_same(theirs.outcome.beliefs(), ours.outcome.beliefs(), 1e-6)


def test_idle_members_of_a_pool_do_not_keep_their_old_batches():
    pool = TrackerPool(INVENTORY)
    for first in range(30):
        last = pool.step({key: BIRD[key % 3] for key in range(first, 30)})
        assert all(pool[key].beliefs == beliefs for key, beliefs in last.items())
    batches = {tracker._progress.batch for tracker in pool.values()}
    assert sum(len(batch.turns) for batch in batches) <= 3 * 30
    assert_same([pool[1].beliefs], play(Tracker(INVENTORY), [(False, BIRD[1])] * 2)[1:], 1e-5)


@pytest.mark.parametrize("bad", [0, 1])
def test_a_skipped_turn_keeps_its_number(bad):
    turns = [Utterance("crane", stated={"crane": "kite"} if n == bad else None) for n in range(3)]
    pieces = [Conversation("a", [turn], finished=False) for turn in turns]
    results = track_stream(make_engine(INVENTORY), pieces, reject=lambda error: None)
    assert [result.first_turn for result in results] == [n for n in range(3) if n != bad]
