import json
from pathlib import Path

import pytest

from scain_torch import Inventory
from tests.adapting.archive import GLOSSARY, chats, conversation

ADAPT = "adapt", "talk.json", "senses=g.json"


@pytest.fixture(autouse=True)
def files(scain):
    defining = conversation(
        "d", "A personal record (PR)!", "See the service level agreement (SLA)."
    )
    Path("talk.json").write_text(json.dumps([*chats(bird=6, machine=6), defining]))
    Path("g.json").write_text(json.dumps(GLOSSARY))


def test_it_sums_up_and_carries_on_in_place(scain):
    printed = scain(*ADAPT, "out=a.json").out
    for part in (
        "Heard 2 of 2 words.",
        "crane, bird (6): ",
        "PR, pull request: not heard",
        "PR (1): personal record",
        "SLA (1): service level agreement",
    ):
        assert part in printed
    assert "crane, bird (12): " in scain("adapt", "talk.json", "senses=a.json", "out=a.json").out
    assert scain("track", "talk.json", "senses=a.json").out != scain("track", *ADAPT[1:]).out


def test_a_folder_may_hold_the_result_and_the_talk_need_not_name_the_word(scain):
    Path("chats").mkdir()
    Path("chats/a.txt").write_text("other: Feathers in the marsh.\nself: A nest?\n")
    arguments = "adapt", "chats", "senses=g.json", "out=chats/a.json"
    assert "pass word=" in scain(*arguments).out
    scain(*arguments, "word=crane", "quotes=1")
    bird = Inventory.load("chats/a.json").learned["crane"].senses["bird"]
    assert bird.quotes == ("Feathers in the marsh.",)


def test_help(scain):
    printed = scain("adapt", "--help").out
    assert all(part in printed for part in ("CORPUS", "out=NEW.json", "quotes=0", "word="))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "out=NEW.json is missing"),
        (["out=a.yaml"], "end out in .json"),
        (["out=./talk.json"], "this is the corpus"),
        (["out=a.json", "quotes=-1"], "0 or more"),
        (["out=a.json", "model=paper"], "cannot adapt"),
        (["out=a.json", "word=bass"], "not in the inventory"),
    ],
)
def test_an_error_is_one_line_and_nothing_is_written(scain, arguments, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    (line,) = scain(*ADAPT, *arguments, code=1).err.splitlines()
    assert cause in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
