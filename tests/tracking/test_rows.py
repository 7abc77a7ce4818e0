"""The public `track`."""

from dataclasses import replace
from itertools import count, islice

import pandas as pd
import polars as pl
import pytest
import torch

from scain_torch import PosteriorConfig, ScainError, Tracker, read_conversations, track
from tests.samples import (
    BIRD,
    INVENTORY,
    MACHINE,
    MIXED,
    ORIGAMI,
    SENSES,
    assert_same,
    play,
    record,
)

CHATS = {"a": MIXED, "b": [(False, text) for text in MACHINE], "c": MIXED[:2]}
CELLS = [
    {"id": name, "speaker": "self" if own else "other", "text": text}
    for name, turns in CHATS.items()
    for own, text in turns
]


def records():
    for name in CHATS:
        turns = [cell for cell in CELLS if cell["id"] == name]
        yield {"id": name, "turns": [{key: t[key] for key in ("speaker", "text")} for t in turns]}


def places(rows):
    return [(row["id"], row["turn"]) for row in rows]


def words(rows):
    return [row["words"] for row in rows]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "chats.jsonl"
    path.write_text("".join(record(name, turns) for name, turns in CHATS.items()))
    return path


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize(
    "source",
    [
        lambda file: file,
        str,
        read_conversations,
        lambda _: records(),
        lambda _: pd.DataFrame(CELLS),
        lambda _: pl.DataFrame(CELLS),
    ],
    ids=["path", "text-path", "conversations", "generator", "pandas", "polars"],
)
def test_every_source_gives_what_trackers_do(source, model, file):
    options = {"dtype": torch.float64, "seed": 3}
    rows = list(track(source(file), SENSES, model, **options))
    assert places(rows) == [(name, at) for name, turns in CHATS.items() for at in range(len(turns))]
    assert all(list(row) == ["id", "turn", "words"] for row in rows)
    expected = [play(Tracker(INVENTORY, model, **options), turns) for turns in CHATS.values()]
    assert_same(words(rows), [beliefs for turns in expected for beliefs in turns])


def test_lists_of_texts_are_heard_and_numbered():
    rows = list(track([BIRD, MACHINE[:1]], INVENTORY.to_dict()))
    assert places(rows) == [("0", 0), ("0", 1), ("0", 2), ("1", 0)]
    heard = [list(map(Tracker(INVENTORY).hear, texts)) for texts in (BIRD, MACHINE[:1])]
    assert_same(words(rows), heard[0] + heard[1], 1e-5)


@pytest.mark.parametrize("active_words", [32, 1])
def test_a_long_conversation_with_stated_senses_gives_what_a_tracker_does(active_words):
    texts = [*ORIGAMI, *MACHINE * 8, "She plays bass.", *BIRD * 11, "A bass and a crane."]
    stated = {5: {"crane": "<new>"}, 32: {"bass": "fish"}, 40: {"crane": "machine"}}
    turns = [{"text": text, "stated": stated.get(at)} for at, text in enumerate(texts)]
    config = PosteriorConfig(active_words=active_words)
    tracker = Tracker(INVENTORY, config, dtype="float64")
    expected = [tracker.hear(turn["text"], stated=turn["stated"]) for turn in turns]
    assert_same(words(track([{"turns": turns}], INVENTORY, config, dtype="float64")), expected)


@pytest.mark.parametrize(("live", "most"), [(True, 4), (False, 1000)])
def test_an_endless_generator_is_answered_and_read_only_a_little_ahead(live, most):
    taken = count()

    def endless():
        while True:
            assert next(taken) < most
            yield BIRD

    rows = track(endless(), INVENTORY, live=live)
    assert next(taken) == 0
    assert places(islice(rows, 7))[-2:] == [("1", 2), ("2", 0)]


