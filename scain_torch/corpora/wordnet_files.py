"""Reading the index.* and data.* files of a WordNet database."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.decoding import read_lines

_SUFFIXES = {"noun": "noun", "verb": "verb", "adjective": "adj", "adverb": "adv"}
_POSITION_MARK = re.compile(r"\((?:a|p|ip)\)$")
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


class PartOfSpeech:
    """The words and synsets of one part of speech."""

    def __init__(self, folder: str | os.PathLike[str], name: str) -> None:
        self.name = name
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


def _parse_synset(line: str) -> Synset:
    head, gloss = line.split("|", 1)
    _, _, kind, term_count, *rest = head.split()
    end = 2 * int(term_count, 16)
    terms = tuple(_POSITION_MARK.sub("", term).replace("_", " ") for term in rest[:end:2])
    pointers = rest[end + 1 : end + 1 + 4 * int(rest[end])]
    upward = ("&",) if kind == "s" else ("@", "@i")
    links = zip(pointers[::4], pointers[1::4], strict=True)
    broader = next((offset for symbol, offset in links if symbol in upward), None)
    gloss = gloss.strip()
    split = found.start() if (found := _EXAMPLES_START.search(gloss)) else len(gloss)
    # One unpaired quote mark makes the separator between two examples look quoted.
    examples = filter(None, (text.strip("; ") for text in _EXAMPLE.findall(gloss[split:])))
    definition = gloss[:split].strip("; ") or terms[0]
    return Synset(terms, definition, tuple(examples), broader, "@i" in pointers[::4])


def _locate(folder: str | os.PathLike[str], name: str) -> Path:
    root = Path(folder).expanduser()
    for path in (root / name, root / "dict" / name):
        if os.path.isfile(path):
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
