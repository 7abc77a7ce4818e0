import unicodedata

import pytest

from scain_torch.vectors.language import English, Japanese, language_for


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("The Crane's nest, isn’t it?", ["the", "crane's", "nest", "isn't", "it"]),
        ("C++ and C# (2017)", ["c++", "and", "c#", "2017"]),
        ("ＣＲＡＮＥ　ｎｅｓｔ", ["crane", "nest"]),
        (unicodedata.normalize("NFD", "Café"), ["café"]),
        ("cra\u00adne \x1b[32mgreen\x1b[0m", ["crane", "green"]),
        ("snake_case \ud800 ...", ["snake", "case"]),
    ],
)
def test_english_text_is_split_and_folded(text, words):
    assert English().split(text) == words


def test_english_lemmas():
    expected = {"cranes": "crane", "crane's": "crane", "mice": "mouse", "playing": "play"}
    expected |= {
        "booking": "book",
        "rated": "rate",
        "ipads": "ipad",
        "news": "news",
        "bass": "bass",
    }
    assert {word: English().lemma(word) for word in expected} == expected


def test_other_languages_use_their_own_inflections_or_none():
    assert language_for("de").lemma("häuser") == "haus"
    assert language_for("zz").lemma("houses") == "houses"


def test_japanese_is_analysed_into_dictionary_forms_at_any_length():
    assert Japanese().split("鶴が飛んだ。") == ["鶴", "が", "飛ぶ", "た"]
    assert Japanese().split("鶴、" * 20_000) == ["鶴"] * 20_000
