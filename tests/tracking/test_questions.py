import pickle
from copy import copy

import pytest

from scain_torch import ScainError, Tracker, TrackerPool, track
from scain_torch.conversation import Utterance
from scain_torch.tracking.questions import gains
from scain_torch.web.timeline import Timeline

PORT = {
    "port": {
        "harbour": "a place where ships load and unload",
        "network": "a numbered endpoint of a network connection",
        "wine": "a sweet fortified drink from Portugal",
    },
    "bass": {"fish": "a fish that anglers catch", "music": "the lowest part in music"},
}
HARBOUR = 'By "port", do you mean a place where ships load and unload?'
OPEN = 'What do you mean by "port"?'
VAGUE = "Which port was it again?"
MODELS = pytest.mark.parametrize("model", ["default", "paper"])


def unsure(model=None):
    tracker = Tracker(PORT, model)
    tracker.hear(VAGUE)
    return tracker


def settled(belief):
    """The sense that is sure, with a +, or else those that are ruled out."""
    sure = [f"+{sense}" for sense, chance in belief.items() if chance == 1]
    return " ".join(sure or [f"-{sense}" for sense, chance in belief.items() if chance == 0])


def test_gains_are_those_of_enumerating_the_answers():
    belief = {"a": 0.2, "b": 0.45, "c": 0.3, "<new>": 0.05}
    for sense in "abc":
        after = belief[sense] + max(p for other, p in belief.items() if other != sense)
        assert gains(belief)[sense] == pytest.approx(after - 0.45)


def test_it_asks_about_the_leader_when_that_is_worth_the_cost():
    assert Tracker(PORT).question(0) is None
    tracker = unsure()
    belief, question = tracker.beliefs["port"], tracker.question()
    assert (question.word, question.sense) == ("port", max(belief, key=belief.get))
    assert question == question.text == tracker.question()
    assert pickle.loads(pickle.dumps(question)).sense == question.sense
    gain = sorted(belief.values())[-2]
    assert tracker.question(gain - 0.01) == question
    assert tracker.question(gain + 0.01) is None


def test_it_asks_only_of_words_that_the_other_has_used_lately():
    tracker = Tracker(PORT)
    tracker.say(VAGUE)
    assert tracker.question() is None
    tracker.hear("The bass, the fish that anglers catch, or the port.")
    assert tracker.question().word == "port"
    for _ in range(6):
        tracker.hear("So.")
    assert tracker.question(0) is None


@pytest.mark.parametrize("cost", [-1, float("nan"), "low", None, True])
def test_a_bad_cost(cost):
    with pytest.raises(ScainError, match="cost is"):
        unsure().question(cost)


@MODELS
@pytest.mark.parametrize(("reply", "same"), [("Yes.", Tracker.tell), ("no, sorry", Tracker.deny)])
def test_an_answer_is_a_tell_or_a_deny(model, reply, same):
    tracker, pool = unsure(model), TrackerPool(PORT, model)
    before, expected = tracker.beliefs["port"], same(copy(tracker), "port", "harbour")["port"]
    assert tracker.say(HARBOUR)["port"] == pytest.approx(before, abs=1e-5)
    assert tracker.hear(reply)["port"] == pytest.approx(expected, abs=1e-5)
    assert tracker.turns == 3
    pool.step({"at once": VAGUE, "in turn": VAGUE, "unasked": VAGUE})
    pool.step(said={"in turn": HARBOUR})
    beliefs = pool.step(dict.fromkeys(pool, reply), {"at once": HARBOUR})
    assert beliefs["at once"]["port"] == pytest.approx(expected, abs=1e-4)
    assert beliefs["in turn"]["port"] == pytest.approx(expected, abs=1e-4)
    assert beliefs["unasked"]["port"]["harbour"] != pytest.approx(expected["harbour"])


@pytest.mark.parametrize(
    ("question", "effect", "replies"),
    [
        (HARBOUR, "+harbour", "👍|that's right|the one with the ships|yes, and bring the wine"),
        (HARBOUR, "+wine", "no, the wine|no the wine|the drink|yes, but I mean the wine"),
        (HARBOUR, "-harbour", "not the harbour|no, not the wine either|no, the other one"),
        (HARBOUR, "", "no idea|maybe|yes?|yes and no|no, I don't know|No trains came|the wine?"),
        (OPEN, "+network", "the network one|the TCP thing, like 8080"),
        (OPEN, "+<new>", "a yoga pose|It's our name for the staging laptop|origami"),
        (OPEN, "", "I don't know|good morning|one moment|why?|yes|no|The meeting is at five"),
        (OPEN, "", "the left side of a ship"),
    ],
)
def test_replies(question, effect, replies):
    asking = unsure()
    asking.say(question)
    effects = {reply: settled(copy(asking).hear(reply)["port"]) for reply in replies.split("|")}
    assert effects == dict.fromkeys(effects, effect)


