import csv
import errno
import os
from pathlib import Path

import pytest

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError
from scain_torch.files.writing import conversation_record, safe_cell
from scain_torch.inventory import Inventory

AWKWARD = [
    "=1+1",
    "-ing",
    "'=x",
    "'tis",
    " padded ",
    "a\r\nb",
    "a\nb",
    "a;=b|c",
    '\'"q"',
    "no",
    "~",
]


def test_a_record_is_the_contract():
    conversation = Conversation("c1", [Utterance("Hi"), Utterance(("a",), True)], "crane")
    assert conversation_record(conversation) == {
        "id": "c1",
        "word": "crane",
        "turns": [{"speaker": "other", "text": "Hi"}, {"speaker": "self", "tokens": ["a"]}],
    }


def test_safe_cell():
    for text in ("=1", "+1", "-1", "@a", "\t=1", " =1", "＝1"):
        assert safe_cell(text) == "'" + text
    for text in ("a=1", "'tis", ""):
        assert safe_cell(text) == text


@pytest.mark.parametrize("suffix", ["json", "yaml", "csv", "TSV"])
def test_awkward_text_survives(tmp_path, suffix):
    inventory = Inventory(
        {text: {text: {"gloss": text, "examples": AWKWARD}} for text in AWKWARD[:6]}
    )
    inventory.save(tmp_path / f"s.{suffix}")
    assert repr(Inventory.load(tmp_path / f"s.{suffix}").to_dict()) == repr(inventory.to_dict())


def test_no_saved_cell_is_a_formula(tmp_path):
    Inventory({"=w": {"+s": {"gloss": "-g", "examples": ["@e"]}}}).save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1] == ["'=w", "'+s", "'-g", "'@e"]


@pytest.mark.parametrize(
    ("name", "inventory", "cause"),
    [
        ("s.xlsx", Inventory({"w": {"a": "g"}}), "unknown format"),
        ("s.yaml", Inventory({"w": {"a": "\ud83d"}}), "lone surrogate"),
        ("s.json", Inventory({"w": {"a": "g"}}).without_sense("w", "a"), "has no senses"),
        ("s.json", Inventory({}), "has no words"),
    ],
)
def test_what_could_not_be_read_back_is_not_saved(tmp_path, name, inventory, cause):
    with pytest.raises(ScainError, match=cause):
        inventory.save(tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_leaves_the_old_file(save, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = save("s.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ScainError, match="No space left"):
        Inventory({"w": {"a": "g"}}).save(path)
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("s.json", "old")]
