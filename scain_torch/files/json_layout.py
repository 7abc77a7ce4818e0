"""Conversations in JSON: one a line, a list of them, or chat messages."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, count
from typing import Any

from scain_torch import limits
from scain_torch.conversation import Conversation, Text, Utterance
from scain_torch.errors import EntryError, ScainError, quoted
from scain_torch.fields import Fields, kind_of, plain_key
from scain_torch.files.decoding import Line, joined, within_document_limit
from scain_torch.files.json_syntax import JsonValue, is_unfinished, parse_json, split_json
from scain_torch.files.pieces import Reading, Row, Whole
from scain_torch.files.turns import (
    CONVERSATION_IDS,
    TEXT_FIELDS,
    TURN_FIELDS,
    checked_human,
    checked_label,
    checked_stated,
    checked_text,
    checked_tokens,
    warn_of_typos,
)

_RECORD_FIELDS = Fields(
    id=f"id {CONVERSATION_IDS}",
    turns="turns messages utterances conversation conversations dialogue dialog contents",
    word="word",
    sense="sense",
)


def read_json_layout(lines: Iterator[Line], reading: Reading) -> Iterator[Row | Whole]:
    ordinals = count(1)
    for found in _values(lines, reading):
        for keys, value in _records(found.value):
            try:
                yield _item(value, found.line, next(ordinals), reading)
            except EntryError as error:
                line = found.line_of((*keys, *error.keys)) if "\n" in found.text else found.line
                reading.report.reject(ScainError(f"{reading.name}:{line}: {error}"))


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
        if list_start is not None and _is_message(found.value):
            line = found.line - text.count("\n", list_start, found.start)
            messages = JsonValue([found.value], line, text, list_start)
        else:
            yield found
    if messages:
        yield messages


def _turns_of(value: object) -> tuple[str, Any] | None:
    """The key and the list of a conversation's turns, if `value` is a conversation."""
    if isinstance(value, dict):
        if isinstance(value.get("turns"), list):
            return "turns", value["turns"]
        for key, turns in value.items():
            if isinstance(turns, list) and _RECORD_FIELDS.field_of(key) == "turns":
                return key, turns
    return None


def _is_message(value: object) -> bool:
    if not isinstance(value, dict):
        return isinstance(value, str)
    fields = map(TURN_FIELDS.field_of, value)
    return _turns_of(value) is None and any(field in (*TEXT_FIELDS, "role") for field in fields)


def _records(value: Any) -> Iterator[tuple[tuple[object, ...], Any]]:
    """`value` itself, or the conversations that it wraps, each with the keys that lead to it."""
    keys: tuple[object, ...] = ()
    items = value
    if found := _turns_of(value):
        keys, items = found[:1], found[1]
    if keys != ("turns",) and isinstance(items, list):
        if not keys and not items:
            return
        if items and (isinstance(items[0], list) or _turns_of(items[0])):
            yield from (((*keys, index), item) for index, item in enumerate(items))
            return
    yield (), value


def _item(value: Any, line: int, ordinal: int, reading: Reading) -> Row | Whole:
    place = f"{reading.name}:{line}"
    default_id = reading.default_id if ordinal == 1 else f"{reading.default_id}#{ordinal}"
    if isinstance(value, list):
        turns = _turns(value, (), place, reading)
        return Whole(line, Conversation(default_id, turns, origin=place))
    if not isinstance(value, dict):
        raise EntryError(f'{kind_of(value)} is no conversation; write {{"turns": [...]}}')
    if "turns" not in value and _is_message(value):
        keys = _keys(TURN_FIELDS, value, place, reading)
        labels = _labels(value, keys)
        # In chat APIs, a message's "id" is its own and not its conversation's.
        if "role" in keys and plain_key(keys.get("id", "")) == "id":
            labels[0] = None
        return Row(line, _turn(value, place, reading), *labels)
    keys = _keys(_RECORD_FIELDS, value, place, reading)
    if "turns" not in keys:
        raise EntryError(
            f'no "turns" among the keys {quoted(", ".join(value))}; a conversation is like '
            '{"turns": [{"speaker": "other", "text": "Hello"}]}'
        )
    key = keys["turns"]
    if not isinstance(value[key], list):
        raise EntryError(f"{quoted(key)} is {kind_of(value[key])}; write a list of turns", (key,))
    given_id, word, sense = _labels(value, keys)
    turns = _turns(value[key], (key,), place, reading)
    return Whole(line, Conversation(given_id or default_id, turns, word, sense, place))


