import io
import json
import zipfile

import pytest

from scain_torch import ScainError, limits
from scain_torch.files.conversations import ReadOptions
from scain_torch.web.exports import read_upload

TABLE = "speaker,text\nAnn,I saw a crane.\n田中,Where?\n"
TURNS = [{"speaker": "Ann", "text": "I saw a crane."}, {"speaker": "田中", "text": "Where?"}]


def zipped(name, text):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("chat.csv", TABLE.encode("utf-16")),
        ("chat.jsonl", json.dumps({"turns": TURNS}).encode()),
        ("../chat.zip", zipped("chat.csv", TABLE)),
    ],
    ids=["csv", "jsonl", "zip"],
)
def test_the_speakers_are_offered_and_one_can_be_the_listener(name, content):
    for listener, second in [(None, "other"), ("田中", "self")]:
        found = read_upload(name, content, ReadOptions(listener))
        assert (found["speakers"], found["warnings"]) == (["Ann", "田中"], [])
        assert [t["speaker"] for t in found["conversations"][0]["turns"]] == ["other", second]


def test_an_error_names_the_users_file_and_line():
    with pytest.raises(ScainError, match=r"^chat\.jsonl:2"):
        read_upload("chat.jsonl", b'{"turns": [{"text": "a"}]}\n{"turns": 3}\n', ReadOptions())
    with pytest.raises(ScainError, match="not a file's name"):
        read_upload("..", b"a", ReadOptions())


def test_a_long_export_is_cut_into_parts_and_says_what_is_left_out(monkeypatch):
    monkeypatch.setattr(limits, "SERVED_TURNS", 4)
    monkeypatch.setattr(limits, "SERVED_CONVERSATIONS", 2)
    found = read_upload("chat.csv", b"text\na\nb\nc\nd\ne\n", ReadOptions())
    parts = {each["id"]: [t["text"] for t in each["turns"]] for each in found["conversations"]}
    assert parts == {"chat (1)": ["a", "b"], "chat (2)": ["c", "d"]}
    assert "only the first 2" in found["warnings"][0]
