import io
import json
from pathlib import Path

from scain_torch import Tracker
from tests.encoders import save_bert
from tests.samples import BIRD, INVENTORY, SENSES, assert_same


def test_a_folder_is_an_encoder_for_track_evaluate_and_chat(scain, capsys, monkeypatch):
    folder = save_bert(Path("my bert,1"))
    option, tracker = f"encoder={folder}", Tracker(INVENTORY, encoder=folder)
    capsys.readouterr()
    Path("chat.txt").write_text("\n".join(BIRD))
    command = "track", "chat.txt", f"senses={SENSES}", "format=jsonl"
    rows = scain(*command, option).lines()
    assert_same([row["words"] for row in rows], [tracker.hear(text) for text in BIRD], 1e-4)
    assert rows != scain(*command, "encoder=null").lines() == scain(*command).lines()

    scain("evaluate", option, "out=run.json")
    run = json.loads(Path("run.json").read_text())
    assert "encoder_cosine" in run["metrics"]
    assert run["settings"]["encoder"] == folder.name

    for text, options in zip(BIRD, ([option], [], [option]), strict=True):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        scain("chat", f"senses={SENSES}", "state=saved", *options)
    assert_same([Tracker.load("saved").beliefs], [tracker.beliefs], 1e-4)


def test_a_bad_encoder_is_one_line(scain):
    assert scain("track", "encoder=./missing", code=1).err.count("\n") == 1
    assert "takes no encoder" in scain("track", "encoder=.", "model=paper", code=1).err
