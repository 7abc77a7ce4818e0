import json

import pytest

from scain_torch import Tracker, track
from tests.cli.test_chat import chat
from tests.samples import SENSES


def test_a_question_and_its_answer_are_recorded(tmp_path):
    options = "ask=true", "record=chat.jsonl", "state=saved"
    done = chat(tmp_path, ["I saw a crane.", "yes"], *options)
    _, question, answer = turns = json.loads((tmp_path / "chat.jsonl").read_text())["turns"]
    assert (question["speaker"], answer["text"]) == ("self", "yes")
    assert done.stdout.count('By "crane"') == done.stdout.count(question["text"]) == 1
    live = Tracker.load(tmp_path / "saved").beliefs["crane"]
    assert max(live.values()) == 1
    rows = list(track(tmp_path / "chat.jsonl", SENSES))
    assert len(rows) == len(turns)
    assert rows[-1]["words"]["crane"] == pytest.approx(live)


def test_the_cost_is_checked_and_heeded(tmp_path):
    assert 'By "crane"' not in chat(tmp_path, ["I saw a crane."], "ask=true", "ask_cost=0.6").stdout
    refused = chat(tmp_path, [], "ask=true", "ask_cost=-1")
    assert refused.returncode
    assert "ask_cost is" in refused.stderr
    assert "Traceback" not in refused.stderr
