"""Checking the parts of one turn, whichever layout they came from."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.errors import EntryError, quoted
from scain_torch.fields import Fields, Match, kind_of, plain_key
from scain_torch.files.reporting import Report

CONVERSATION_IDS = "conversation_id dialogue_id dialog_id conv_id chat_id session_id thread_id"
_SPELLINGS = {
    "id": f"{CONVERSATION_IDS} conversation dialogue 会話id id",
    "speaker": "speaker speaker_name speaker_id 話者 発話者 発言者",
    "role": "role from",
    "author": "author sender name user who",
    "text": "text utterance 発話 発言 テキスト",
    "content": "content parts message body sentence value",
    "tokens": "tokens",
    "stated": "stated",
    "human": "human",
    "word": "word",
    "sense": "sense",
    "thread": "thread thread_ts スレッド",
    "time": "time timestamp datetime created_at sent_at ts date 日時 時刻",
}
TURN_FIELDS = Fields(**_SPELLINGS)
NAMEABLE = ("turns", "text", "speaker", "time", "thread", "replies", "id")
"""The fields whose places a user may name."""
TEXT_FIELDS = ("text", "content", "tokens")


def column_fields(named: Mapping[str, str]) -> Fields:
    """Those of a table, in which the user may have `named` some columns."""
    if not named:
        return TURN_FIELDS
    taken = {plain_key(title) for title in named.values()}
    spellings = {
        field: " ".join(each for each in accepted.split() if plain_key(each) not in taken)
        for field, accepted in _SPELLINGS.items()
    }
    return Fields(**spellings | {k: plain_key(v) for k, v in named.items() if k in spellings})


def thread_key(keys: Collection[Any], id_key: Any) -> Any:
    """A `thread_id` names a conversation, unless something else does."""
    return next((k for k in keys if k != id_key and plain_key(str(k)) == "threadid"), None)


def warn_of_typos(match: Match, place: str, report: Report) -> None:
    for key, field in match.typos.items():
        # These are stand-ins or extras, and resemble ordinary extra keys.
        if field not in match.keys and field not in ("content", "author", "role", "time", "thread"):
            report.warn_once(
                f"key {key}", f'{place}: {quoted(key)} is ignored; did you mean "{field}"?'
            )


def checked_text(text: Text) -> Text:
    length = len(text) if isinstance(text, str) else sum(map(len, text)) + len(text) - 1
    if length > limits.TURN_CHARACTERS:
        raise EntryError(
            f"the turn is longer than {limits.TURN_CHARACTERS:,} characters; split it into several"
        )
    return text


def checked_tokens(tokens: object) -> Text:
    if not isinstance(tokens, list) or not all(isinstance(token, str) for token in tokens):
        raise EntryError('the tokens are not a list of texts; write them like ["a", "crane"]')
    return checked_text(tuple(tokens))


def is_text_part(part: object) -> bool:
    return not isinstance(part, dict) or "text" in part or part.get("type") == "text"


def turn_text(fields: dict[str, Any]) -> Text:
    """What was said, from whichever of `TEXT_FIELDS` a turn has."""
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
        part.get("text") if isinstance(part, dict) else part for part in filter(is_text_part, text)
    ]
    if not all(isinstance(part, str) for part in parts):
        raise EntryError('a part is not text; write it like {"type": "text", "text": "Hello"}')
    return checked_text("\n".join(parts))


def checked_label(value: object, field: str) -> str | None:
    """An id, a word, a sense or a speaker. Whole numbers are names too; blank is absent."""
    if isinstance(value, str):
        return value if value.strip() else None
    if value is None or type(value) is int:
        return None if value is None else str(value)
    raise EntryError(f'"{field}" is {kind_of(value)}; write it as text, in quotes')


def checked_stated(stated: Any, field: str = "stated") -> dict[str, str] | None:
    if stated is None:
        return None
    if not isinstance(stated, dict):
        raise EntryError(f'"{field}" is {kind_of(stated)}; write it like {{"crane": "bird"}}')
    senses = {}
    for word, sense in stated.items():
        if (name := checked_label(sense, field)) is None:
            raise EntryError(f'"{field}" has no sense for {quoted(word)}; name one')
        senses[word] = name
    return senses


def checked_human(human: Any) -> dict[str, float] | None:
    if human is None:
        return None
    if not isinstance(human, dict):
        raise EntryError(f'"human" is {kind_of(human)}; write it like {{"bird": 0.8}}')
    for sense, confidence in human.items():
        if type(confidence) not in (int, float) or not 0 <= confidence <= 1:
            found = quoted(confidence) if type(confidence) in (int, float) else kind_of(confidence)
            raise EntryError(
                f'"human" has {found} for {quoted(sense)}; write a number from 0 to 1, unquoted'
            )
    return {sense: float(confidence) for sense, confidence in human.items()}
