"""Reading a JSON export by its program's entry, or by the fields that the user names."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any

from jmespath.exceptions import JMESPathError

from scain_torch.errors import EntryError, ScainError, printable, quoted
from scain_torch.files.export_texts import html_text
from scain_torch.files.grouping import Reading, Row
from scain_torch.files.json_exports import SLACK, Export, chats_of_account, export_of
from scain_torch.files.json_paths import compiled, texts_at, value_at
from scain_torch.files.messages import Message, message_rows
from scain_torch.files.unread import warn_of_unread
from scain_torch.times import Stamps, seconds_of

_NAMED = "the fields given"
_USUAL_TEXT = "text || content || message || body"
_FIRST = itemgetter(0)


def program_of(record: object, reading: Reading) -> Export | None:
    return _named_export(record, reading.fields) if reading.fields else export_of(record)


def export_rows(record: Any, line: int, default_id: str, reading: Reading) -> list[Row] | None:
    """The turns in `record`, if a known program wrote it or the user has named its fields."""
    if chats := chats_of_account(record):
        found = (export_rows(chat, line, default_id, reading) or () for chat in chats)
        return [row for rows in found for row in rows]
    if (export := program_of(record, reading)) is None:
        return None
    try:
        by_chat = _Reader(export, record, line, reading).chats()
        title = next(iter(texts_at(export.title, record)), default_id)
        is_part = isinstance(record, dict) and value_at(export.messages, record) is None
        continues = is_part or value_at(export.continues, record)
    except (AttributeError, KeyError, TypeError, ValueError, JMESPathError) as error:
        if isinstance(error, ScainError):
            raise
        cause = f"lacks {error}" if isinstance(error, KeyError) else "has a value of another type"
        if export.program == _NAMED:
            raise EntryError(f"a part {cause} for {_NAMED}; check them") from None
        raise EntryError(
            f"looks like an export of {export.program}, but a part {cause}; export it again"
        ) from None
    rows: list[Row] = []
    for chat, messages in by_chat.items():
        rows += message_rows(iter(messages), reading, chat or (None if continues else title))
    return rows


def listed_key(record: object, fields: Mapping[str, str]) -> str | None:
    """The key of the list of messages in a `record` that is not itself one."""
    text = _path("text", fields["text"]) if "text" in fields else _USUAL_TEXT
    if type(record) is not dict or texts_at(text, record):
        return None
    return next((key for key, each in record.items() if _lists_mappings(each)), None)


def _named_export(record: object, fields: Mapping[str, str]) -> Export:
    paths = {field: _path(field, given) for field, given in fields.items()}
    text, listed = paths.get("text", _USUAL_TEXT), listed_key(record, fields)
    usual = "`null`" if listed is None else _path("turns", listed)
    return Export(
        _NAMED,
        marks="",
        names=paths.get("speaker", "speaker || role"),
        text=text,
        messages=paths.get("turns", usual),
        time=paths.get("time", ""),
        thread=paths.get("thread", ""),
        replies=paths.get("replies", ""),
        chat=paths.get("id", ""),
        is_sorted="time" in paths,
    )


def _lists_mappings(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _path(field: str, given: str) -> str:
    """A key with a space or a hyphen needs no quotes."""
    if re.fullmatch(r"[\w .@$#-]+", given):
        return ".".join(f'"{key}"' for key in given.split("."))
    try:
        compiled(given)
    except JMESPathError as error:
        cause = printable(str(error).partition("\n")[0].rstrip(":"))
        raise ScainError(f"fields.{field} is {quoted(given)}, which is no path: {cause}") from None
    return given


class _Reader:
    def __init__(self, export: Export, record: Any, line: int, reading: Reading) -> None:
        self._export, self._line, self._reading = export, line, reading
        listed = value_at(export.messages, record)
        self._items = (
            listed if isinstance(listed, list) else record if type(record) is list else [record]
        )
        self._people = dict(reading.people)
        for member, *names in value_at(export.people, record) or ():
            if shown := [name.strip() for name in names if name and name.strip()]:
                self._people[member] = shown
        self._stamps = Stamps(value_at(export.time, each) for each in self._items[:200])

    def chats(self) -> dict[str | None, list[Message]]:
        export = self._export
        by_chat: dict[str | None, dict[object, Message]] = defaultdict(dict)
        for item in filter(None, self._items):
            if export.program == _NAMED and not isinstance(item, dict):
                raise TypeError
            messages = by_chat[next(iter(texts_at(export.chat, item)), None)]
            for part, message in self._with_replies(item):
                if (edited := value_at(export.replaces, part)) in messages:
                    messages[edited] = messages[edited]._replace(text=message.text)
                else:
                    # A thread's replies may list its first message again.
                    messages.setdefault(value_at(export.id, part) or len(messages) + 0.5, message)
        if export.program == _NAMED and len(self._items) > 1:
            self._check_found([each for chat in by_chat.values() for each in chat.values()])
        return {chat: self._in_order([*messages.values()]) for chat, messages in by_chat.items()}

    def _with_replies(self, item: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Message]]:
        export = self._export
        replies = value_at(export.replies, item) or []
        thread = next(iter(texts_at(export.thread, item)), None)
        if replies and thread is None:
            thread = next(iter(texts_at(export.id, item)), f"{self._line}.{self._place_of(item)}")
        for each in (item, *replies):
            kind = value_at(export.kind, each)
            if not re.fullmatch(export.notices, str(kind or "")):
                yield each, self._message(each, thread, bool(replies))

    def _place_of(self, item: dict[str, Any]) -> int:
        return next(place for place, each in enumerate(self._items) if each is item)

    def _message(self, item: dict[str, Any], thread: str | None, has_replies: bool) -> Message:
        export, people, reading = self._export, self._people, self._reading
        parts = [export.clean(text, people).strip() for text in texts_at(export.text, item)]
        parts += map(html_text, texts_at(export.html, item))
        text = "\n".join(_each_once(parts))
        names = texts_at(export.names, item)
        names = [*(people.get(names[-1], ()) if names else ()), *names]
        rest = {k: v for k, v in item.items() if not (has_replies and "repl" in str(k).lower())}
        if parts or export.clean is Export._field_defaults["clean"]:
            written = " ".join([text, *texts_at(export.text, item), *texts_at(export.html, item)])
            place = reading.place(self._line)
            warn_of_unread(rest, written.strip(), export.repeated, place, reading.report)
        time = self._stamps.read(value_at(export.time, item))
        shown = tuple(export.clean(name, people) for name in names)
        return Message(self._line, shown, text, time, thread, value_at(export.time, item))

    def _check_found(self, messages: list[Message]) -> None:
        found = {
            "text": any(each.text for each in messages),
            "speaker": any(each.names for each in messages),
            "time": any(each.time for each in messages),
        }
        for field, given in self._reading.fields.items():
            if not found.get(field, True):
                keys = quoted(", ".join(map(str, self._items[0])), 120)
                raise EntryError(
                    f"fields.{field} finds nothing at {quoted(given)}; keys are {keys}"
                )

    def _in_order(self, messages: list[Message]) -> list[Message]:
        if self._export.is_sorted and None not in (moments := [*map(_moment, messages)]):
            messages = [each for _, each in sorted(zip(moments, messages, strict=True), key=_FIRST)]
        if self._export is SLACK or (len(self._items) == 1 and self._export.program == _NAMED):
            return messages  # The rest of a thread may be in another record.
        sizes = Counter(each.thread for each in messages if each.text)
        return [each if sizes[each.thread] > 1 else each._replace(thread=None) for each in messages]


def _moment(message: Message) -> float | None:
    """A number as it was written, since it may be finer than a second."""
    with suppress(TypeError, ValueError):
        return float(message.stamp)  # type: ignore[arg-type]
    return seconds_of(message.time)


def _each_once(parts: list[str]) -> list[str]:
    """Programs repeat a message's text in its richer parts."""
    distinct = [*dict.fromkeys(filter(None, parts))]
    return [part for at, part in enumerate(distinct) if at == 0 or part not in distinct[0]]
