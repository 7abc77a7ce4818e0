"""The shipped tuning, on its own base model."""

import pytest

from scain_torch import Tracker, track

pytestmark = pytest.mark.usefixtures("shipped")

SENSES = {
    "crane": {"bird": "a wading bird", "machine": "a machine that lifts loads"},
    "duck": {"bird": "a swimming bird", "meat": "poultry served as food"},
    "mouse": {"rodent": "a small furry animal", "device": "a computer's pointing device"},
    "pitch": {"field": "where football is played", "sales talk": "a speech to sell something"},
}


def top(beliefs, word):
    return max(beliefs[word], key=beliefs[word].get)


def test_a_reply_that_goes_against_a_guess_outweighs_it():
    tracker = Tracker(SENSES, "neural")
    tracker.hear("can you find me a photo of a crane")
    tracker.say("Here is one hoisting girders onto a tower block.")
    assert top(tracker.hear("ha, more feathers please"), "crane") == "bird"


def test_a_first_guess_is_no_evidence_until_it_is_answered():
    tracker = Tracker(SENSES, "neural")
    before = tracker.hear("can you find me a photo of a crane")["crane"]["machine"]
    after = tracker.say("Here is one hoisting girders onto a tower block.")["crane"]["machine"]
    assert after == pytest.approx(before, abs=0.1)
    assert top(tracker.hear("perfect, that will do for the site report"), "crane") == "machine"


def test_a_verb_is_no_mention_of_a_noun():
    assert Tracker(SENSES, "neural").hear("had to duck under the low beam") == {}


def test_an_unlisted_meaning_is_new():
    beliefs = Tracker({"pitch": SENSES["pitch"]}, "neural").hear(
        "her pitch wobbles on the high notes"
    )
    assert top(beliefs, "pitch") == "<new>"


def test_two_mentions_in_a_turn_get_their_own_senses():
    text = "The cat caught a mouse in the barn, and then I clicked my wireless mouse."
    (row,) = track([{"turns": [text]}], SENSES, "neural", mentions=True)
    assert [each["sense"] for each in row["mentions"]] == ["rodent", "device"]


def test_a_told_sense_yields_to_later_talk():
    tracker = Tracker(SENSES, "neural")
    tracker.hear("I saw a crane")
    tracker.tell("crane", "bird")
    tracker.hear("the crane lifted steel beams onto the roof")
    assert tracker.hear("its operator sits in a cab on top of the crane")["crane"]["machine"] > 0.7


def test_talk_that_moves_on_is_no_new_sense():
    tracker = Tracker(SENSES, "neural")
    first = tracker.hear("my mouse stopped clicking")["mouse"]
    for text in ["lunch at noon, anyone?", "the trains are late again", "nice weather today"] * 8:
        last = tracker.hear(text)["mouse"]
    assert last["<new>"] < first["<new>"] + 0.1


def test_small_talk_before_a_mention_does_not_blunt_it():
    text, tracker = "the crane lifted steel beams onto the roof", Tracker(SENSES, "neural")
    tracker.hear("good morning")
    alone = Tracker(SENSES, "neural").hear(text)["crane"]
    assert tracker.hear(text)["crane"] == pytest.approx(alone, abs=0.03)
