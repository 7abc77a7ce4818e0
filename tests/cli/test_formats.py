import csv
import io
import json
from pathlib import Path

import pytest

from scain_torch import track
from tests.samples import record

SENSES = {
    "PC": {"=computer": "a personal computer with a keyboard", "police": "a police constable"},
    "crane": {"bird": "a wading bird of the marsh", "machine": "a machine that lifts steel"},
}
TURNS = [
    (False, "Two PCs and a crane."),
    (True, "Oh?"),
    (False, "The bird was wading in the marsh."),
]


@pytest.fixture
def given(scain):
    Path("senses.json").write_text(json.dumps(SENSES))
    Path("chat.jsonl").write_text(record("@c,1", TURNS))
    return "track", "chat.jsonl", "senses=senses.json"


@pytest.mark.parametrize("hindsight", [False, True])
def test_a_row_for_each_mention(scain, given, hindsight):
    out = scain(*given, "format=mentions", f"hindsight={hindsight}").out
    pc, crane = csv.DictReader(io.StringIO(out))
    belief = next(track("chat.jsonl", SENSES, hindsight=hindsight))["words"]["crane"]
    assert list(pc.values())[:7] == ["'@c,1", "0", "other", "PC", "PCs", "4", "7"]
    assert pc["sense"] in ("'=computer", "police")
    assert crane["sense"] == max(belief, key=belief.get)
    assert float(crane["confidence"]) == pytest.approx(max(belief.values()), abs=1e-4)


def test_a_csv_file_gets_mentions(scain, given):
    scain(*given, "out=found.csv")
    assert Path("found.csv").read_text() == scain(*given, "format=mentions").out


def test_the_table_shows_only_what_a_turn_mentions_or_moves(scain, given):
    table = scain(*given).out
    first, second, third = (table.split(text)[1] for _, text in TURNS)
    assert "PC " in first.split("Oh?")[0]
    assert "█" not in second.split("The bird")[0]
    assert "crane" in third
