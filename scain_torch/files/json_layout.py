"""Conversations in JSON: one a line, a list of them, or chat messages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, count
from typing import Any

from scain_torch import limits
from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import EntryError, ScainError, quoted
from scain_torch.fields import Fields, kind_of, plain_key
from scain_torch.files.decoding import Line, joined, within_document_limit
from scain_torch.files.grouping import Item, Reading, Row, Whole
from scain_torch.files.json_exports import export_of, export_of_message, is_spread, is_tool_item
from scain_torch.files.json_reading import export_rows, listed_key
from scain_torch.files.json_syntax import JsonValue, is_unfinished, parse_json, split_json
from scain_torch.files.speakers import own_name
from scain_torch.files.turns import (
    CONVERSATION_IDS,
    TEXT_FIELDS,
    TURN_FIELDS,
    checked_human,
    checked_label,
    checked_stated,
    checked_text,
    is_text_part,
    thread_key,
    turn_text,
    warn_of_typos,
)
from scain_torch.files.unread import warn_of_unread
from scain_torch.files.values import plain
from scain_torch.times import Stamps

RECORD_FIELDS = Fields(
    id=f"id {CONVERSATION_IDS}",
    turns="turns messages utterances conversation conversations dialogue dialog contents",
    word="word",
    sense="sense",
)
_ASIDES = "(?:denied|segments|words|tool_calls|function_call|reasoning|thinking).*"
_TOOL_USE = re.compile(r"\s*<(tool_call|tool_response)>.*</\1>\s*", re.DOTALL)
_stamps = Stamps()
_MESSAGE_FIELDS = frozenset({*TEXT_FIELDS, "role"})


def read_json_layout(lines: Iterator[Line], reading: Reading) -> Iterator[Item]:
    ordinals, stem = count(1), reading.default_id
    for found in _whole_exports(_values(lines, reading), reading):
        is_export = reading.fields or (type(found.value) is list and export_of(found.value))
        for keys, value in [((), found.value)] if is_export else _records(found.value):
            default_id = stem if (ordinal := next(ordinals)) == 1 else f"{stem}#{ordinal}"
            try:
                if (rows := export_rows(value, found.line, default_id, reading)) is not None:
                    yield from rows
                    continue
                item = read_record(value, found.line, default_id, reading)
            except EntryError as error:
                line = found.line_of((*keys, *error.keys)) if "\n" in found.text else found.line
                reading.reject(line, error)
            else:
                yield item if isinstance(item, Row) else Whole(found.line, item)


def _whole_exports(values: Iterator[JsonValue], reading: Reading) -> Iterator[JsonValue]:
    """An export's messages are put in order and in threads together, even if each has a line."""
    for first in values:
        is_message = export_of_message(first.value) or (
            reading.fields.keys() & {"thread", "replies"} and not _lists_turns(first.value, reading)
        )
        if not reading.live and (is_spread(first.value) or is_message):
            yield first._replace(value=[first.value, *(each.value for each in values)])
        else:
            yield first
            yield from values


def _lists_turns(value: object, reading: Reading) -> bool:
    if isinstance(value, list) or "turns" in reading.fields:
        return True
    return listed_key(value, reading.fields) is not None


def _values(lines: Iterator[Line], reading: Reading) -> Iterator[JsonValue]:
    """JSON Lines value by value; or, if the first value spans lines, a document's."""
    first = next(lines, None)
    if first is None:
        return
    head = [first]
    if is_unfinished(first[1]):
        second = next((line for line in lines if line[1].strip()), None)
        head += [second] if second else []
        if not (second and _is_cut_record(first[1], second[1])):
            text = joined(within_document_limit(chain(head, lines), reading.name))
            yield from _document_values(text, reading)
            return
    for number, text in chain(head, lines):
        if text and not text.isspace():
            try:
                yield parse_json(text, reading.name, number)
            except ScainError as error:
                reading.report.reject(error)


def _is_cut_record(first: str, second: str) -> bool:
    """Whether an unfinished first line is followed by a record of its own."""
    if first.strip() in ("[", "{") or not second.startswith(first[0]):
        return False
    try:
        value = parse_json(second, "").value
        return isinstance(value, list) or _turns_of(value) is not None or first.rstrip()[-1] != "["
    except ScainError:
        return False


