import json
import re

import pytest

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError
from scain_torch.files.conversations import read_conversations

TURNS = [{"speaker": "other", "text": "A crane!"}, {"speaker": "self", "text": "Where?"}]
RECORDS = [{"id": "a", "turns": TURNS}, {"id": "b", "turns": TURNS[:1]}]
MESSAGES = [
    {"role": "system", "content": "Be brief."},
    {"role": "user", "content": "A crane!", "id": "m1"},
    {"role": "assistant", "content": None, "tool_calls": [{"name": "map"}]},
    {"role": "tool", "content": "marsh"},
    {"role": "user", "content": [{"type": "tool_result", "content": "marsh"}]},
    {"role": "assistant", "content": [{"type": "text", "text": "Where?"}, {"type": "image"}]},
]
SAID = [(False, "A crane!"), (True, "Where?")]


def lines(*values):
    return "".join(json.dumps(value) + "\n" for value in values)


def test_every_field(read):
    turns = [
        {"speaker": "other", "text": "A crane!", "human": {"bird": 1, "machine": 0.25}},
        {"speaker": "self", "tokens": ["鶴", "だ"], "text": "鶴だ", "stated": {"crane": "bird"}},
        {"speaker": "other", "text": ["New York", "crane"]},
        {"Speaker": " ＳＥＬＦ", "TEXT ": "", "tokens": 12, "time": "10:30"},
    ]
    record = {"id": 7, "word": "crane", "sense": "bird", "turns": turns, "source": {}}
    expected = [
        Utterance("A crane!", human={"bird": 1.0, "machine": 0.25}),
        Utterance(("鶴", "だ"), True, {"crane": "bird"}),
        Utterance(("New York", "crane")),
        Utterance("", True),
    ]
    assert read("c.jsonl", "\n" + lines(record)) == [
        Conversation("7", expected, "crane", "bird", "c.jsonl:2")
    ]


@pytest.mark.parametrize("name", ["c.jsonl", "c.JSON", "c"])
@pytest.mark.parametrize(
    "content",
    [
        lines(*RECORDS),
        lines(RECORDS),
        json.dumps(RECORDS, indent=2),
        json.dumps({"conversations": RECORDS}, indent=2),
        "\n".join(json.dumps(record, indent=0) for record in RECORDS),
        "[\n" + ",\n".join(map(json.dumps, RECORDS)) + "\n]",
        "```json\n" + lines(*RECORDS) + "```\n",
        lines(*({"id": record["id"], **turn} for record in RECORDS for turn in record["turns"])),
    ],
    ids=range(8),
)
def test_containers_of_conversations(read, warnings, name, content):
    found = [(c.id, [(turn.own, turn.text) for turn in c.turns]) for c in read(name, content)]
    assert found == [("a", SAID), ("b", SAID[:1])]
    assert warnings == []


@pytest.mark.parametrize(
    "content",
    [
        lines(MESSAGES),
        lines(*MESSAGES),
        lines({"messages": MESSAGES}),
        json.dumps(MESSAGES, indent=1),
        json.dumps({"messages": MESSAGES}, indent=1),
        lines(
            {
                "conversations": [
                    {"from": "human", "value": "A crane!"},
                    {"from": "gpt", "value": "Where?"},
                ]
            }
        ),
    ],
    ids=range(6),
)
def test_message_lists(read, content):
    [conversation] = read("chat.json", content)
    assert conversation.id == "chat"
    assert [(turn.own, turn.text) for turn in conversation.turns] == SAID


def test_missing_ids_count_up(read):
    assert [c.id for c in read("c.jsonl", lines(MESSAGES, {"turns": []}))] == ["c", "c#2"]


def test_the_listener_can_be_anyone(said):
    assert [own for own, _ in said("c.json", lines(MESSAGES), listener="User")] == [True, False]
    assert [own for own, _ in said("c.json", lines(TURNS), listener="other")] == [True, False]
    named = [{"speaker": name, "text": ""} for name in ("Rene\u0301", "bot", "RENÉ")]
    assert [own for own, _ in said("c.json", lines(named), listener="René")] == [True, False, True]


