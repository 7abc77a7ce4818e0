"""The adapted file: editing it, breaking it, and reading an old one."""

import json
import os
from pathlib import Path

import pytest

from scain_torch import Inventory, ScainError, adapt
from tests.adapting.archive import GLOSSARY, belief, chats
from tests.samples import tiny_vectors

STORED = Path(__file__).parents[1] / "storage" / "version_2" / "adapted.json"
TALK = chats(bird=6, machine=6)


def test_a_stored_file_opens_whole(tmp_path):
    inventory = Inventory.load(STORED)
    inventory.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())
    assert inventory.proposals["crane"][0].telling_words(2) == ["paper", "fold"]
    assert inventory.unlisted["SLA"][0].defined_as == "service level agreement"
    assert inventory.learned["crane"].vectors == tiny_vectors().identity
    assert len(inventory.learned["crane"].senses["bird"].landmark) == 7
    heard, written = (
        belief(each, "steel beak", vectors=tiny_vectors())
        for each in (inventory, inventory.with_learned({}))
    )
    assert heard != written


def test_a_stored_file_with_sightings_opens_whole(tmp_path):
    stored = STORED.parents[1] / "version_3" / "adapted.json"
    (inventory := Inventory.load(stored)).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(stored.read_text())
    assert inventory.learned["crane"].sightings["bird"].mean == (0.5, -0.25)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3', "upgrade scain_torch"),
        ('"conversations": 4.0', '"conversations": "many"', "write a number"),
        ('"beak": 4.0', '"beak": -4', "0 or more"),
        ('"beak": 4.0', '"beak": 4.0,,', ""),
        ('"landmark": "0 ', '"landmark": "0 x ', "write a number"),
        ('"quotes": ["crane lift steel"]', '"quotes": "steel"', "write a list"),
        ('"name": ""', '"name": 3', "text, in quotes"),
        ('"name": ""', '"name": "bird"', "already has a sense"),
        ('"name": ""', '"Name": "folded"', 'unknown key "Name"'),
        ('"all_talk"', '"all talk"', "unknown key"),
    ],
)
def test_a_bad_edit_gives_one_line_with_the_place(old, new, cause, tmp_path):
    text, path = STORED.read_text(), tmp_path / "a.json"
    path.write_text(text.replace(old, new, 1))
    with pytest.raises(ScainError) as raised:
        Inventory.load(path)
    line = text[: text.index(old)].count("\n") + 1 - (cause == "already has a sense")
    assert str(raised.value).startswith(f"{path}:{line}:")
    assert cause in str(raised.value)
    assert "\n" not in str(raised.value)


@pytest.fixture
def document(tmp_path):
    adapt(TALK, GLOSSARY, out=tmp_path / "a.json")
    return json.loads((tmp_path / "a.json").read_text())


def test_words_can_be_deleted_and_added_for_good(document):
    before = [belief(document, word)["bird"] for word in ("zorvik", "wibble")]
    words = document["learned"]["crane"]["senses"]["bird"]["words"]
    del words["zorvik"]
    words["Wibble"] = 6
    assert belief(document, "zorvik")["bird"] < before[0] - 0.01
    assert belief(document, "wibble")["bird"] > before[1] + 0.01
    carried = adapt(chats(1, machine=2), document).learned["crane"].senses["bird"].words
    assert (carried["wibble"], "zorvik" in carried) == (6, False)


def test_the_senses_keep_their_words_if_the_background_is_deleted(document):
    del document["learned"]["crane"]["all_talk"]
    carried = adapt(chats(1, machine=2), document).learned["crane"]
    assert "zorvik" in carried.senses["bird"].words
    assert carried.talk.conversations == pytest.approx(14, abs=0.5)


def test_the_talk_of_a_renamed_sense_is_offered_again(document):
    senses = document["senses"]["crane"]
    senses["animal"] = senses.pop("bird")
    (proposal,) = adapt(chats(1, machine=2), document).proposals["crane"]
    assert "zorvik" in proposal.words


@pytest.mark.parametrize("senses", ["glossary", "out"])
@pytest.mark.parametrize("when", ["reading", "writing"])
def test_an_interrupted_run_leaves_the_old_file_whole(senses, when, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def talk():
        yield from TALK[:3]
        if when == "reading":
            interrupt()

    out = tmp_path / "a.json"
    out.write_bytes(STORED.read_bytes())
    if when == "writing":
        monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        adapt(talk(), out if senses == "out" else GLOSSARY, out=out)
    assert out.read_bytes() == STORED.read_bytes()
    assert list(tmp_path.iterdir()) == [out]
