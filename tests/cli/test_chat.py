import json
import subprocess
import sys

import pytest

from scain_torch import Inventory, Tracker, track
from tests.samples import GLOSSARY, ORIGAMI, SENSES, record


def chat(folder, lines, *options, senses=SENSES):
    command = [sys.executable, "-m", "scain_torch", "chat", f"senses={senses}", *options]
    return subprocess.run(
        command, input="\n".join(lines), cwd=folder, capture_output=True, text=True
    )


def test_a_new_sense_is_offered_named_saved_and_resumed(tmp_path):
    commands = ['/learn crane "paper model"', "/why crane", "/past crane", "/senses my.yaml"]
    done = chat(tmp_path, [*ORIGAMI, "/nonsense", *commands, "/quit", "never heard"], "state=saved")
    assert "crane seems to have a new sense (origami" in done.stdout
    assert done.stderr == 'error: "/nonsense" is not a command; type /help\n'
    assert "paper model" in Inventory.load(tmp_path / "my.yaml")["crane"]
    assert "paper model" in chat(tmp_path, ["/say Another crane?"], "state=saved").stdout
    assert Tracker.load(tmp_path / "saved").turns == len(ORIGAMI) + 1


def test_a_listeners_confidences_are_added_to_a_file(tmp_path):
    earlier = record("earlier", [(False, "Hello.")])
    (tmp_path / "chats.jsonl").write_text(earlier)
    lines = [
        "A crane.",
        "/say Where?",
        "/human bird=75 machine=25%",
        "/human kite=1",
        "/sense Bird",
    ]
    done = chat(tmp_path, lines, "word=crane", "record=chats.jsonl")
    assert 'no sense "kite"' in done.stderr
    first, second = (tmp_path / "chats.jsonl").read_text().splitlines(keepends=True)
    assert first == earlier
    recorded = json.loads(second)
    assert (recorded["word"], recorded["sense"]) == ("crane", "bird")
    assert recorded["turns"] == [
        {"speaker": "other", "text": "A crane."},
        {"speaker": "self", "text": "Where?", "human": {"bird": 0.75, "machine": 0.25}},
    ]


def test_a_sense_is_denied_and_another_is_named_by_its_definition(tmp_path):
    Inventory(GLOSSARY).save(tmp_path / "glossary.json")
    lines = ["A bass.", "/deny bass fish", "/learn bass", "Puerto Rico (PR).", "/learn PR"]
    done = chat(tmp_path, lines, "state=saved", senses="glossary.json")
    assert done.stderr.count("error") == done.stderr.count("give a name") == 1
    assert "Learned Puerto Rico" in done.stdout
    beliefs = Tracker.load(tmp_path / "saved").beliefs
    assert (beliefs["bass"]["fish"], beliefs["PR"]["Puerto Rico"]) == (0, 1)


def test_a_recording_goes_on_with_its_state_and_replays_as_it_was_typed(tmp_path):
    options = "word=crane", "record=chats.jsonl", "state=saved", "ask=true"
    first = chat(tmp_path, ["A crane.", "/human bird=1 machine=1", "/sense <new>"], *options)
    assert "must be a known one" in first.stderr
    chat(tmp_path, ["No.", "/deny CRANE <new>", "/sense bird"], *options)
    (recorded,) = map(json.loads, (tmp_path / "chats.jsonl").read_text().splitlines())
    heard, question, answer, *_, denial = recorded["turns"]
    assert (heard["human"], answer["text"]) == ({"bird": 0.5, "machine": 0.5}, "No.")
    assert question["text"].startswith('By "crane"')
    assert denial == {"speaker": "self", "text": "", "denied": {"crane": "<new>"}}
    *_, replayed = track([recorded], SENSES)
    live = Tracker.load(tmp_path / "saved").beliefs["crane"]
    assert replayed["words"]["crane"] == pytest.approx(live, abs=1e-4)
    assert sorted(live.values()) == pytest.approx([0, 0, 1], abs=1e-6)
