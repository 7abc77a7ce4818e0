"""Reading a WordNet database: words, synsets, tag counts and irregular forms."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.decoding import read_lines

_SUFFIXES = {"noun": "noun", "verb": "verb", "adjective": "adj", "adverb": "adv"}
_KEY_KINDS = {"n": 1, "v": 2, "a": 3, "r": 4, "s": 5}
_COUNT_FILES = {"cntlist.rev": 3, "index.sense": 4}
"""With their numbers of fields. In both, the sense key is first and its count last."""
_POSITION_MARK = re.compile(r"\((?:a|p|ip)\)(?=:|$)")
_COUNT = re.compile(r"[0-9]{1,15}")
_EXAMPLES_START = re.compile(r'(?:[;:]\s*(?:e\.g\.,?\s*)?|^)"|, "(?=[A-Z])')
_EXAMPLE = re.compile(r'"([^"]+)(?:"|$)')


@dataclass(frozen=True)
class Synset:
    terms: tuple[str, ...]
    definition: str
    examples: tuple[str, ...]
    broader: str | None
    """The offset of its hypernym, or of the head of its cluster of adjectives."""
    is_instance: bool
    kind: str = "n"
    lexicographer_file: int = 0
    term_ids: tuple[int, ...] = ()
    """What tells each term from its other senses in that file."""


class PartOfSpeech:
    """The words and synsets of one part of speech."""

    def __init__(self, folder: str | os.PathLike[str], name: str) -> None:
        self.name, self._folder = name, folder
        self._data_path = _locate(folder, f"data.{_SUFFIXES[name]}")
        index_path = _locate(folder, f"index.{_SUFFIXES[name]}")
        # Offsets serve as keys rather than for seeking, which changed line endings would break.
        self._records = {line.split()[0]: (at, line) for at, line in _records(self._data_path)}
        self.offsets: dict[str, list[str]] = {}
        """Each word's synsets, the commonest first."""
        for at, line in _records(index_path):
            try:
                word, _, synsets, pointers, *rest = line.split()
                offsets = rest[int(pointers) + 2 :]
                if len(offsets) != int(synsets):
                    raise ValueError
            except ValueError:
                raise _damaged(index_path, at, "not an index entry") from None
            self.offsets[word.replace("_", " ").lower()] = offsets

    def synset(self, offset: str) -> Synset:
        if offset not in self._records:
            raise _damaged(self._data_path, None, f"has no synset {quoted(offset)}")
        at, line = self._records[offset]
        try:
            return _parse_synset(line)
        except (ValueError, IndexError):
            raise _damaged(self._data_path, at, "not a synset") from None

    def sense_keys(self, word: str, synset: Synset) -> set[str]:
        """A synset may have a word twice, as with "Earth" and "earth"."""
        head = ":"
        if synset.kind == "s" and synset.broader:
            above = self.synset(synset.broader)
            head = f"{above.terms[0]}:{above.term_ids[0]:02}"
        place = f"{_KEY_KINDS[synset.kind]}:{synset.lexicographer_file:02}"
        return {
            f"{word}%{place}:{term_id:02}:{head}".lower().replace(" ", "_")
            for term, term_id in zip(synset.terms, synset.term_ids, strict=True)
            if term.lower() == word
        }

    def lemmas(self, form: str) -> list[str]:
        """The words that `form` is an irregular form of. Some listed ones have no entry."""
        return [lemma for lemma in self._irregular.get(form, ()) if lemma in self.offsets]

    @cached_property
    def _irregular(self) -> dict[str, list[str]]:
        forms: dict[str, list[str]] = {}
        if path := _find(self._folder, f"{_SUFFIXES[self.name]}.exc"):
            for at, line in _records(path):
                form, *lemmas = (word.replace("_", " ") for word in line.lower().split())
                if not lemmas:
                    raise _damaged(path, at, "not a form with its lemmas")
                forms.setdefault(form, []).extend(lemmas)
        return forms


def read_tag_counts(folder: str | os.PathLike[str]) -> dict[str, int]:
    """How often each sense key was tagged. Empty for a database that does not say.

    Only the keys can be trusted: many sense numbers in cntlist.rev are those of older releases.
    """
    counts: dict[str, int] = {}
    for name, width in _COUNT_FILES.items():
        if counts or not (path := _find(folder, name)):
            continue
        for at, line in _records(path):
            fields = line.split()
            if len(fields) != width or "%" not in fields[0] or not _COUNT.fullmatch(fields[-1]):
                raise _damaged(path, at, "not a sense key with its count")
            if count := int(fields[-1]):
                counts[_POSITION_MARK.sub("", fields[0]).lower()] = count
    return counts


def _parse_synset(line: str) -> Synset:
    head, gloss = line.split("|", 1)
    _, file, kind, term_count, *rest = head.split()
    if kind not in _KEY_KINDS:
        raise ValueError
    end = 2 * int(term_count, 16)
    terms = tuple(_POSITION_MARK.sub("", term).replace("_", " ") for term in rest[:end:2])
    term_ids = tuple(int(digit, 16) for digit in rest[1:end:2])
    pointers = rest[end + 1 : end + 1 + 4 * int(rest[end])]
    upward = ("&",) if kind == "s" else ("@", "@i")
    links = zip(pointers[::4], pointers[1::4], strict=True)
    broader = next((offset for symbol, offset in links if symbol in upward), None)
    gloss = gloss.strip()
    split = found.start() if (found := _EXAMPLES_START.search(gloss)) else len(gloss)
    # One unpaired quote mark makes the separator between two examples look quoted.
    examples = filter(None, (text.strip("; ") for text in _EXAMPLE.findall(gloss[split:])))
    definition = gloss[:split].strip("; ") or terms[0]
    is_instance = "@i" in pointers[::4]
    return Synset(
        terms, definition, tuple(examples), broader, is_instance, kind, int(file), term_ids
    )


def _find(folder: str | os.PathLike[str], name: str) -> Path | None:
    root = Path(folder).expanduser()
    return next(filter(os.path.isfile, (root / name, root / "dict" / name)), None)


def _locate(folder: str | os.PathLike[str], name: str) -> Path:
    if path := _find(folder, name):
        return path
    raise ScainError(
        f"{printable(str(folder))}: has no {name}; pass a WordNet database folder, such as "
        "/usr/share/wordnet from Debian's wordnet-base"
    )


def _records(path: Path) -> Iterator[tuple[int, str]]:
    for at, line in read_lines(path):
        # The licence at the top is indented.
        if line.strip() and not line.startswith(" "):
            yield at, line


def _damaged(path: Path, line: int | None, cause: str) -> ScainError:
    place = printable(str(path)) + (f":{line}" if line else "")
    return ScainError(f"{place}: {cause}; the database is damaged, so install it again")
