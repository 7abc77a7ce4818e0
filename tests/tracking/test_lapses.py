"""The talk about a word ends with time, or as other words come up."""

import pytest

from scain_torch import PosteriorConfig, Tracker, track
from tests.samples import BIRD, INVENTORY, MACHINE

VAGUE, SOON, NEXT_DAY = "the crane", "2026-03-02T09:05", "2026-03-03T09:00"
OTHER_WORDS = ["She plays bass in a band."] * 6


def about_birds(config=None, **whence):
    tracker = Tracker(INVENTORY, config)
    for text in BIRD * 2:
        tracker.hear(text, time="2026-03-02T09:00", **whence)
    return tracker


def bird(tracker, text, **whence):
    return tracker.hear(text, **whence)["crane"]["bird"]


def test_a_mention_on_the_next_day_starts_afresh():
    afresh = bird(Tracker(INVENTORY), VAGUE)
    assert bird(about_birds(), VAGUE, time=SOON) > 0.9
    assert bird(about_birds(), VAGUE, time=NEXT_DAY) == pytest.approx(afresh, abs=0.05)
    assert bird(about_birds(PosteriorConfig(lapse_rate=0)), VAGUE, time=NEXT_DAY) > 0.9


def test_the_next_days_talk_is_no_evidence_and_the_belief_stays():
    def after(time):
        tracker = Tracker(INVENTORY)
        before = bird(tracker, "I saw a crane.", time="2026-03-02T09:00")
        return bird(tracker, "Wading in the marsh, with long wings.", time=time) - before

    assert after(SOON) > 0.2
    assert after(NEXT_DAY) == pytest.approx(0, abs=1e-4)


def test_hindsight_does_not_reach_back_into_an_earlier_talk():
    tracker = Tracker(INVENTORY)
    before = bird(tracker, "I saw a crane.", time=SOON)
    for text in MACHINE:
        tracker.hear(text, time=NEXT_DAY)
    assert tracker.hindsight("crane")[0]["bird"] == pytest.approx(before, abs=1e-3)


def test_neither_a_thread_nor_a_told_sense_lapses():
    assert bird(about_birds(thread="t"), VAGUE, time=NEXT_DAY, thread="t") > 0.9
    told = about_birds()
    told.tell("crane", "bird")
    assert bird(told, VAGUE, time=NEXT_DAY) > 0.99


@pytest.mark.parametrize(
    ("between", "is_kept"),
    [(["Hello there."] * 6, True), (OTHER_WORDS[:1], True), (OTHER_WORDS, False)],
)
def test_without_times_the_mentions_of_other_words_are_the_clock(between, is_kept):
    *_, last = track([{"turns": [*BIRD * 2, *between, VAGUE]}], INVENTORY)
    assert (last["words"]["crane"]["bird"] > 0.75) == is_kept


def test_a_saved_tracker_knows_how_long_it_has_been(tmp_path):
    (tracker := about_birds()).save(tmp_path / "t")
    later = "2026-03-02T09:45"
    resumed = bird(Tracker.load(tmp_path / "t"), VAGUE, time=later)
    assert 0.55 < resumed == pytest.approx(bird(tracker, VAGUE, time=later))
    assert resumed < 0.9


def test_a_denial_after_a_gap_keeps_the_rest_of_the_belief():
    tracker = about_birds()
    tracker.hear("morning", time=NEXT_DAY)
    tracker.deny("crane", "<new>")
    assert tracker.beliefs["crane"]["bird"] > 0.9


def test_an_answer_counts_however_late_it_or_its_question_comes():
    for asked in (SOON, NEXT_DAY):
        tracker = Tracker(INVENTORY)
        tracker.hear("I saw a crane.", time=SOON)
        tracker.hear("hi", time=asked)
        tracker.say(tracker.question() if asked == NEXT_DAY else "Where?", time=asked)
        assert bird(tracker, "with feathers, wading in the marsh", time=NEXT_DAY) > 0.7


def test_a_time_that_is_out_of_order_ends_no_talk():
    tracker = about_birds()
    tracker.hear("hm", time="2026-03-02")
    assert bird(tracker, VAGUE, time=SOON) > 0.9


def test_a_saved_tracker_keeps_its_last_turns_times_for_a_newcomer(tmp_path):
    tracker = Tracker(INVENTORY)
    tracker.say("There is a crane.", time=SOON)
    tracker.save(tmp_path / "t")
    pair = tracker, Tracker.load(tmp_path / "t")
    live, resumed = (bird(each, BIRD[1], speaker="Ann", time=NEXT_DAY) for each in pair)
    assert resumed == pytest.approx(live)
