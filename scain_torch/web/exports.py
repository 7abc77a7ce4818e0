"""A file of conversations, as the lists of turns that the page offers to open."""

from __future__ import annotations

import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from scain_torch import limits
from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError, Warn, quoted
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.files.writing import conversation_record
from scain_torch.web.bodies import Body

_MOST_SPEAKERS = 8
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
    for part, source in _parts(pieces):
        room -= sum(map(_characters, part.turns))
        if room < 0 or len(records) == limits.SERVED_CONVERSATIONS:
            warn(f"only the first {len(records)} conversations are offered; scain track reads all")
            break
        records.append(conversation_record(part) | ({"source": source} if source else {}))
    return records


def _read_with_speakers(path: Path, options: ReadOptions) -> Body:
    warnings: list[str] = []
    records = offered(read_conversations(path, options, warnings.append), warnings.append)
    names = Counter(turn["name"] for each in records for turn in each["turns"] if "name" in turn)
    speakers = [name for name, _ in names.most_common(_MOST_SPEAKERS)]
    # The page asks who is listening in its own way.
    warnings = [each.partition("; pass self=")[0] for each in warnings]
    return {"conversations": records, "speakers": speakers, "warnings": warnings}


def _parts(pieces: Iterable[Conversation]) -> Iterator[tuple[Conversation, Body | None]]:
    """Whole conversations. A long one is cut where it is half full, to leave room for typing.

    Each part of one comes with its place in the whole.
    """
    turns: list[Utterance] = []
    size, number, first = 0, 1, 0

    def part(piece: Conversation, is_whole: bool) -> tuple[Conversation, Body | None]:
        name = piece.id if is_whole else f"{piece.id} ({number})"
        source = None if is_whole else {"conversation": piece.id, "first": first}
        return Conversation(name, turns, piece.word), source

    for piece in pieces:
        for turn in piece.turns:
            if len(turns) >= limits.SERVED_TURNS // 2 or size >= limits.SERVED_CHARACTERS // 2:
                yield part(piece, False)
                turns, size, number, first = [], 0, number + 1, first + len(turns)
            turns.append(replace(turn, human=None, denied=None))
            size += _characters(turn)
        if piece.finished:
            yield part(piece, number == 1)
            turns, size, number, first = [], 0, 1, 0


def _characters(turn: Utterance) -> int:
    return sum(map(len, turn.text))
