"""A file of conversations, as the lists of turns that the page offers to open."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from scain_torch import limits
from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError, Warn, quoted
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.files.writing import conversation_record
from scain_torch.web.bodies import Body

_NOBODY = "nobody of this name"
_MOST_WARNINGS = 5


def read_upload(name: str, content: bytes, options: ReadOptions) -> Body:
    """The readers go by a file's name and may seek in it, so it is put in a folder for a moment."""
    name = re.split(r"[/\\]", name)[-1]
    if not name.strip(".") or not name.isprintable() or len(name.encode()) > 255:
        raise ScainError(f"{quoted(name)} is not a file's name; pass one as name=")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(content)
        prefix = str(path).removesuffix(name)
        try:
            found = _read_with_speakers(path, options)
        except ScainError as error:
            raise ScainError(str(error).replace(prefix, "")) from None
    warnings = [each.replace(prefix, "") for each in found["warnings"][:_MOST_WARNINGS]]
    return found | {"warnings": warnings}


def offered(pieces: Iterable[Conversation], warn: Warn) -> list[Body]:
    """The first conversations, as many as fit the limits."""
    records: list[Body] = []
    room = limits.SERVED_BODY_BYTES
    for part in _parts(pieces):
        room -= sum(map(_characters, part.turns))
        if room < 0 or len(records) == limits.SERVED_CONVERSATIONS:
            warn(f"only the first {len(records)} conversations are offered; scain track reads all")
            break
        records.append(conversation_record(part))
    return records


def _read_with_speakers(path: Path, options: ReadOptions) -> Body:
    # Turns keep no names, but the warning of a listener who never speaks lists those who do.
    doubts: list[str] = []
    unnamed = replace(options, listener=_NOBODY)
    as_others = offered(read_conversations(path, unnamed, doubts.append), doubts.append)
    hint = next((doubt.partition(_NOBODY + '"')[2] for doubt in doubts if _NOBODY in doubt), "")
    speakers = re.findall(r'"(.+?)"(?:, |$)', hint)
    warnings: list[str] = []
    try:
        records = offered(read_conversations(path, options, warnings.append), warnings.append)
    except ScainError as error:
        if "to say who is listening" not in str(error):
            raise
        records, warnings = as_others, [doubt for doubt in doubts if _NOBODY not in doubt]
    # The page asks who is listening in its own way.
    warnings = [
        each.partition("; pass self=")[0] for each in warnings if "is listening" not in each
    ]
    return {"conversations": records, "speakers": speakers, "warnings": warnings}


def _parts(pieces: Iterable[Conversation]) -> Iterator[Conversation]:
    """Whole conversations. A long one is cut where it is half full, to leave room for typing."""
    turns: list[Utterance] = []
    size, number = 0, 1
    for piece in pieces:
        for turn in piece.turns:
            if len(turns) >= limits.SERVED_TURNS // 2 or size >= limits.SERVED_CHARACTERS // 2:
                yield Conversation(f"{piece.id} ({number})", turns, piece.word)
                turns, size, number = [], 0, number + 1
            turns.append(Utterance(turn.text, turn.own, turn.stated))
            size += _characters(turn)
        if piece.finished:
            yield Conversation(piece.id + f" ({number})" * (number > 1), turns, piece.word)
            turns, size, number = [], 0, 1


def _characters(turn: Utterance) -> int:
    return sum(map(len, turn.text))
