import json

import pytest

from scain_torch.errors import ScainError
from scain_torch.files.conversations import read_conversations

SAID = [(False, "A crane!"), (True, "Where?")]


def node(parent, role, *parts, **more):
    content = {"content_type": "text", "parts": parts}
    return {"parent": parent, "message": {"author": {"role": role}, "content": content, **more}}


CHATGPT = {
    "id": "c1",
    "current_node": "kept",
    "mapping": {
        "root": {"parent": None, "message": None},
        "s": node("root", "system", "Be brief."),
        "h": node("s", "user", "About me", metadata={"is_visually_hidden_from_conversation": True}),
        "u": node("h", "user", {"asset_pointer": "picture"}, "A crane!"),
        "call": node("u", "assistant", "search()", recipient="web"),
        "result": node("call", "tool", "steel hoist"),
        "kept": node("result", "assistant", "Where?\ue200cite\ue202turn0\ue201"),
        "dropped": node("u", "assistant", "A hoist?"),
    },
}
ITEMS = [
    {"type": "reasoning", "id": "r", "content": [{"type": "reasoning_text", "text": "Hm"}]},
    {"type": "message", "role": "user", "content": [{"type": "input_text", "text": "A crane!"}]},
    {"type": "function_call", "id": "f", "name": "look_up", "arguments": "{}"},
    {"type": "function_call_output", "output": "steel hoist"},
    {
        "type": "message",
        "role": "assistant",
        "content": [{"type": "output_text", "text": "Where?"}],
    },
]
TELEGRAM = {
    "id": 42,
    "type": "personal_chat",
    "messages": [
        {"type": "service", "actor": "B", "action": "phone_call", "text": ""},
        {"type": "message", "from": None, "from_id": "u1", "text": ["A ", {"text": "crane"}, "!"]},
        {"type": "message", "from": "B", "from_id": "u2", "photo": "a.jpg", "text": ""},
        {"type": "message", "from": "B", "from_id": "u2", "text": "Where?"},
    ],
}
DISCORD = {
    "guild": {},
    "messages": [
        {"type": "GuildMemberJoin", "content": "Joined the server.", "author": {"name": "a"}},
        {"type": "Default", "content": "A crane!", "author": {"id": "1", "name": "a"}},
        {
            "type": "Reply",
            "content": "Where?",
            "author": {"id": "2", "name": "b.2", "nickname": "B"},
        },
    ],
}
SLACK = [
    {"type": "message", "subtype": "channel_join", "user": "U1", "text": "joined", "ts": "1.0"},
    {"type": "message", "user": "U1", "text": "A <https://example.org|crane>!", "ts": "2.0"},
    {"type": "message", "user": "U2", "text": "Where?", "ts": "3.0", "user_profile": {"name": "B"}},
]
SEGMENTS = [
    {"id": 0, "seek": 0, "start": 0, "text": " A crane!", "tokens": [1], "speaker": "A"},
    {"id": 1, "seek": 0, "start": 1, "text": " Where?", "tokens": [2], "speaker": "B"},
]


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    ("export", "listener"),
    [
        ([CHATGPT], None),
        (ITEMS, None),
        ({"object": "response", "input": "A crane!", "output": ITEMS[2:]}, None),
        ({"object": "list", "data": ITEMS}, None),
        (TELEGRAM, "B"),
        ({"about": "", "chats": {"list": [TELEGRAM]}}, "u2"),
        (DISCORD, "B"),
        (DISCORD, "b.2"),
        (SLACK, "B"),
        ({"ok": True, "messages": SLACK[::-1]}, "U2"),
        ({"text": " A crane! Where?", "segments": SEGMENTS}, "B"),
    ],
    ids=range(11),
)
def test_each_program(read, warnings, export, listener, indent):
    [found] = read("c.json", json.dumps(export, indent=indent), listener=listener)
    assert [(turn.own, turn.text) for turn in found.turns] == SAID
    assert warnings == []
    [loaded] = read_conversations(json.loads(json.dumps(export)), listener=listener)
    assert loaded.turns == found.turns


def test_items_one_a_line_are_one_conversation(read):
    unnamed = [{key: s[key] for key in s if key != "speaker"} for s in SEGMENTS]
    for items in (ITEMS, unnamed):
        [found] = read("c.jsonl", "\n".join(map(json.dumps, items)))
        assert [turn.text for turn in found.turns] == ["A crane!", "Where?"]


def test_each_chat_of_an_account_is_a_conversation(read):
    account = {"chats": {"list": [TELEGRAM]}, "left_chats": {"list": [{**TELEGRAM, "id": 7}]}}
    assert [c.id for c in read("c.json", json.dumps(account))] == ["42", "7"]
    assert [c.id for c in read("c.json", json.dumps([CHATGPT, {**CHATGPT, "id": "d"}]))] == [
        "c1",
        "d",
    ]


def test_namesakes_are_pointed_out_and_their_ids_tell_them_apart(said, warnings):
    messages = [{"type": "message", "from": "B", "from_id": f"u{n}", "text": "a"} for n in (1, 2)]
    content = json.dumps({"messages": messages})
    said("c.json", content, listener="B")
    assert '"u1" and "u2" both go by' in warnings.pop()
    assert (said("c.json", content, listener="u2"), warnings) == ([(False, "a"), (True, "a")], [])


def test_a_circle_in_the_tree_ends(said):
    chat = {"current_node": "a", "mapping": {"a": node("a", "user", "hi")}}
    assert said("c.json", json.dumps(chat)) == [(False, "hi")]


def test_a_damaged_export(read):
    with pytest.raises(ScainError, match=r"^c.json:1: .* DiscordChatExporter, but a part lacks"):
        read("c.json", json.dumps({"guild": {}, "messages": [{"type": "Default", "author": {}}]}))
