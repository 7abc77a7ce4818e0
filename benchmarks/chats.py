"""The model-written chats in `benchmarks/data/chats`, whose README gives their layout."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent / "data/chats"
LANGUAGES = FOLDER.with_name("languages")
_MARK = re.compile(r"\{([^{}:]+)(?::(\d|-))?\}")
_HELD_OUT = 7
"""One term in so many is kept out of training, to fit the weighing on."""


class Use(NamedTuple):
    span: tuple[int, int]
    sense: str | None
    """None if it is no use of the term."""


class Message(NamedTuple):
    text: str
    uses: list[Use]


class Exchange(NamedTuple):
    meant: str
    assumed: str | None
    """By the listener's guess."""
    opener: Message
    guess: str
    reply: str


class Term(NamedTuple):
    word: str
    senses: dict[str, str]
    messages: list[Message]
    exchanges: list[Exchange]

    @property
    def is_held_out(self) -> bool:
        return zlib.crc32(self.word.lower().encode()) % _HELD_OUT == 0


def terms(folder: Path = FOLDER) -> Iterator[Term]:
    for path in sorted(folder.glob("*.txt")):
        for block in path.read_text("utf-8").strip().split("\n\n"):
            head, *lines = block.strip().splitlines()
            term = Term(head.removeprefix("= "), {}, [], [])
            for line in lines:
                _add(term, line[0], [field.strip() for field in line[2:].split("|")])
            yield term


def _add(term: Term, kind: str, fields: list[str]) -> None:
    names: list[str | None] = [None, *term.senses]
    if kind == "S":
        term.senses[fields[0]] = fields[1]
    elif kind == "U":
        term.messages.append(_message(fields[0], names))
    else:
        meant, assumed = (names[int(number)] for number in fields[0].split())
        assert meant is not None
        term.exchanges.append(Exchange(meant, assumed, _message(fields[1], names), *fields[2:]))


def _message(marked: str, names: list[str | None]) -> Message:
    text, uses, done = "", [], 0
    for mark in _MARK.finditer(marked):
        text += marked[done : mark.start()] + mark[1]
        number = int(mark[2]) if mark[2] and mark[2] != "-" else 0
        uses.append(Use((len(text) - len(mark[1]), len(text)), names[number]))
        done = mark.end()
    return Message(text + marked[done:], uses)
