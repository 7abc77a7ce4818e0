"""Shared by the training converters: finding a word in a sentence and writing a set."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from scain_torch.files.atomic import write_text

from . import wordnet_io

Span = tuple[int, int]
TOKEN = re.compile(r"[^\W_]+")


@cache
def irregular() -> dict[str, set[str]]:
    """Lemma -> irregular forms, from WordNet."""
    found: dict[str, set[str]] = defaultdict(set)
    for part in set(wordnet_io.PARTS.values()):
        for form, *lemmas in map(str.split, wordnet_io.lines(f"{part}.exc")):
            for lemma in lemmas:
                found[lemma].add(form)
    return found


@cache
def forms(word: str) -> frozenset[str]:
    """An English word with its likely inflections."""
    stems = {word, word + word[-1]}
    if word[-1] in "ey":
        stems.add(word[:-1] + "i" * (word[-1] == "y"))
    regular = {stem + end for stem in stems for end in ("es", "ed", "ing", "er", "est")}
    return frozenset(
        {word, word + "s", *(regular if len(word) > 1 else ()), *irregular().get(word, ())}
    )


def locate(lemma: str, text: str) -> Span | None:
    """The first place where the lemma's words, inflected or not, follow each other."""
    wanted = [forms(part) for part in TOKEN.findall(lemma.lower())]
    tokens = list(TOKEN.finditer(text))
    for start in range(len(tokens) - len(wanted) + 1 if wanted else 0):
        run = tokens[start : start + len(wanted)]
        if all(token[0].lower() in options for token, options in zip(run, wanted, strict=True)):
            return run[0].start(), run[-1].end()
    return None


def exact(word: str, text: str) -> Span | None:
    """The first place where the word stands alone, in the same case."""
    match = re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text)
    return match.span() if match else None


@dataclass
class Training:
    """Mentions, and the glosses of every sense of their words."""

    senses: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    rows: dict[tuple[str, str, Span], dict[str, object]] = field(default_factory=dict)

    def add(self, word: str, text: str, span: Span | None, sense: str) -> None:
        if span:
            row: dict[str, object] = {"word": word, "text": text, "span": span, "sense": sense}
            self.rows.setdefault((word, text, span), row)

    def write(self, folder: Path, name: str) -> None:
        rows = [row for (word, *_), row in self.rows.items() if row["sense"] in self.senses[word]]
        senses = {word: self.senses[word] for word in sorted({str(row["word"]) for row in rows})}
        write_set(folder, name, rows, senses)


class Corpora(dict[str, Training]):
    """The sets of one source, by name."""

    def write(self, folder: Path) -> None:
        for name, data in self.items():
            data.write(folder, name)


def write_set(folder: Path, name: str, rows: Sequence[object], senses: Mapping[str, Sized]) -> None:
    """In the layout that `scain train-encoder` reads."""
    write_text(folder / f"{name}.senses.json", json.dumps(senses, ensure_ascii=False))
    lines = (json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    write_text(folder / f"{name}.jsonl", "".join(lines))
    print(f"{name}: {len(rows):,} rows, {sum(map(len, senses.values())):,} senses")