def _keys(fields: Fields, value: dict[str, Any], place: str, reading: Reading) -> dict[str, str]:
    match = fields.match(tuple(value))
    if match.typos:
        warn_of_typos(match, place, reading.report)
    return match.keys


def _labels(value: dict[str, Any], keys: dict[str, str]) -> list[str | None]:
    return [
        checked_label(value[keys[field]], field) if field in keys else None
        for field in ("id", "word", "sense")
    ]


def _turns(
    items: list[Any], keys: tuple[object, ...], place: str, reading: Reading
) -> list[Utterance]:
    turns = []
    settled, longest = reading.speakers.settled, limits.TURN_CHARACTERS
    for index, item in enumerate(items):
        # Nearly every turn is {"speaker", "text"} with a speaker who has spoken before.
        try:
            text = item["text"]
            if len(item) == 2 and type(text) is str and len(text) <= longest:
                turns.append(Utterance(text, settled[item["speaker"]]))
                continue
        except (KeyError, TypeError):
            pass
        try:
            if turn := _turn(item, place, reading):
                turns.append(turn)
        except EntryError as error:
            raise EntryError(f"{error} (turn {index})", (*keys, index)) from None
    return turns


def _turn(item: Any, place: str, reading: Reading) -> Utterance | None:
    """None for a message that is not a turn, such as a system prompt or a tool call."""
    if isinstance(item, str):
        return Utterance(checked_text(item))
    if not isinstance(item, dict):
        raise EntryError(f'a turn is {kind_of(item)}; write {{"speaker": "other", "text": "Hi"}}')
    fields = {field: item[key] for field, key in _keys(TURN_FIELDS, item, place, reading).items()}
    is_chat = "speaker" not in fields and "role" in fields
    named = fields.get("speaker", fields.get("role", fields.get("author")))
    own: bool | None = False
    if (speaker := checked_label(named, "speaker")) is None:
        reading.report.warn_once(
            "no speaker", f'{place}: turns with no "speaker" count as "other"; add that key'
        )
    elif is_chat:
        own = reading.speakers.is_own_role(speaker, place, strict=True)
    else:
        own = reading.speakers.is_own(speaker, place, strict=True)
    if own is None or (is_chat and _has_no_words(item, fields)):
        return None
    stated, human = checked_stated(fields.get("stated")), checked_human(fields.get("human"))
    return Utterance(_text(fields), own, stated, human)


def _has_no_words(message: dict[str, Any], fields: dict[str, Any]) -> bool:
    """Whether a chat message holds only tool calls, their results or pictures."""
    if "text" in fields or isinstance(fields.get("tokens"), list):
        return False
    content = fields.get("content")
    if isinstance(content, list):
        return not any(map(_is_text_part, content))
    calls = message.get("tool_calls") or message.get("function_call")
    return (not content and bool(calls)) or ("content" in fields and content is None)


def _is_text_part(part: object) -> bool:
    return not isinstance(part, dict) or "text" in part or part.get("type") == "text"


def _text(fields: dict[str, Any]) -> Text:
    tokens = fields.get("tokens")
    has_text = "text" in fields or "content" in fields
    # Beside a text, "tokens" may be a language model's count or ids.
    are_words = isinstance(tokens, list) and bool(tokens) and isinstance(tokens[0], str)
    if are_words or (tokens is not None and not has_text):
        return checked_tokens(tokens)
    if not has_text:
        raise EntryError('a turn has no "text"; add it')
    text = fields.get("text", fields.get("content"))
    if isinstance(text, str):
        return checked_text(text)
    if not isinstance(text, list):
        raise EntryError(f'the text is {kind_of(text)}; write it in quotes, or "" for silence')
    if "text" in fields:
        return checked_tokens(text)
    parts: list[Any] = [
        part.get("text") if isinstance(part, dict) else part for part in filter(_is_text_part, text)
    ]
    if not all(isinstance(part, str) for part in parts):
        raise EntryError('a part is not text; write it like {"type": "text", "text": "Hello"}')
    return checked_text("\n".join(parts))