def test_reading_ahead_stays_within_the_memory_that_is_allowed():
    read = 0

    def conversations():
        nonlocal read
        for read in range(400):  # noqa: B007
            yield BIRD[:1]

    ahead = [read - int(row["id"]) for row in track(conversations(), INVENTORY, memory_mb=1)]
    assert len(ahead) == 400
    assert 1 < max(ahead) < 100


def test_a_paused_track_leaves_the_callers_gradients_on():
    rows = track([BIRD, MACHINE], INVENTORY)
    next(rows)
    assert torch.is_grad_enabled()
    assert not torch.is_inference_mode_enabled()


@pytest.mark.parametrize("shards", [2, 4])
def test_shards_partition_the_whole_even_when_conversations_come_in_pieces(file, shards):
    first, *others = read_conversations(file)
    pieces = [
        replace(first, turns=first.turns[:3], finished=False),
        replace(first, turns=first.turns[3:]),
        *others,
    ]
    whole = list(track(file, INVENTORY, dtype="float64"))
    for shard in range(shards):
        rows = list(track(pieces, INVENTORY, dtype="float64", shards=shards, shard=shard))
        expected = [row for row in whole if row["id"] in list(CHATS)[shard::shards]]
        assert places(rows) == places(expected)
        assert_same(words(rows), words(expected))


def test_hindsight_and_reasons_are_a_trackers():
    texts, tracker = ["I saw a crane.", *MACHINE], Tracker(INVENTORY)
    heard = [tracker.hear(text) for text in texts]
    revised = [{"crane": belief} for belief in tracker.hindsight("crane").values()]
    assert_same(words(track([texts], INVENTORY, hindsight=True)), revised, 1e-5)
    assert heard[0]["crane"]["machine"] < 0.6 < 0.7 < revised[0]["crane"]["machine"]
    explained = list(track([texts, BIRD], INVENTORY, explain=True))
    assert_same(words(explained[:4]), heard, 1e-5)
    assert explained[4]["why"]["crane"][0] == "marsh"
    for row, text in zip(explained, texts + BIRD, strict=True):
        assert all(reason in text.lower() for reason in row["why"]["crane"])


def test_the_word_the_listener_and_settings_are_passed_on():
    turns = [{"speaker": "Bo" if own else "Ann", "text": text} for own, text in MIXED]
    options = {"word": "bass", "listener": "Bo", "settings": {"own_rate": 0.1}}
    tracker = Tracker(INVENTORY, PosteriorConfig(own_rate=0.1), word="bass")
    assert_same(words(track([turns], INVENTORY, **options)), play(tracker, MIXED), 1e-5)


@pytest.mark.parametrize("bad", [7, {"word": "heron", "turns": BIRD}], ids=["unread", "untracked"])
def test_a_bad_conversation_comes_after_the_rows_before_it_or_is_skipped(bad, capsys):
    rows = track([BIRD, bad, MACHINE], INVENTORY)
    assert places(islice(rows, 3)) == [("0", 0), ("0", 1), ("0", 2)]
    with pytest.raises(ScainError, match=r"conversations\[1\]"):
        next(rows)
    skipped = track([BIRD, bad, MACHINE], INVENTORY, skip_bad=True)
    assert [row["id"] for row in skipped] == ["0"] * 3 + ["2"] * 3
    assert "conversations[1]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shards": 2, "shard": 2}, "shards count from 0"),
        ({"shard": -1}, "shards count from 0"),
        ({"shards": 0}, "shard"),
        ({"live": True, "hindsight": True}, "hindsight needs"),
        ({"settings": {"fadng": 1}}, 'no setting "fadng"'),
        ({"model": "best"}, "unknown"),
        ({"memory_mb": 0}, "memory_mb"),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_at_the_call(options, cause):
    with pytest.raises(ScainError, match=cause):
        track([BIRD], INVENTORY, **options)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="sead"):
        track([BIRD], INVENTORY, sead=1)


def test_texts_that_are_not_wrapped_as_a_conversation_are_refused():
    with pytest.raises(ScainError, match="wrap the texts"):
        list(track(BIRD, INVENTORY))
