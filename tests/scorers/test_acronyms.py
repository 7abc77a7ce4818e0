import itertools
import string

import pytest

from scain_torch import Inventory, Tracker, adapt, track

TEAM = {
    "PR": {"code": "pull request", "press": "public relations"},
    "IM": {"chat": "instant message"},
    "UMM": {"method": "unified modelling methodology"},
    "RAM": {"memory": "random access memory of a computer"},
    "USB": {"bus": "universal serial bus", "band": "upper side band"},
    "MUT": {"test": "monitor under test"},
}
DICTIONARY = TEAM | {
    "Q" + "".join(letters): {"1": "quite a rare thing"}
    for letters in itertools.islice(itertools.product(string.ascii_uppercase, repeat=3), 9000)
}


def found(text, senses, **options):
    (row,) = track([[text]], senses, mentions=True, **options)
    return {each["text"]: each for each in row["mentions"]}, row["words"]


def test_lower_case_costs_confidence_and_chats_own_words_are_no_mentions():
    mentions, beliefs = found("umm im merging a PR, and pr two", TEAM)
    assert [*mentions] == ["PR", "pr"]
    assert [*beliefs] == ["PR"]
    assert mentions["PR"]["confidence"] == pytest.approx(max(beliefs["PR"].values()))
    assert mentions["pr"]["confidence"] < mentions["PR"]["confidence"]


def test_the_users_own_word_or_match_case_overrules_it():
    assert found("im late", TEAM, word="IM")[0]
    assert found("im late", Inventory(TEAM).with_match_case({"IM": False}))[0]
    assert Tracker(TEAM).hear("im late", stated={"IM": "chat"})["IM"]["chat"] == 1


def test_a_dictionary_is_slower_to_believe_and_leans_to_the_best_known_sense():
    assert "mut" in found("pass it as mut here", TEAM)[0]
    assert "mut" not in found("pass it as mut here", DICTIONARY)[0]
    team, dictionary = (found("is the USB ok", each)[1]["USB"] for each in (TEAM, DICTIONARY))
    assert dictionary["bus"] / dictionary["band"] > 1 > team["bus"] / team["band"]


def test_an_archives_capitals_let_an_everyday_word_count(tmp_path):
    talk = [["my laptop needs more RAM", "the RAM is full, close the browser", "how much ram"]]
    assert not found("the ram in my computer is full", TEAM)[0]
    adapt(talk, TEAM, out=tmp_path / "adapted.json")
    adapted = Inventory.load(tmp_path / "adapted.json")
    census = adapted.learned["RAM"].census
    assert (census.uses, census.capitals) == (3, 2)
    assert "ram" in found("the ram in my computer is full", adapted)[0]
    assert adapt(talk, adapted).learned["RAM"].census.uses == 6
