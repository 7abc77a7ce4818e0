"""Where the JSON that each program exports has its fields. `json_reading` reads by these."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from scain_torch.files import export_texts as texts


class Export(NamedTuple):
    """Each text but `program` and the patterns is a JMESPath expression on a message."""

    program: str
    marks: str
    """Keys that a message of this program has, and no other's. Commas part alternatives."""
    names: str
    """The sender's, from the one to show to the one that nobody else has."""
    text: str
    """All the parts that hold what was said."""
    html: str = ""
    messages: str = "messages"
    """On the whole record, if that is not itself a message or a list of them."""
    time: str = ""
    id: str = ""
    thread: str = ""
    replies: str = ""
    """Messages within this one, which share its thread."""
    replaces: str = ""
    """The id of the message that this one edits."""
    chat: str = ""
    """The conversation's id, where one record has several."""
    kind: str = ""
    notices: str = "(?!)"
    """A pattern for the kinds of message that nobody said."""
    repeated: str = "(?!)"
    """A pattern for the paths of texts that were not said here, or that are read elsewhere."""
    people: str = ""
    """On the whole record: each member's id, and then their names."""
    title: str = ""
    """On the whole record: the conversation's id."""
    continues: str = ""
    """On the whole record: whether its messages continue the conversation above."""
    is_sorted: bool = False
    """Its messages come in any order, and are put in that of their times."""
    clean: Callable[[str, Mapping[str, Sequence[str]]], str] = lambda text, people: text


_TOOL_ITEM = re.compile(r"\w+_call(?:_output)?|mcp_\w+|reasoning|item_reference|compaction")
_PARTS = "[{0}[?type(@) == 'string'], {0}[].text]"

SLACK = Export(
    "Slack",
    marks="ts type",
    names="[user_profile.real_name, real_name, user_profile.display_name, user_profile.name, "
    "username, bot_profile.name, user || bot_id]",
    text="[text, slack_blocks(blocks, text), attachments[].[pretext, title, text, "
    "fields[].[title, value], slack_blocks(blocks, text), "
    "(!(title || text || blocks)) && fallback]]",
    time="ts",
    id="ts",
    thread="thread_ts",
    replies="slackdump_thread_replies || replies[?text]",
    kind="subtype",
    notices="(?!(?:bot_message|me_message|file_share|thread_broadcast|reply_broadcast)$).+",
    repeated="(?:root|files?|user_profile|room|edited)\\b.*|.*blocks\\..*",
    continues="`true`",
    is_sorted=True,
    clean=texts.slack,
)
EXPORTS = (
    Export(
        "ChatGPT",
        marks="",
        messages="shown_branch(mapping, current_node)",
        names="author.role",
        text=_PARTS.format("content.parts"),
        time="create_time",
        kind="metadata.is_visually_hidden_from_conversation || "
        "((recipient || 'all') != 'all') || author.role",
        notices="(?!(?:user|assistant)$).+",
        repeated=".*",
        title="conversation_id || id",
        clean=texts.without_citations,
    ),
    Export(
        "Telegram",
        marks="type from_id, type actor, type text_entities",
        names="[from, from_id]",
        text="[run_on(text), poll.question, poll.answers[].text]",
        time="date",
        kind="type",
        notices="service",
        repeated="text_entities.*|title|inline_bot_buttons.*",
        title="id",
    ),
    Export(
        "DiscordChatExporter",
        marks="",
        names="[author.nickname, author.name, author.id]",
        text="[required(@, 'content'), [@, forwardedMessage][].[content, "
        "embeds[].[title, description, fields[].[name, value]]]]",
        time="timestamp",
        kind="type",
        # Kinds that have no name are written as numbers. 20 and 23 are the answers of commands.
        notices=r"Recipient\w+|Call|Channel\w+|Guild\w+|ThreadCreated|(?!2[03]$)\d+",
        repeated=r".*\bfooter\b.*",
    ),
    SLACK,
    Export(
        "Teams",
        marks="messageType body createdDateTime",
        messages="value",
        names="[from.user.displayName, from.application.displayName, "
        "from.user.id || from.application.id]",
        text="[subject, body.contentType == 'text' && body.content]",
        html="[body.contentType != 'text' && body.content, attachments[].card_texts(content)]",
        time="createdDateTime",
        id="id",
        thread="replyToId || id",
        replies="replies",
        kind="deletedDateTime || messageType",
        notices="(?!message$).+",
        repeated="attachments.content",
        is_sorted=True,
    ),
    Export(
        "Messenger or Instagram",
        marks="sender_name timestamp_ms",
        names="sender_name",
        text="[content, share.share_text]",
        time="timestamp_ms",
        kind="is_unsent || (call_duration != null) || type",
        notices="True|Call|Subscribe|Unsubscribe",
        is_sorted=True,
        clean=texts.messenger,
    ),
    Export(
        "Element",
        marks="origin_server_ts sender type",
        messages="messages || chunk",
        names="sender",
        text='[(unsigned."m.relations"."m.replace".content."m.new_content" || '
        'content."m.new_content" || content)] | [?!(url || file || geo_uri) || '
        "(filename && filename != body)].body",
        time="origin_server_ts",
        id="event_id",
        thread="(content.\"m.relates_to\".rel_type == 'm.thread' && "
        'content."m.relates_to".event_id) || event_id',
        replaces="content.\"m.relates_to\".rel_type == 'm.replace' && "
        'content."m.relates_to".event_id',
        kind="(content.msgtype == 'm.bad.encrypted') || type",
        notices=r"(?!m\.room\.message$).+",
        repeated=".*",
        people="(messages || chunk || @)[?type == 'm.room.member']"
        ".[state_key, content.displayname]",
        is_sorted=True,
        clean=texts.without_quoted_reply,
    ),
    Export(
        "Google Chat",
        marks="creator created_date, creator topic_id",
        names="[creator.name, creator.email]",
        text="text",
        time="created_date || updated_date",
        thread="topic_id",
        kind="message_state",
        notices="DELETED",
        repeated="(?:quoted_message_metadata|previous_message_versions|annotations).*",
    ),
    Export(
        "Mattermost",
        marks="",
        messages="[].[post, direct_post][]",
        names="user",
        text="[message, props.attachments[].[pretext, title, text, fields[].[title, value]]]",
        time="create_at",
        thread="create_at",
        replies="replies",
        chat="(channel && join('/', [team || '', channel])) || join(', ', sort(channel_members))",
        kind="type",
        notices="system_.*",
        people="[].user.[username, join(' ', [first_name || '', last_name || '']), nickname]",
        is_sorted=True,
    ),
    Export(
        "Whisper",
        marks="seek start text",
        messages="segments || transcription",
        names="speaker",
        text="required(@, 'text')",
        time="elapsed(start || timestamps.from || `0`)",
        continues="!(segments || transcription)",
    ),
    Export(
        "OpenAI",
        marks="",
        messages="[type(input) == 'string' && {role: 'user', content: input} || input || data, "
        "output][]",
        names="role",
        text="[type(content) == 'string' && content, " + _PARTS.format("content") + "]",
        kind="role || 'none'",
        notices="(?!(?:user|assistant)$).+",
        repeated=".*",
        title="id",
        continues="previous_response_id",
    ),
)


