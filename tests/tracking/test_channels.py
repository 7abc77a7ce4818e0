"""Many speakers and threads in one conversation."""

import copy
import random

import pytest

from scain_torch import ScainError, Tracker, TrackerPool, track
from scain_torch.conversation import Conversation, Utterance
from scain_torch.dialogue import channel
from tests.samples import BIRD, INVENTORY, MACHINE, MIXED, assert_same, play

VAGUE = "any news on the crane?"
FILLERS = ["lunch anyone?", "no, the bird", "Bo: which bass?", "", "do you mean the machine?"]


def top(beliefs, word="crane"):
    return max(beliefs[word], key=beliefs[word].get)


def hear(tracker, *turns):
    """Each is a speaker, a text, and perhaps a thread."""
    return [tracker.hear(t[1], speaker=t[0], thread=(*t, None)[2]) for t in turns][-1]


def busy(count, people=5, threads=3):
    pick = random.Random(0)
    return [
        Utterance(
            pick.choice([*BIRD, *MACHINE, VAGUE, *FILLERS]),
            pick.random() < 0.1,
            name=pick.choice(["Bo", *(f"p{n}" for n in range(people))]),
            thread=pick.choice([None, *map(str, range(threads))]),
            time=f"2025-01-01T09:{number % 60:02}",
        )
        for number in range(count)
    ]


def live(tracker, turns):
    return [
        (tracker.say if t.own else tracker.hear)(
            t.text, speaker=t.name, thread=t.thread, time=t.time
        )
        for t in turns
    ]


@pytest.mark.parametrize("threads", [("t1", "t2"), (None, None)])
def test_two_talks_at_once_keep_their_senses(threads):
    tracker = Tracker(INVENTORY)
    for bird, machine in zip(BIRD, MACHINE, strict=True):
        hear(tracker, ("Ann", bird, threads[0]), ("Cy", "lunch?"), ("Bo", machine, threads[1]))
    assert top(hear(tracker, ("Ann", VAGUE, threads[0]))) == "bird"
    assert top(hear(tracker, ("Bo", VAGUE, threads[1]))) == "machine"
    past = tracker.hindsight("crane")
    assert [top({"crane": past[turn]}) for turn in (0, 2)] == ["bird", "machine"]


@pytest.mark.parametrize(("whom", "sense"), [("Ann:", "bird"), ("@bo", "machine")])
def test_a_turn_takes_the_sense_of_the_speaker_whom_it_names(whom, sense):
    tracker = Tracker(INVENTORY)
    hear(tracker, ("Ann", BIRD[2]), ("Bo", MACHINE[0]), *[("Cy", "ok"), ("Di", "fine")] * 8)
    assert top(hear(tracker, ("Eli", f"{whom} {VAGUE}"))) == sense


@pytest.mark.parametrize(("talk", "sense"), [(BIRD, "bird"), (MACHINE, "machine")])
def test_the_channels_sense_is_a_new_threads_prior_and_no_more(talk, sense):
    tracker, other = Tracker(INVENTORY), MACHINE if talk is BIRD else BIRD
    hear(tracker, *[("Ann", text, "t1") for text in talk])
    alone = Tracker(INVENTORY).hear(VAGUE)["crane"][sense]
    assert alone + 0.1 < hear(copy.copy(tracker), ("Bo", VAGUE, "t2"))["crane"][sense] < 0.95
    assert top(hear(tracker, ("Bo", other[2], "t2"))) != sense


def test_a_recent_speaker_counts_for_more_than_yesterdays():
    def belief(*days):
        tracker = Tracker(INVENTORY)
        for name, text, day in zip(("Ann", "Bo"), (BIRD[2], MACHINE[0]), days, strict=True):
            tracker.hear(text, speaker=name, time=f"2025-01-{day}T09:00")
        return tracker.hear(VAGUE, speaker="Cy", time="2025-01-02T09:01")

    assert (top(belief("02", "01")), top(belief("01", "02"))) == ("bird", "machine")


def test_a_nickname_is_neither_evidence_nor_a_mention():
    def beliefs(name):
        return hear(Tracker(INVENTORY), (name, "hello"), ("Bo", f"{name}: I saw a crane"))

    assert_same([beliefs("heron"), beliefs("bass")], [beliefs("Ann")] * 2)


