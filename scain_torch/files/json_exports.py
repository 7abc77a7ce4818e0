"""The JSON that each program exports, as an entry of `_EXPORTS`, and reading by them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from scain_torch.errors import EntryError
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.messages import Message, message_rows

_Said = tuple[Iterable[Any], str]
"""The sender's names, as `Message` orders them though some may be None, and the text."""
_Chat = tuple[Any, Iterable[_Said]]
"""An id, None or `_SAME`, and the messages."""

_SAME = object()
"""For an id: these messages continue the conversation above."""


class _Export(NamedTuple):
    program: str
    claims: Callable[[Any], object]
    """Whether a mapping is this program's."""
    chats: Callable[[Any, Reading], Iterable[_Chat]]


_TOOL_ITEM = re.compile(r"\w+_call(?:_output)?|mcp_\w+|reasoning|item_reference|compaction")
_CITATION = re.compile("\ue200[^\ue200\ue201]*\ue201|【[^【】†]*†[^【】]*】")
_SLACK_SPEECH = (None, "bot_message", "me_message", "file_share", "thread_broadcast")
_SLACK_MARKUP = re.compile(r"<([@#!]?)([^<>|]*)(?:\|@?([^<>]*))?>")
# Kinds that have no name are written as numbers, of which 20 and 23 are the answers of commands.
_DISCORD_NOTICE = re.compile(r"Recipient\w+|Call|Channel\w+|Guild\w+|ThreadCreated|(?!2[03]$)\d+")


def _chatgpt(chat: Any, _: Reading) -> Iterator[_Chat]:
    """Edits and second tries branch the tree. The branch on show ends at `current_node`."""
    nodes = dict(chat["mapping"])
    key = chat.get("current_node")
    if key not in nodes:
        parents = {node.get("parent") for node in nodes.values()}
        key = next((key for key in reversed(nodes) if key not in parents), None)
    said = []
    while node := nodes.pop(key, None):  # Popping ends a circle.
        key, message = node.get("parent"), node.get("message")
        if not message or message.get("recipient") not in (None, "all"):
            continue
        role, content = message["author"]["role"], message["content"]
        is_hidden = (message.get("metadata") or {}).get("is_visually_hidden_from_conversation")
        if role in ("user", "assistant") and not is_hidden:
            said.append(([role], _CITATION.sub("", _joined(content.get("parts") or "", "\n"))))
    yield chat.get("conversation_id") or chat.get("id"), reversed(said)


def _responses(record: Any, _: Reading) -> Iterator[_Chat]:
    asked = record.get("input") or record.get("data") or []
    items = [{"role": "user", "content": asked}] if isinstance(asked, str) else asked
    said = [
        ([item["role"]], _joined(item["content"], "\n"))
        for item in (*items, *(record.get("output") or ()))
        if item.get("role") in ("user", "assistant")
    ]
    yield _SAME if record.get("previous_response_id") else record.get("id"), said


def _telegram(export: Any, _: Reading) -> Iterator[_Chat]:
    lists = [export[key]["list"] for key in ("chats", "left_chats") if key in export]
    for chat in [chat for chats in lists for chat in chats] if lists else [export]:
        said = [
            ([message.get("from"), message.get("from_id")], _joined(message.get("text", ""), ""))
            for message in chat.get("messages", ())
            if message.get("type") != "service"
        ]
        yield chat.get("id"), said


def _discord(export: Any, _: Reading) -> Iterator[_Chat]:
    said = [
        (map(message["author"].get, ("nickname", "name", "id")), message["content"])
        for message in export["messages"]
        if not _DISCORD_NOTICE.fullmatch(message.get("type") or "")
    ]
    yield None, said


