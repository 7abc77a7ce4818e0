import pytest

from scain_torch import Inventory
from scain_torch.dialogue.questions import recognise, wordings


def worded(word, senses, language="en"):
    inventory = Inventory({word: senses})
    questions = wordings(word, inventory[word], language)
    assert list(questions) == [*inventory[word], "<new>"]
    for sense, text in questions.items():
        assert recognise(text, inventory, language) == (word, sense)
    return list(questions.values())


@pytest.mark.parametrize(
    ("name", "gloss", "phrase"),
    [
        ("harbour", "A place where ships dock.", "a place where ships dock"),
        ("s1", "(computing) a numbered endpoint; see socket", "a numbered endpoint"),
        ("s1", "Find a ferry to France.", '"Find a ferry to France"'),
        ("Port_Royal", "Port Royal is a town in Jamaica.", "Port Royal"),
        ("s1", "a {word} <b>hole</b>", "a {word} <b>hole</b>"),
        (
            "wine",
            "a sweet wine from Portugal that is drunk after dinner, often with blue cheese",
            "a sweet wine from Portugal",
        ),
    ],
)
def test_a_gloss_becomes_a_phrase(name, gloss, phrase):
    question, _, unknown = worded("port", {name: gloss, "side": "the left side"})
    assert question == f'By "port", do you mean {phrase}?'
    assert unknown == 'What do you mean by "port"?'


def test_without_a_gloss_the_name_serves_or_else_an_example():
    senses = {"apple_inc.": ["Apple sells phones."], "apple": ["She ate an apple."]}
    assert worded("apple", senses)[:2] == [
        'By "apple", do you mean apple inc.?',
        'Do you mean "apple" as in "She ate an apple"?',
    ]


def test_a_phrase_is_not_cut_down_to_what_another_sense_shares():
    first, second, _ = worded("kite", {"s1": "a bird; a small hawk", "s2": "a bird of paper"})
    assert "hawk" in first
    assert "paper" in second
    assert len(set(worded("kite", {"red": "a hawk", "black": "a hawk"}))) == 3


def test_other_languages():
    assert worded("マウス", {"動物": "小さなネズミのこと。", "口": "英語で口を表す"}, "ja") == [
        "「マウス」というのは、小さなネズミのことですか？",
        "「マウス」というのは、「英語で口を表す」という意味ですか？",
        "「マウス」というのは、どういう意味ですか？",
    ]
    assert worded("Bank", {"Geld": "ein Geldinstitut"}, "de") == [
        "Bank = ein Geldinstitut?",
        "Bank = ?",
    ]


@pytest.mark.parametrize("text", ['By "kite", do you mean a toy?', "kite = ?", ("kite", "?"), ""])
def test_other_text_is_no_question(text):
    assert recognise(text, Inventory({"kite": {"bird": "a hawk"}}), "en") is None