def _document_values(text: str, reading: Reading) -> Iterator[JsonValue]:
    """A list of conversations item by item, but a list of messages as the one it is."""
    messages: JsonValue | None = None
    for found, list_start in split_json(text, reading.name, 1, reading.report.reject):
        if messages and messages.start == list_start:
            messages.value.append(found.value)
            continue
        if messages:
            yield messages
        messages = None
        if list_start is not None and _begins_messages(found.value, reading):
            line = found.line - text.count("\n", list_start, found.start)
            messages = JsonValue([found.value], line, text, list_start)
        else:
            yield found
    if messages:
        yield messages


def _begins_messages(first: object, reading: Reading) -> bool:
    if reading.fields:
        return not _lists_turns(first, reading)
    return _is_message(first) or export_of_message(first) is not None


def _turns_of(value: object) -> tuple[str, Any] | None:
    """The key and the list of a conversation's turns, if `value` is a conversation."""
    if isinstance(value, dict):
        if isinstance(value.get("turns"), list):
            return "turns", value["turns"]
        for key, given in value.items():
            is_named = RECORD_FIELDS.field_of(str(key)) == "turns"
            if is_named and isinstance(turns := plain(given), list):
                return key, turns
    return None


def _is_message(value: object) -> bool:
    if not isinstance(value, dict):
        return isinstance(value, str)
    if "type" in value and (value["type"] == "message" or is_tool_item(value)):
        return _turns_of(value) is None
    fields = map(TURN_FIELDS.field_of, map(str, value))
    return not _MESSAGE_FIELDS.isdisjoint(fields) and _turns_of(value) is None


def wrapped_records(value: Any) -> tuple[tuple[object, ...], list[Any]] | None:
    """The conversations that `value` lists, if it is not one itself, and the keys to them."""
    keys: tuple[object, ...] = ()
    items = value
    if found := _turns_of(value):
        keys, items = found[:1], found[1]
    if keys == ("turns",) or not isinstance(items, list):
        return None
    if not items:
        return None if keys else (keys, items)
    first = plain(items[0])
    is_whole = isinstance(first, list) or _turns_of(first)
    return (keys, items) if is_whole or (export_of(first) and not _is_message(first)) else None


def _records(value: Any) -> Iterator[tuple[tuple[object, ...], Any]]:
    """`value` itself, or the conversations that it wraps, each with the keys that lead to it."""
    if wrapped := wrapped_records(value):
        yield from (((*wrapped[0], index), item) for index, item in enumerate(wrapped[1]))
    else:
        yield (), value


def read_record(value: Any, line: int, default_id: str, reading: Reading) -> Row | Conversation:
    """A conversation, or one turn of a conversation whose turns come one at a time."""
    place = reading.place(line)
    if isinstance(value, list):
        return Conversation(default_id, _turns(value, (), place, reading), None, None, place)
    if not isinstance(value, dict):
        raise EntryError(f'{kind_of(value)} is no conversation; write {{"turns": [...]}}')
    if "turns" not in value and _is_message(value):
        keys = _keys(TURN_FIELDS, value, place, reading)
        given_id, word, sense = _labels(value, keys, reading)
        # In chat APIs, a message's "id" is its own and not its conversation's.
        if ("role" in keys or is_tool_item(value)) and plain_key(str(keys.get("id", ""))) == "id":
            given_id = None
        return Row(line, _turn(value, keys, place, reading), given_id, word, sense)
    keys = _keys(RECORD_FIELDS, value, place, reading)
    if "turns" not in keys:
        raise EntryError(
            f'no "turns" among the keys {quoted(", ".join(map(str, value)))}; a conversation is '
            'like {"turns": [{"speaker": "other", "text": "Hello"}]}, or name its parts with '
            "fields.turns= and fields.text="
        )
    key = keys["turns"]
    items = value[key]
    if type(items) is not list and not isinstance(items := plain(items), list):
        raise EntryError(f"{quoted(key)} is {kind_of(items)}; write a list of turns", (key,))
    given_id, word, sense = _labels(value, keys, reading)
    turns = _turns(items, (key,), place, reading)
    return Conversation(given_id or default_id, turns, word, sense, place)


def _keys(fields: Fields, value: dict[str, Any], place: str, reading: Reading) -> dict[str, str]:
    match = fields.match(tuple(value))
    if match.typos:
        warn_of_typos(match, place, reading.report)
    return match.keys