def test_one_named_speaker_with_a_listener_is_as_if_unnamed():
    turns = [Utterance(text, own, name="Bot" if own else "Ann") for own, text in MIXED]
    assert_same(live(Tracker(INVENTORY), turns), play(Tracker(INVENTORY), MIXED), 1e-5)


def test_a_question_waits_for_its_answer_while_others_talk():
    tracker = Tracker(INVENTORY)
    hear(tracker, ("Bo", "morning"), ("Ann", VAGUE))
    tracker.say(question := tracker.question())
    hear(tracker, ("Bo", "off to lunch"))
    assert hear(tracker, ("Ann", "yes"))["crane"][question.sense] == pytest.approx(1)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_an_archive_in_pieces_gives_what_a_live_tracker_does(model):
    turns = busy(90)
    pieces = [Conversation("c", turns[:70], finished=False), Conversation("c", turns[70:])]
    rows = list(track(pieces, INVENTORY, model, dtype="float64", mentions=True))
    assert [(row["turn"], row["name"]) for row in rows] == [*enumerate(t.name for t in turns)]
    expected = live(Tracker(INVENTORY, model, dtype="float64"), turns)
    assert_same([row["words"] for row in rows], expected, 1e-7)


def test_a_saved_channel_goes_on_as_it_would_have(tmp_path):
    turns, tracker = busy(60), Tracker(INVENTORY, dtype="float64")
    live(tracker, turns[:40])
    tracker.hear("She folded a crane from paper.", speaker="Bo")
    tracker.learn("crane", "origami")
    tracker.save(tmp_path / "tracker")
    resumed = Tracker.load(tmp_path / "tracker")
    assert_same([resumed.hindsight("crane")], [tracker.hindsight("crane")])
    assert_same(live(resumed, turns[40:]), live(tracker, turns[40:]), 1e-7)
    assert "origami" in resumed.hear(VAGUE, speaker="p1")["crane"]


def test_hindsight_hears_the_reply_to_a_speakers_last_turn():
    turns = [{"speaker": "Ann", "text": VAGUE}, {"speaker": "Bo", "text": MACHINE[0]}]
    first, _ = track([{"turns": turns}], INVENTORY, hindsight=True, explain=True)
    assert first["words"]["crane"]["machine"] > 0.8


def test_what_is_kept_of_speakers_and_threads_is_bounded(monkeypatch):
    monkeypatch.setattr(channel, "MOST_STRANDS", 8)
    monkeypatch.setattr(channel, "_MOST_THREADS", 8)
    rows = track([Conversation("c", busy(400, 300, 100), finished=False)], INVENTORY)
    progress = next(rows.pieces).outcome.progress
    assert len(progress.strands) == len(progress.channel.recent) == 8
    assert (
        sum(len(batch.turns) for batch in {each.batch for each in progress.strands.values()}) == 8
    )


def test_a_pool_takes_names_beside_plain_turns():
    pool, alone = TrackerPool(INVENTORY), Tracker(INVENTORY)
    for name, text in (("Ann", BIRD[0]), ("Bo", VAGUE)):
        beliefs = pool.step({"a": {"text": text, "speaker": name}, "b": text})
        assert_same([beliefs["a"]], [alone.hear(text, speaker=name)], 1e-5)


@pytest.mark.parametrize(
    ("given", "cause"), [({"time": "noon"}, "give ISO 8601"), ({"thread": []}, "give text")]
)
def test_a_bad_label_changes_nothing(given, cause):
    tracker = Tracker(INVENTORY)
    with pytest.raises(ScainError, match=cause):
        tracker.hear(VAGUE, speaker="Ann", **given)
    assert tracker.turns == 0


def test_only_the_one_who_was_asked_answers_and_another_is_asked_too():
    tracker = Tracker(INVENTORY)
    hear(tracker, ("Bo", "morning"), ("Ann", VAGUE))
    tracker.say(question := tracker.question())
    assert hear(tracker, ("Bo", "yes"))["crane"][question.sense] < 0.7
    hear(tracker, ("Bo", VAGUE))
    assert tracker.question().word == "crane"
