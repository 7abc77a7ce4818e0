"""word2vec's binary format: a text header, then each word, a space and its float32 values."""

from __future__ import annotations

import re
from typing import BinaryIO

import numpy as np

from scain_torch.errors import ScainError
from scain_torch.vectors.entries import Entries, check_declared_count, check_size
from scain_torch.vectors.streams import read_until

HEADER = re.compile(rb"[ \t]*([0-9]{1,30})[ \t]+([0-9]{1,30})[ \t]*\r?\n")
_WORD_BYTES = 10_000
_GARBLED = re.compile("[\x00-\x1f\ud800-\udfff]")


def read_word2vec_binary(stream: BinaryIO, name: str, max_words: int | None) -> Entries:
    header = HEADER.fullmatch(stream.readline(100))
    if not header:
        raise ScainError(
            f'{name}:1: lacks the word2vec header "words dimensions"; pass vectors.format=auto'
        )
    declared, dimensions = int(header[1]), int(header[2])
    check_size(f"{name}:1", min(declared, max_words or declared), dimensions)

    words: list[str] = []
    values = bytearray()
    while len(words) != max_words and (first := _first_byte(stream)):
        rest = b"" if first == b" " else read_until(stream, b" ", _WORD_BYTES)
        vector = stream.read(4 * dimensions)
        if rest is None or len(vector) < 4 * dimensions:
            raise ScainError(
                f"{name}: word {len(words) + 1:,} of {declared:,}: the file is cut short, or its "
                f"vectors do not have the header's {dimensions} dimensions; fetch it again"
            )
        if len(words) >= declared:
            check_size(name, len(words) + 1, dimensions)
        words.append((first + rest).strip(b" ").decode("utf-8", "surrogateescape"))
        values += vector
    # Nothing marks a vector's end, so a wrong width shows only as values read into the words.
    if sum(1 for word in words if _GARBLED.search(word)) > max(1, len(words) / 4):
        raise ScainError(
            f"{name}:1: the words are unreadable: they are not UTF-8, or the vectors are not "
            f"{dimensions} float32 values each; export the vectors again"
        )
    if words:
        check_declared_count(f"{name}:1", declared, len(words), max_words)
    table = np.frombuffer(values, "<f4").reshape(-1, dimensions)
    return Entries(name, words, table, lambda row: f"{name}: word {row + 1:,}")


def _first_byte(stream: BinaryIO) -> bytes:
    """The original tool ends each vector with a newline; gensim does not."""
    byte = stream.read(1)
    return stream.read(1) if byte == b"\n" else byte