def _labels(value: dict[str, Any], keys: dict[str, str], reading: Reading) -> list[str | None]:
    labels: list[str | None] = [None, None, None]
    for at, field in ((0, "id"), (1, "word"), (2, "sense")):
        if field in keys:
            label = value[keys[field]]
            labels[at] = checked_label(plain(label) if reading.in_memory else label, field)
    return labels


def _turns(
    items: list[Any], keys: tuple[object, ...], place: str, reading: Reading
) -> list[Utterance]:
    turns = []
    speakers, longest = reading.speakers, limits.TURN_CHARACTERS
    for index, item in enumerate(items):
        # Nearly every turn is a bare text, or a text with a speaker who has spoken before.
        try:
            if type(item) is not dict or len(item) != 2:
                text, own, name = item, False, None
            elif "text" in item:
                text, (own, name) = item["text"], speakers.settled[item["speaker"]]
            else:
                text, (own, name) = item["content"], speakers.settled_roles[item["role"]]
        except (KeyError, TypeError):
            text = None
        if type(text) is str and len(text) <= longest:
            turns.append(Utterance(text, own, None, None, None, name))
            continue
        try:
            if turn := _listed_turn(plain(item), place, reading):
                turns.append(turn)
        except EntryError as error:
            raise EntryError(f"{error} (turn {index})", (*keys, index)) from None
    return turns


def _listed_turn(item: Any, place: str, reading: Reading) -> Utterance | None:
    if isinstance(item, str):
        return Utterance(checked_text(item))
    if not isinstance(item, dict):
        raise EntryError(f'a turn is {kind_of(item)}; write {{"speaker": "other", "text": "Hi"}}')
    return _turn(item, _keys(TURN_FIELDS, item, place, reading) | {"id": ""}, place, reading)


def _turn(
    item: dict[str, Any], keys: dict[str, str], place: str, reading: Reading
) -> Utterance | None:
    """None for a message that is not a turn, such as a system prompt or a tool call."""
    if "type" in item and is_tool_item(item):
        return None
    fields = {}
    for field, key in keys.items():
        value = item.get(key)
        fields[field] = plain(value, 2) if reading.in_memory and type(value) is not str else value
    is_chat = "speaker" not in fields and "role" in fields
    named = fields.get("speaker", fields.get("role", fields.get("author")))
    who: tuple[bool, str | None] | None = False, None
    if (speaker := checked_label(named, "speaker")) is None:
        reading.report.warn_once(
            "no speaker", f'{place}: turns with no "speaker" count as "other"; add that key'
        )
    else:
        who = (reading.speakers.who_has_role if is_chat else reading.speakers.who)(speaker)
    if who is None or (is_chat and _has_no_words(item, fields)):
        return None
    stated, human = checked_stated(fields.get("stated")), checked_human(fields.get("human"))
    # Any other kind of value under this key is the file's own business.
    denied = plain(item.get("denied"), 2)
    denied = checked_stated(denied, "denied") if isinstance(denied, dict) else None
    turn = Utterance(turn_text(fields), who[0], stated, human, denied, who[1])
    if turn.name is None and isinstance(author := fields.get("author"), str):
        turn.name = own_name(author) or None
    thread = fields.get("thread", item.get(thread_key(item, keys.get("id"))))
    turn.thread = str(thread) if type(thread) in (str, int, float) and thread != "" else None
    turn.time = _stamps.read(fields["time"]) if "time" in fields else None
    if isinstance(turn.text, str) and len(item) > len(keys) - ("" in keys.values()):
        others = {key: value for key, value in item.items() if key not in keys.values()}
        warn_of_unread(others, turn.text, _ASIDES, place, reading.report)
    return turn


def _has_no_words(message: dict[str, Any], fields: dict[str, Any]) -> bool:
    """Whether a chat message holds only tool calls, their results or pictures."""
    if "text" in fields or isinstance(fields.get("tokens"), list):
        return False
    content = fields.get("content")
    if isinstance(content, list):
        return not any(map(is_text_part, content))
    if content is not None and not isinstance(content, str):
        return False
    if content and content.lstrip().startswith("<tool_") and _TOOL_USE.fullmatch(content):
        return True
    calls = plain(message.get("tool_calls")) or plain(message.get("function_call"))
    return (not content and bool(calls)) or ("content" in fields and content is None)
