import random
import warnings

import pytest

from scain_torch import Tracker, track
from scain_torch.text.mentions import MentionFinder

WORDS = ["crane", "bass", "sea bass", "mouse", "saw", "C++", "Hot Dog"]


def found(text, words=WORDS, gloss="something", **options):
    senses = {word: {"one": gloss} for word in words}
    return Tracker(senses, **options).mentions(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("CRANES, and a crane's wing", ["crane", "crane"]),
        ("two mice", ["mouse"]),
        ("hot  dogs in c++", ["Hot Dog", "C++"]),
        ("a sea bass and a bass", ["sea bass", "bass"]),
        ("by the sea, bass swim", ["bass"]),
        ("the embassy's bassoon, a cranefly, cranberries", []),
        ("I see it", []),
        (("sea bass", "swims"), ["sea bass"]),
        (("hot", ".", "dogs", "@crane"), []),
    ],
)
def test_mentions_are_whole_words_in_any_form(text, words):
    assert [mention["word"] for mention in found(text)] == words


@pytest.mark.parametrize(
    ("word", "text", "written"),
    [
        ("IT", "Can you send it to us? It's late, and its lid is off.", ""),
        ("IT", "Ask IT, it is IT's job", "IT IT's"),
        ("IT", "CAN YOU SEND IT TO US", ""),
        ("IT", "IT AND HR", "IT"),
        ("US", "The U.S. and the U.S.A. sent us a note", "U.S."),
        ("PC", "my pc, two PCs, old pcs, the P.C. and PCS", "pc PCs pcs P.C."),
        ("AI", "Plan A. I think ai will do", "ai"),
        ("IE", "i.e. it breaks in IE", "IE"),
        ("PM", "At 3 PM, 4pm or 5 p.m. the pm met 2 PMs", "pm PMs"),
        ("AW", "AWS is down, and aws too", ""),
        ("GP", "The GPS, the gps and the GPs", "GPs"),
        ("A", "As a rule", ""),
        ("lead", "The LED led us to a LEAD", "led LEAD"),
        ("bat", "THERE ARE BATS IN THE ATTIC", "BATS"),
        ("D.C.", "DC, or D.C., but not grade D. C is better", "DC D.C."),
        ("C", "C, not C++20, C#, D.C. or C&A", "C"),
        ("C++", "C++20 and c++", "C++ c++"),
        ("PR", "PR#12", "PR"),
        (".NET", "The net, .NET and ASP.NET, but not the end.Net", ".NET .NET"),
        ("net", ".NET is no net", "net"),
        ("A+", "An A+ beats an A, a bus and a+b", "A+"),
        ("R&D", "R&D, r & d, and the RD", "R&D r & d"),
        ("IL-2", "IL2, IL 2, il–2 and IL-21", "IL2 IL 2 il–2"),
        ("A4", "a 4 hour drive for A-4 paper", "A-4"),
        ("TNF-α", "TNF-alpha, TNFα, TNF alpha and TNF-β", "TNF-alpha TNFα TNF alpha"),
        ("IL-1 beta", "IL1 β", "IL1 β"),
        ("alpha", "α is small", "α"),
        ("Wi-Fi", "wifi and WiFi", "wifi WiFi"),
        ("leaf", "Its leaves fell", "leaves"),
        ("leave", "She leaves, he left", "leaves left"),
        ("axis", "both axes", "axes"),
        ("wind", "He wound it", "wound"),
        ("hot dog", "It is hot. Dogs, hot - dogs, hot-dogs", "hot-dogs"),
        ("St. Louis", "St. Louis or St Louis", "St. Louis St Louis"),
        ("python", "See https://example.org/python, python.org or me@python.example", ""),
        ("python", "`python x` @python ~/python/bin python.py python.run(1) ```\npython", ""),
        ("python", "Don`t feed the python, it`s full. Python/Java", "python Python"),
        ("socket.io", "We use socket.io, from https://socket.io", "socket.io"),
        (
            "crane",
            "… ﬁne café, \x1b[1mcrane\x1b[0m ＣＲＡＮＥ cra\u00adne",
            "crane ＣＲＡＮＥ cra\u00adne",
        ),
    ],
)
def test_what_counts_as_a_mention(word, text, written):
    mentions = found(text, [word])
    assert " ".join(mention["text"] for mention in mentions) == written
    assert all(text[each["start"] : each["end"]] == each["text"] for each in mentions)