def _first(record: Any, key: str) -> dict[str, Any]:
    """The mapping that the list under `key` begins with, or an empty one."""
    items = record.get(key) if isinstance(record, dict) else None
    return items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}


def _is_tree(record: dict[str, Any]) -> bool:
    nodes = record.get("mapping")
    first = next(iter(nodes.values()), None) if isinstance(nodes, dict) else None
    return isinstance(first, dict) and ("children" in first or "parent" in first)


def _is_responses(record: dict[str, Any]) -> bool:
    items = (_first(record, key) for key in ("input", "output", "data"))
    has_items = any("role" in item or is_tool_item(item) for item in items)
    return has_items and record.keys().isdisjoint(("messages", "role", "text", "content"))


def _is_whisper(record: dict[str, Any]) -> bool:
    return "text" in (_first(record, "segments") or _first(record, "transcription"))


_BY_RECORD: dict[str, Callable[[dict[str, Any]], bool]] = {
    "ChatGPT": lambda record: "current_node" in record or _is_tree(record),
    "DiscordChatExporter": lambda record: record.keys() >= {"guild", "messages"},
    "Mattermost": lambda record: record.get("type") == "version" and "version" in record,
    "Whisper": _is_whisper,
    "OpenAI": _is_responses,
}
"""The programs that their messages alone do not tell."""
_MARKS = [
    (frozenset(keys.split()), export)
    for export in EXPORTS
    for keys in export.marks.split(",")
    if keys
]
_BY_NAME = {export.program: export for export in EXPORTS}


def export_of_message(message: object) -> Export | None:
    if not isinstance(message, dict) or "role" in message:
        return None
    found = next((export for keys, export in _MARKS if message.keys() >= keys), None)
    # Our own turns may have such keys beside their speaker.
    is_ours = "speaker" in message or (found is SLACK and message["type"] != "message")
    return None if is_ours else found


def export_of(record: object) -> Export | None:
    """The program that wrote this record, message, or list of either."""
    if isinstance(record, list):
        first = record[0] if record else None
        return export_of(first) if is_spread(first) else export_of_message(first)
    if not isinstance(record, dict) or not record.keys().isdisjoint(_OUR_KEYS):
        return None
    for program, claims in _BY_RECORD.items():
        if claims(record):
            return _BY_NAME[program]
    listed = _first(record, "messages") or _first(record, "value") or _first(record, "chunk")
    return export_of_message(listed or record)


_OUR_KEYS = frozenset({"turns", "word", "speaker", "role"})


def is_spread(first: object) -> bool:
    """Whether a file that begins with this record has one export spread over all its records."""
    return isinstance(first, dict) and _BY_RECORD["Mattermost"](first)


def is_tool_item(item: dict[str, Any]) -> bool:
    """Whether this is one of the items that OpenAI's Responses put between messages."""
    kind = item.get("type")
    is_unspoken = isinstance(kind, str) and "role" not in item and "speaker" not in item
    return is_unspoken and bool(_TOOL_ITEM.fullmatch(str(kind)))


def chats_of_account(record: object) -> list[Any]:
    """Telegram's export of a whole account lists its chats."""
    if not isinstance(record, dict) or not ("chats" in record or "left_chats" in record):
        return []
    lists = (record.get(key) for key in ("chats", "left_chats"))
    return [chat for each in lists if "type" in _first(each, "list") for chat in each["list"]]  # type: ignore[index]
