"""What the shipped settings make of small, model-written conversations."""

import json
from pathlib import Path

import pytest

from scain_torch import Tracker, track
from tests.samples import GLOSSARY, converse

CASES, MENTIONS = (
    [*map(json.loads, Path(__file__).with_name(name).read_text("utf-8").splitlines())]
    for name in ("meaning.jsonl", "mentions.jsonl")
)
JAPANESE = {
    "マック": {"パソコン": "アップルのパソコン", "マクドナルド": "ハンバーガーの店"},
    "マウス": {"動物": "小さいネズミ", "機器": "パソコンの入力装置"},
}


def holds(case):
    tracker = Tracker(case["senses"])
    for turn in case["turns"]:
        beliefs = (tracker.say if turn["speaker"] == "self" else tracker.hear)(turn["text"])
    return all(
        beliefs[word][sense] >= max(case.get("at_least", 0), *beliefs[word].values())
        for word, sense in case["likeliest"].items()
    )


@pytest.mark.parametrize("case", MENTIONS, ids=[each["turns"][0]["text"] for each in MENTIONS])
def test_what_is_a_mention_or_a_definition(case):
    *_, last = track([{"turns": case["turns"]}], case["senses"])
    tops = {word: max(belief, key=belief.get) for word, belief in last["words"].items()}
    assert tops.keys() >= {*case.get("tracked", ())}
    assert tops.keys().isdisjoint(case.get("untracked", ()))
    assert tops.items() >= case.get("likeliest", {}).items()


@pytest.mark.parametrize("denial", ["does not stand for", "doesn't mean", "is not short for"])
def test_a_denied_long_form_is_ruled_out(denial):
    tracker = Tracker({"PR": {"code": "pull request", "press": "public relations"}})
    assert tracker.hear(f"PR {denial} public relations here")["PR"]["press"] < 0.05


def test_an_unlisted_long_form_in_an_answer_is_a_new_sense():
    tracker = Tracker({"CS": {"support": "customer support", "game": "Counter-Strike"}})
    tracker.hear("any news on CS?")
    tracker.say(tracker.question(0))
    assert tracker.hear("No, I mean computer science")["CS"]["<new>"] == pytest.approx(1)
    assert tracker.learn("CS").gloss == "computer science"


def test_every_denial_holds_and_nine_cases_in_ten():
    failed = [(case["kind"], case["turns"][-1]["text"]) for case in CASES if not holds(case)]
    assert [text for kind, text in failed if kind == "denial and correction"] == []
    assert len(failed) <= len(CASES) / 10, failed


@pytest.mark.parametrize(
    ("sense", "talk"),
    [
        ("bird", "I saw a crane.|>The one that lifts things?|Nah"),
        ("bird", ">I saw a crane.|The machine?|>No."),
        ("machine", ">I saw a crane.|The machine?|>Yep"),
        ("machine", "The crane was wading in the marsh.|Sorry, I meant the machine."),
        ("bird", "I saw a crane.|>The bird?|Yes.|>Was it eating?|No."),
        ("voice", "He is a bass.|>The fish?|No.|>The guitar?|No."),
        ("fish", "Tell me about bass.|Neither the guitar nor the voice."),
        ("snake", "My python ate a rat.|It's not a venomous snake."),
        ("snake", "My python is ill.|>Is the snake eating its rats?|No."),
        ("public relations", "I work on PR.|>Does PR mean pull request?|No"),
        ("public relations", "I work on PR.|>Pull request (PR)?|No"),
        ("マクドナルド", "マックが好き。|>パソコンのこと？|いや、違う。"),
        ("パソコン", "マックが好き。|>パソコン？|うん。"),
        ("マクドナルド", "マックが好き。|パソコンじゃなくて。"),
        ("マクドナルド", "マックでパソコンを使った。|あ、ハンバーガーのほうです。"),
        ("機器", "パソコンのマウスが動かない。|このマウスはワイヤレスじゃない。"),
    ],
)
def test_repair(sense, talk):
    tracker = Tracker(GLOSSARY) if talk.isascii() else Tracker(JAPANESE, vectors="japanese")
    (belief,) = converse(tracker, talk)[-1].values()
    assert belief[sense] > 0.5