def test_words_that_differ_only_in_capitals_are_told_apart():
    mentions = found("Sad to say, SAD makes me sad. The LED led", ["SAD", "sad", "lead", "LED"])
    assert [mention["word"] for mention in mentions] == ["sad", "SAD", "sad", "LED", "lead"]


def test_a_verb_is_not_taken_for_a_word_that_has_only_nouns():
    text = "I can't bear it. Please bear with me. We saw a bear, and a type I bear"
    assert [each["start"] for each in found(text, ["bear"], "a large animal")] == [47, 66]
    assert len(found(text, ["bear"], "to put up with")) == 4
    assert not found("He craned his neck", ["crane"], "a tall bird")


def test_japanese_mentions_keep_their_places():
    text = "ｶﾞｯｺｳの後、https://example.org/a でﾏｯｸとPCを見た"
    mentions = found(text, ["マック", "PC"], "お店のこと", vectors="japanese")
    assert [mention["text"] for mention in mentions] == ["ﾏｯｸ", "PC"]


def test_a_term_does_not_span_two_turns():
    turns = [{"speaker": "other", "text": text} for text in ("by the sea", "bass swim")]
    rows = track([{"turns": turns}], {word: {"one": "a fish"} for word in WORDS}, mentions=True)
    assert [[each["word"] for each in row["mentions"]] for row in rows] == [[], ["bass"]]


def test_a_word_tracked_alone_is_found_inside_a_longer_term():
    assert [each["text"] for each in found("a sea bass and a crane", word="bass")] == ["bass"]


def test_links_and_code_are_no_evidence():
    senses = {"crane": {"bird": "a wading bird of the marsh", "machine": "a hoist of steel"}}
    plain = Tracker(senses).hear("A crane:")
    assert Tracker(senses).hear("A crane: www.example.org/marsh/bird `wading` @heron") == plain
    assert Tracker(senses).hear("A crane: marsh bird") != plain


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Я видел crane сегодня утром", "Cyrillic script.*vectors=FILE"),
        ("今朝マックに行ったよ。", "pass vectors=japanese"),
    ],
)
def test_a_script_that_the_vectors_lack_is_warned_of_once(text, advice):
    tracker = Tracker({"crane": {"bird": "a bird"}})
    with pytest.warns(UserWarning, match=advice) as caught:
        tracker.hear(text), tracker.hear(text)
    assert len(caught) == 1


def test_accents_and_a_foreign_word_are_not():
    with warnings.catch_warnings(action="error"):
        beliefs = Tracker({"crane": {"bird": "a bird"}}).hear("Déjà vu: a crane is журавль, α 🙂")
    assert "crane" in beliefs


def test_the_glance_at_plain_words_finds_what_the_full_search_does(monkeypatch):
    parts = [
        *[
            "crane",
            "Crane",
            "CRANE",
            "cranes",
            "cranefly",
            "sea",
            "bass",
            "saw",
            "'s",
            ".",
            ",",
            "-",
            "é",
            "İ",
            "2",
        ],
        " ",
        " ",
        " ",
    ]
    choose = random.Random(0).choices
    texts = ["".join(choose(parts, k=6)) for _ in range(2000)]
    tracker = Tracker({word: {"one": "something"} for word in WORDS})
    quick = [tracker.mentions(text) for text in texts]
    monkeypatch.setattr(MentionFinder, "_at_a_glance", lambda *_: None)
    assert quick == [tracker.mentions(text) for text in texts]
    assert sum(map(len, quick)) > 300
