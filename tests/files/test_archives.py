"""Exports in real programs' layouts. Those in `archives/` are model-written."""

import json
from pathlib import Path

import pytest

from scain_torch import ScainError, read_conversations
from scain_torch.times import seconds_of

FOLDER = Path(__file__).with_name("archives")
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
UNKNOWN = {
    "posts": [
        {"by": {"nick": "Ann"}, "at": 1700000000, "says": "the PR is up", "topic": 7},
        {"by": {"nick": "Bo"}, "at": 1700000060, "says": "merged it", "topic": 7},
    ]
}
FIELDS = {"text": "says", "speaker": "by.nick", "time": "at", "thread": "topic"}


def grouping(threads):
    return [thread and threads.index(thread) + 1 for thread in threads]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_export(name, warnings):
    found, wanted = list(read_conversations(FOLDER / name, warn=warnings.append)), EXPECTED[name]
    assert warnings == []
    if isinstance(wanted, dict) and "joined" in wanted:
        assert " ".join(turn.text for turn in found[0].turns) == wanted["joined"]
        return
    wanted = wanted["conversations"] if isinstance(wanted, dict) else wanted
    for conversation, turns in zip(found, wanted, strict=True):
        for turn, expected in zip(conversation.turns, turns, strict=True):
            assert turn.name == expected.get("name", turn.name)
            assert turn.text == expected.get("text", turn.text)
            assert all(phrase in turn.text for phrase in expected.get("contains", ()))
            assert turn.time is None or seconds_of(turn.time) is not None
        threads = [turn.thread for turn in conversation.turns], [t.get("thread") for t in turns]
        assert grouping(threads[0]) == grouping(threads[1])


def test_an_unknown_export_is_read_by_its_named_fields(read):
    (found,) = read("x.json", json.dumps(UNKNOWN), fields=FIELDS)
    assert [(turn.name, turn.text, turn.thread, turn.time) for turn in found.turns] == [
        ("Ann", "the PR is up", "7", "2023-11-14T22:13:20+00:00"),
        ("Bo", "merged it", "7", "2023-11-14T22:14:20+00:00"),
    ]
    with pytest.raises(ScainError, match=r'fields\.speaker finds nothing at "who"'):
        read("x.json", json.dumps(UNKNOWN), fields=FIELDS | {"speaker": "who"})


def test_text_that_is_not_read_gets_one_warning(read, warnings):
    card = {"card": {"body": "The deploy of the billing service has failed"}}
    read("c.json", json.dumps([{"type": "message", "ts": "1.0", "text": "look", **card}] * 2))
    (warning,) = warnings
    assert '"card.body" holds text that is not read' in warning


@pytest.mark.parametrize(
    ("name", "content", "time"),
    [
        (
            "c.txt",
            "25/03/2024, 09:15 - Ann: hi\n25/03/2024, 09:16 - Bo: ho\n",
            "2024-03-25T09:15:00",
        ),
        (
            "c.txt",
            "[3/4/24, 1:05:09 PM] Ann: hi\n[3/4/24, 1:06:00 PM] Bo: ho\n",
            "2024-03-04T13:05:09",
        ),
        ("c.log", "[09:15] <Ann> hi\n[09:16] <Bo> ho\n", "09:15"),
        ("c.vtt", "WEBVTT\n\n01:02.500 --> 01:04.000\n<v Ann>hi\n", "00:01:02"),
        ("c.csv", "speaker,text,time\nAnn,hi,2024-03-25 09:15\n", "2024-03-25T09:15"),
    ],
)
def test_names_and_times(read, name, content, time):
    first = read(name, content)[0].turns[0]
    assert (first.name, first.time, first.thread, first.own) == ("Ann", time, None, False)


def teams(**attachment):
    body = {"contentType": "html", "content": "<attachment></attachment>"}
    message = {"messageType": "message", "createdDateTime": "2024-01-01T10:00:00Z", "body": body}
    sender = {"from": {"user": {"displayName": "Al (IT: ops)"}}}
    return json.dumps([{**message, **sender, "attachments": [{"content": json.dumps(attachment)}]}])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.txt", "10:00:01 From Al (IT: ops) to Everyone:\n\tit is late\n"),
        ("c.txt", '00:01:02\tAl (IT: ops):\tit is late\n00:01:09\tBo:\tReacted to "it" with 👍\n'),
        ("c.json", teams(originalMessageContent="<p>it is late</p>")),
        ("c.json", teams(body=[{"text": "it is late"}], actions=[{"title": "Open"}])),
    ],
    ids=range(4),
)
def test_odd_names_reactions_cards_and_forwards(read, warnings, name, content):
    turns = [(turn.name, turn.text) for turn in read(name, content)[0].turns]
    assert (turns, warnings) == ([("Al (IT: ops)", "it is late")], [])
