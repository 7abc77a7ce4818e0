import io
import json
import sys
from pathlib import Path

import pytest

from scain_torch import Tracker
from tests.samples import SENSES

MODULE = """
def second(queries):
    return [[4.0 * (place == 1) for place in range(len(q.senses))] for q in queries]

def short(queries):
    return [[0.0]] * len(queries)

def broken(queries):
    return {}["key"]
"""


@pytest.fixture
def given(scain):
    Path("mine.py").write_text(MODULE)
    Path("chat.txt").write_text("A crane waded in the marsh.\n")
    yield "chat.txt", f"senses={SENSES}"
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("name", ["mine:second", "./mine.py:second"])
def test_a_module_in_the_working_directory_is_a_scorer(scain, given, name):
    (row,) = scain("track", *given, f"scorer={name}", "format=jsonl").lines()
    assert row["words"]["crane"]["machine"] > 0.9
    assert '"machine",0.98' in scain("track", *given, f"scorer={name}", "format=mentions").out


def test_every_command_that_tracks_takes_it(scain, given, monkeypatch):
    option = "scorer=mine:second"
    scain("track", *given, option, "out=page.html")
    scain("evaluate", option, "out=run")
    assert json.loads(Path("run/metrics.json").read_text())["settings"]["scorer"] == "mine:second"
    assert "default scorer=mine:second" in scain("report", "run").out
    scain("fit", option, "trials=1", "out=fitted.json")
    scain("adapt", *given, option, "out=adapted.json")
    for options, code in (([option], 0), ([], 1), ([option], 0)):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"A crane in the marsh.")))
        scain("chat", given[1], "state=saved", *options, code=code)
    assert Tracker.load("saved", scorer="words").beliefs["crane"]["machine"] > 0.99


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine:short", "gave 1 score"),
        ("mine:broken", "failed: KeyError: 'key' (mine.py:9)"),
        ("mine:missing", "did not load"),
        ("mine", "is unknown"),
    ],
)
def test_a_bad_scorer_is_one_line(scain, given, name, cause):
    (line,) = scain("track", *given, f"scorer={name}", code=1).err.splitlines()
    assert line.startswith(f'error: scorer "{name}" {cause}')
