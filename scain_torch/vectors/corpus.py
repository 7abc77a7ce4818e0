"""A training corpus, streamed as the words of each line."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from scain_torch.errors import ScainError
from scain_torch.files.decoding import read_lines
from scain_torch.files.folders import files_in
from scain_torch.files.reporting import stop
from scain_torch.vectors.language import Language
from scain_torch.vectors.streams import name_of
from scain_torch.vectors.trained_format import FILE_NAME

_LONGEST_WORD = 100  # Longer ones are hashes or encoded data.
_SENTENCE_WORDS = 1000


def corpus_files(corpus: Path) -> list[Path]:
    """The file itself, or all that a folder holds but clutter and earlier results."""
    if not corpus.exists():
        raise ScainError(f"{name_of(corpus)}: no such file or folder; name a text corpus")
    if not corpus.is_dir():
        return [corpus]
    return [path for path in files_in(corpus, (), stop) if path.name != FILE_NAME]


def read_sentences(path: Path, language: Language, encoding: str | None) -> Iterator[list[str]]:
    """Split as the tracker splits a turn. A very long line counts as several sentences."""
    for _, line in read_lines(path, encoding):
        words = [word for word in language.split(line) if len(word) <= _LONGEST_WORD]
        for start in range(0, len(words), _SENTENCE_WORDS):
            yield words[start : start + _SENTENCE_WORDS]