def test_doubtful_keys_are_pointed_out_once(read, warnings):
    read("c.jsonl", lines(*[{"wrod": "crane", "turns": [{"text": "hi"}]}] * 2))
    assert warnings == [
        'c.jsonl:1: "wrod" is ignored; did you mean "word"?',
        'c.jsonl:1: turns with no "speaker" count as "other"; add that key',
    ]


def one_turn(**fields):
    return json.dumps({"turns": [{"speaker": "other", "text": "hi", **fields}]})


BAD_RECORDS = [
    (one_turn(speaker=[]), '"speaker" is a list'),
    (one_turn(text=None), "the text is null"),
    (one_turn(text=["a", 1]), "the tokens are not a list of texts"),
    (one_turn(text="x" * 100_001), "the turn is longer than 100,000"),
    (one_turn(tokens=["x"] * 50_001), "the turn is longer than 100,000"),
    (one_turn(human={"bird": float("nan")}), '"human" has "nan" for "bird"'),
    (one_turn(human={"bird": 80}), '"human" has "80" for "bird"'),
    (one_turn(stated="bird"), '"stated" is text'),
    ('{"turns": [{"speaker": "other"}]}', 'a turn has no "text"'),
    ('[{"role": "user", "content": [{"type": "text"}]}]', "a part is not text"),
    ('{"turns": [3]}', "a turn is a number"),
    ('{"turns": "hi"}', '"turns" is text'),
    ('{"crane": {"bird": "tall"}}', 'no "turns" among the keys "crane"'),
    ('{"turns": [], "turns": []}', 'duplicate key "turns"'),
    ('{"id": "a", "turns": []}', 'duplicate id "a", first at c.jsonl:1'),
    ('{"id": "x", "turns": [', "not valid JSON"),
    ('{"turns": [], "x": ' + "[" * 5000, "nested more than 32"),
    ("7", "a number is no conversation"),
]


@pytest.mark.parametrize(("bad", "cause"), BAD_RECORDS, ids=range(len(BAD_RECORDS)))
def test_a_bad_record_stops_or_is_skipped(read, warnings, bad, cause):
    content = lines(RECORDS[0]) + bad + "\n" + lines(RECORDS[1])
    assert [c.id for c in read("c.jsonl", content, skip_bad=True)] == ["a", "b"]
    [warning] = warnings
    assert warning.startswith(f"c.jsonl:2: {cause}")

    conversations = read_conversations("c.jsonl")
    assert next(conversations).id == "a"
    with pytest.raises(ScainError, match=f"^c.jsonl:2: {re.escape(cause)}"):
        next(conversations)


@pytest.mark.parametrize("first", [b'{"id": "x", "turns": [', b'{"id": "x",', b'"\xc3\xa9\xff"'])
def test_a_broken_first_line_can_be_skipped(read, first):
    content = first + b"\n" + lines(*RECORDS).encode()
    assert [c.id for c in read("c.jsonl", content, skip_bad=True)] == ["a", "b"]


def test_faults_in_a_document_have_their_own_lines(read, warnings):
    content = """[
      {"id": "a", "turns": []},
      {"id": "b", "turns": [
        {"speaker": "other", "text": "hi"},
        {"speaker": "other", "text": 5}]},
      {"id": "c",
       "id": "d"},
      {"id": "e", "turns": []}
    ]"""
    found = read("c.json", content, skip_bad=True)
    assert [c.origin for c in found] == ["c.json:2", "c.json:8"]
    assert [warning.split(": ")[0] for warning in warnings] == ["c.json:5", "c.json:7"]


def test_a_truncated_document_gives_what_it_has_and_then_fails(save):
    conversations = read_conversations(save("c.json", json.dumps(RECORDS, indent=1)[:-30]))
    assert next(conversations).id == "a"
    with pytest.raises(ScainError, match="stops before its end"):
        next(conversations)
