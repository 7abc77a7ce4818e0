"""Reading a folder of labelled mentions and replies."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.decoding import read_lines
from scain_torch.files.json_syntax import parse_json
from scain_torch.inventory import NEW
from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.heads import WORD_CLASSES
from scain_torch.scorers.neural.senses import describe
from scain_torch.vectors.streams import opened

NO_MENTION = "-"
UNKNOWN = -1


class Mention(NamedTuple):
    passage: Passage
    sense: int
    """Its place among the word's senses, or `UNKNOWN` if it has none of them."""
    is_use: bool


class Reply(NamedTuple):
    guess: str
    """The listener's turn, if there was one."""
    text: str
    listed: tuple[int, ...]
    fits: tuple[int, ...]
    assumes: int
    """The sense that the guess takes for granted, or `UNKNOWN`."""


@dataclass
class Word:
    spelling: str
    places: dict[str, int] = field(default_factory=dict)
    """Senses that are described alike share a place."""
    senses: list[Passage] = field(default_factory=list)
    classes: list[int] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    replies: list[Reply] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.mentions) + len(self.replies)


class Examples:
    """Every `NAME.jsonl` of a folder, with its `NAME.senses.json` or the folder's `senses.json`."""

    def __init__(self, folder: Path) -> None:
        self.words: list[Word] = []
        if not folder.is_dir():
            raise ScainError(f"{printable(str(folder))}: no such folder; check data=")
        for path in sorted([*folder.glob("*.jsonl"), *folder.glob("*.jsonl.xz")]):
            self._read(path)
        if not any(word.mentions for word in self.words):
            raise ScainError(
                f"{printable(str(folder))}: it has no labelled mentions; "
                "add NAME.jsonl with rows of word, text, span and sense, and NAME.senses.json"
            )

    def _read(self, path: Path) -> None:
        senses_path = _senses_beside(path)
        document = parse_json("\n".join(text for _, text in _lines(senses_path)), str(senses_path))
        if not isinstance(document.value, Mapping):
            raise ScainError(f"{senses_path}:1: write a mapping from words to their senses")
        words: dict[str, Word] = {}
        for number, line in _lines(path):
            if not line.strip():
                continue
            origin, row = f"{path}:{number}", parse_json(line, str(path), number).value
            spelling = _text(row, "word", origin)
            if spelling not in document.value:
                raise ScainError(f"{origin}: {senses_path.name} has no word {quoted(spelling)}")
            if spelling not in words:
                try:
                    words[spelling] = self._word(spelling, document.value[spelling])
                except TypeError:
                    raise ScainError(
                        f"{senses_path}:{document.line_of((spelling,))}: {quoted(spelling)} needs "
                        "a mapping from its senses' names to their glosses"
                    ) from None
            (self._add_reply if "fits" in row else self._add_mention)(words[spelling], row, origin)
        self.words += words.values()

    def _word(self, spelling: str, senses: Any) -> Word:
        if not isinstance(senses, Mapping) or not senses:
            raise TypeError
        word = Word(spelling)
        for name, entry in senses.items():
            entry = entry if isinstance(entry, Mapping) else {"gloss": entry}
            gloss, part = entry.get("gloss") or "", entry.get("part_of_speech")
            if not isinstance(gloss, str):
                raise TypeError
            passage = describe(spelling, name, gloss)
            if passage not in word.senses:
                word.senses.append(passage)
                kind = part if part in WORD_CLASSES else WORD_CLASSES[-1]
                word.classes.append(WORD_CLASSES.index(kind) if part else UNKNOWN)
            word.places[name] = word.senses.index(passage)
        return word

    def _add_mention(self, word: Word, row: Mapping[str, Any], origin: str) -> None:
        text, name = _text(row, "text", origin), _text(row, "sense", origin)
        start, end = _span(row.get("span"), word.spelling, text, origin)
        sense = UNKNOWN if name in (NEW, NO_MENTION) else _place(word, name, origin)
        word.mentions.append(Mention(Passage(text, (start, end)), sense, name != NO_MENTION))

    def _add_reply(self, word: Word, row: Mapping[str, Any], origin: str) -> None:
        lists = row.get("listed", list(word.places)), row["fits"]
        if not all(isinstance(each, list) and each for each in lists):
            raise ScainError(f"{origin}: listed and fits must be lists of senses' names")
        listed, fits = (tuple(_place(word, name, origin) for name in each) for each in lists)
        if not set(fits) <= set(listed):
            raise ScainError(f"{origin}: every sense in fits must be in listed too")
        guess = _text(row, "guess", origin) if row.get("guess") else ""
        assumes = _place(word, row["assumes"], origin) if row.get("assumes") else UNKNOWN
        word.replies.append(Reply(guess, _text(row, "text", origin), listed, fits, assumes))


def _senses_beside(path: Path) -> Path:
    stem = path.name.removesuffix(".xz").removesuffix(".jsonl")
    for name in (f"{stem}.senses.json", f"{stem}.senses.json.xz", "senses.json"):
        if path.with_name(name).exists():
            return path.with_name(name)
    raise ScainError(f"{path}: its senses are missing; add {stem}.senses.json or senses.json")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with opened(path) as stream:
        chunks = iter(lambda: stream.read(2**18), b"")
        yield from read_lines(path, chunks=chunks, line_bytes=2**28)


def _text(row: object, key: str, origin: str) -> str:
    value = row.get(key) if isinstance(row, Mapping) else None
    if not isinstance(value, str) or not value.strip():
        raise ScainError(f"{origin}: the row needs {quoted(key)}, as text")
    return value


def _place(word: Word, name: object, origin: str) -> int:
    if not isinstance(name, str) or name not in word.places:
        raise ScainError(
            f"{origin}: {quoted(word.spelling)} has no sense {quoted(name)}; list it, "
            f"or write {NEW} for another meaning or {NO_MENTION} for no use of the word"
        )
    return word.places[name]


def _span(span: object, spelling: str, text: str, origin: str) -> tuple[int, int]:
    if span is None and (found := re.search(rf"\b{re.escape(spelling)}\w*", text, re.IGNORECASE)):
        return found.span()
    match span:
        case [int(start), int(end)] if 0 <= start < end <= len(text):
            return start, end
    raise ScainError(f"{origin}: give span as [start, end], where the text has {quoted(spelling)}")