def _slack(record: Any, reading: Reading) -> Iterator[_Chat]:
    said = []
    # An export has the oldest first, and the API the newest.
    for message in sorted(record.get("messages", [record]), key=lambda m: float(m["ts"])):
        if message.get("subtype") in _SLACK_SPEECH:
            sender = message.get("user") or message.get("bot_id")
            names = [*reading.people.get(sender, ()), *slack_names(message), sender]
            text = _SLACK_MARKUP.sub(_slack_shown, message.get("text") or "")
            said.append(
                (names, text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"))
            )
    yield _SAME, said


def slack_names(holder: dict[str, Any]) -> list[Any]:
    """The names in a message, or in an entry of users.json."""
    profile = holder.get("user_profile") or holder.get("profile")
    places = (profile, holder) if isinstance(profile, dict) else (holder,)
    keys = ("real_name", "display_name", "name", "username")
    return [place[key] for key in keys for place in places if place.get(key)]


def _slack_shown(markup: re.Match[str]) -> str:
    return markup[1].replace("!", "@") + (markup[3] or markup[2])


def _whisper(record: Any, _: Reading) -> Iterator[_Chat]:
    segments = record.get("segments", record.get("transcription"))
    said = [([part.get("speaker")], part["text"]) for part in segments or [record]]
    yield None if segments else _SAME, said


def _joined(content: Any, separator: str) -> str:
    """A text, or the text in a list of parts."""
    if isinstance(content, str):
        return content
    parts = (part if isinstance(part, str) else part.get("text") for part in content if part)
    return separator.join(filter(None, parts))


def _first(record: Any, key: str) -> dict[str, Any]:
    """The mapping that the list under `key` begins with, or an empty one."""
    items = record.get(key) if isinstance(record, dict) else None
    return items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}


def _is_slack_message(value: Any) -> bool:
    is_typed = isinstance(value, dict) and value.get("type") == "message"
    return is_typed and "ts" in value and value.keys().isdisjoint(("speaker", "role"))


def _is_telegram(record: Any) -> bool:
    first = _first(record, "messages")
    is_chat = "type" in first and not first.keys().isdisjoint(("from_id", "actor", "text_entities"))
    return is_chat or any(
        "type" in _first(record.get(key), "list") for key in ("chats", "left_chats")
    )


def _is_responses(record: Any) -> bool:
    items = (_first(record, key) for key in ("input", "output", "data"))
    has_items = any("role" in item or is_tool_item(item) for item in items)
    return has_items and record.keys().isdisjoint(("messages", "role", "text", "content"))


def _is_whisper(record: Any) -> bool:
    first = _first(record, "segments") or _first(record, "transcription")
    if "speaker" in record or "role" in record:
        return False  # One turn, with the segments that it was heard in
    return "text" in first or ("seek" in record and "start" in record and "text" in record)


_EXPORTS = (
    _Export("ChatGPT", lambda record: "current_node" in record or _is_tree(record), _chatgpt),
    _Export("Telegram", _is_telegram, _telegram),
    _Export("DiscordChatExporter", lambda record: record.keys() >= {"guild", "messages"}, _discord),
    _Export(
        "Slack", lambda record: _is_slack_message(_first(record, "messages") or record), _slack
    ),
    _Export("Whisper", _is_whisper, _whisper),
    _Export("OpenAI", _is_responses, _responses),
)


def _is_tree(record: Any) -> bool:
    nodes = record.get("mapping")
    first = next(iter(nodes.values()), None) if isinstance(nodes, dict) else None
    return isinstance(first, dict) and ("children" in first or "parent" in first)


def is_tool_item(item: dict[str, Any]) -> bool:
    """Whether this is one of the items that OpenAI's Responses put between messages."""
    kind = item.get("type")
    is_unspoken = isinstance(kind, str) and "role" not in item and "speaker" not in item
    return is_unspoken and bool(_TOOL_ITEM.fullmatch(str(kind)))


def export_of(value: Any) -> _Export | None:
    if not isinstance(value, dict) or "turns" in value or "word" in value:
        return None
    return next((export for export in _EXPORTS if export.claims(value)), None)


def export_rows(value: Any, line: int, default_id: str, reading: Reading) -> list[Row] | None:
    """The turns in `value`, if a program in `_EXPORTS` wrote it."""
    if isinstance(value, list) and value and _is_slack_message(value[0]):
        value = {"messages": value}
    if (export := export_of(value)) is None:
        return None
    try:
        chats = [
            (given, [Message(line, _names(names), text.strip()) for names, text in said])
            for given, said in export.chats(value, reading)
        ]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"lacks {error}" if isinstance(error, KeyError) else "has a value of another type"
        raise EntryError(
            f"looks like an export of {export.program}, but a part {cause}; export it again"
        ) from None
    rows: list[Row] = []
    for given, messages in chats:
        chat = None if given is _SAME else default_id if given is None else str(given)
        rows += message_rows(iter(messages), reading, chat)
    return rows


def _names(names: Iterable[Any]) -> tuple[str, ...]:
    return tuple(str(name) for name in names if name not in (None, ""))