def test_japanese_replies():
    pytest.importorskip("sudachipy")
    senses = {"動物": "実験に使われる小さなネズミ", "機器": "パソコンを操作する入力装置"}
    asking = Tracker({"マウス": senses}, vectors="japanese")
    asking.hear("マウスがないんだけど")
    asking.say("「マウス」というのは、実験に使われる小さなネズミのことですか？")
    expected = {"はい": "+動物", "いいえ": "-動物", "いや、パソコンのやつ": "+機器", "そうかも": ""}
    assert {reply: settled(copy(asking).hear(reply)["マウス"]) for reply in expected} == expected


def test_only_the_next_turn_answers_and_what_is_stated_wins():
    tracker = unsure()
    tracker.say(HARBOUR)
    assert settled(copy(tracker).hear("yes", stated={"Port": "wine"})["port"]) == "+wine"
    for bad in (7, ["yes", 7]):
        with pytest.raises(ScainError):
            tracker.hear(bad)
    tracker.say("Are you there?")
    assert settled(tracker.hear("yes")["port"]) == ""


@MODELS
def test_it_never_asks_twice_even_if_saved_between(model, tmp_path):
    tracker, asked = unsure(model), []
    while question := tracker.question(0):
        assert question.sense not in asked
        asked.append(question.sense)
        tracker.say(question.text)
        tracker.save(tmp_path / "saved")
        tracker = Tracker.load(tmp_path / "saved")
        assert tracker.question(0) is None
        tracker.hear("a yoga pose" if question.sense == "<new>" else "no")
    # The paper's model has no particle for <new> here, so it is sure of the last sense left.
    assert len(asked) == (4 if model == "default" else 2)
    assert settled(tracker.beliefs["port"]) == ("+<new>" if model == "default" else "+harbour")


def test_an_ignored_question_is_not_followed_up_until_the_word_returns():
    tracker = unsure()
    tracker.say(first := tracker.question())
    tracker.hear("no idea")
    assert tracker.question(0) is None
    tracker.hear(VAGUE)
    assert tracker.question() not in (None, first)


def test_a_new_sense_that_was_spelled_out_or_told_needs_no_question():
    tracker = Tracker({"PR": {"pull request": "pull request", "press release": "press release"}})
    assert tracker.hear("I set a personal record (PR).")["PR"]["<new>"] == 1
    assert tracker.question() is None
    tracker = unsure()
    tracker.tell("port", "<new>")
    assert tracker.question() is None


def test_a_pool_adapts_to_denials():
    def learned(settle):
        pool = TrackerPool(PORT, adapt=True)
        for key in range(4):
            pool.step({key: "The port is full of ships, tugs and ferries."})
            settle(pool[key])
            pool.leave(key)
        return pool.inventory.learned["port"].to_dict()

    denied = learned(lambda tracker: tracker.deny("port", "harbour"))
    assert denied != learned(lambda tracker: tracker.say(""))
    assert denied == learned(lambda tracker: (tracker.say(HARBOUR), tracker.hear("no")))


def test_the_words_of_a_question_are_no_mentions():
    senses = {**PORT, "ship": {"boat": "a large boat", "send": "to send goods"}}
    said = [VAGUE, HARBOUR, "No, the port that we drank with the bass."]
    turns = [Utterance(text, own=text == HARBOUR) for text in said]
    chat = {"turns": [{"speaker": "self" if t.own else "other", "text": t.text} for t in turns]}
    timeline = Timeline(Tracker(senses))
    for turn in turns:
        timeline.take(turn)
    marked = [turn["marks"] for turn in timeline.view()["turns"]]
    listed = [row["mentions"] for row in track([chat], senses, mentions=True)]
    for found in marked, listed:
        words = [[mention["word"] for mention in turn] for turn in found]
        assert words == [["port"], [], ["port", "bass"]]


@pytest.mark.parametrize(
    ("reply", "name"),
    [
        ("A yoga pose.", "A yoga pose"),
        ("Oh, it's our name for the staging laptop!", "our name for the staging laptop"),
    ],
)
def test_an_explanation_names_the_new_sense(reply, name):
    tracker = unsure()
    tracker.say(OPEN)
    tracker.hear(reply)
    assert tracker.learn("port").gloss == name
    assert tracker.beliefs["port"][name] == 1
    with pytest.raises(ScainError, match="give a name"):
        tracker.learn("port")


def test_it_does_not_ask_for_what_a_no_has_just_explained():
    tracker = Tracker({"PDA": {"gadget": "a small handheld computer"}})
    tracker.hear("No PDA, please.")
    tracker.say('By "PDA", do you mean a small handheld computer?')
    bare = copy(tracker)
    bare.hear("No.")
    assert bare.question() == 'What do you mean by "PDA"?'
    tracker.hear("No, I mean kissing in public.")
    assert tracker.question() is None
    assert tracker.learn("PDA").gloss == "kissing in public"
