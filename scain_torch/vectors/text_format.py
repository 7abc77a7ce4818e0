"""word2vec text, fastText `.vec` and GloVe: a word and its numbers on each line."""

from __future__ import annotations

import codecs
import io
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, takewhile
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from scain_torch.errors import ScainError, quoted
from scain_torch.vectors.entries import Entries, check_declared_count, check_size

_LINE_CHARACTERS = 2**20
_BLOCK_VALUES = 2**17
_HEADER = re.compile(r"\s*([0-9]{1,30})\s+([0-9]{1,30})\s*")
# Other white space, such as U+00A0, occurs inside words.
_GAP = re.compile(r"[ \t]+")
_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)",
    re.IGNORECASE | re.ASCII,
)

_Line = tuple[int, str]


def read_text(stream: BinaryIO, name: str, max_words: int | None) -> Entries:
    """Read with or without the header "words dimensions", in little more than the table's size."""
    lines = _lines(stream, name)
    first = next(lines, None)
    if first is None:
        raise ScainError(f"{name}: is empty; name a file of word vectors")
    top = f"{name}:{first[0]}"
    if header := _HEADER.fullmatch(first[1]):
        declared, dimensions = int(header[1]), int(header[2])
    else:
        declared, dimensions = 0, _trailing_numbers(_fields(first[1]))
        if not dimensions:
            raise ScainError(
                f"{top}: {quoted(first[1].strip())} is neither a header nor a word and its "
                'numbers; write each line like "crane 0.12 -0.5 0.3"'
            )
        lines = chain([first], lines)
    check_size(top, min(declared, max_words or declared), dimensions)

    words: list[str] = []
    numbers = array("q")
    values = bytearray()  # Grows in place, where joining arrays would need the table twice.
    last = first
    lines = islice(lines, max_words)
    while block := list(islice(lines, _BLOCK_VALUES // dimensions)):
        last = block[-1]
        check_size(f"{name}:{last[0]}", len(words) + len(block), dimensions)
        names, vectors = _parse_regular(block, dimensions) or _parse_each(block, dimensions, name)
        words += names
        numbers.extend(number for number, _ in block)
        values += vectors.tobytes()
    if header and words:
        # The cut may fall inside the last number, which still parses.
        if len(words) < declared and not last[1].endswith("\n"):
            raise _cut_short(f"{name}:{last[0]}")
        check_declared_count(top, declared, len(words), max_words)
    table = np.frombuffer(values, np.float32).reshape(-1, dimensions)
    return Entries(name, words, table, lambda row: f"{name}:{numbers[row]}")


def encoding_of(head: bytes) -> str:
    """By the byte-order mark, or by the zero bytes that UTF-16 puts beside digits."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, start in (("utf-16-le", 1), ("utf-16-be", 0)):
        if head[start::2].count(0) > len(head) / 4 > 4 * head[1 - start :: 2].count(0):
            return encoding
    return "utf-8-sig"


def is_row(line: str) -> bool:
    """Whether the line ends in enough numbers that binary data would not by chance."""
    return _trailing_numbers(_fields(line)) >= 3


def _lines(stream: BinaryIO, name: str) -> Iterator[_Line]:
    encoding = encoding_of(stream.read(1024))
    stream.seek(0)
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    with io.TextIOWrapper(stream, encoding, errors) as text:
        for number, line in enumerate(iter(lambda: text.readline(_LINE_CHARACTERS), ""), 1):
            if len(line) == _LINE_CHARACTERS:
                raise ScainError(
                    f"{name}:{number}: the line passes {_LINE_CHARACTERS:,} characters; "
                    "put each word and its numbers on a line of their own"
                )
            # Ctrl-Z is how some Windows programs end a file.
            if line.strip(" \t\n\x1a"):
                yield number, line


def _parse_regular(
    block: list[_Line], dimensions: int
) -> tuple[list[str], NDArray[np.float32]] | None:
    """The whole block at NumPy's speed, or None if any line needs a closer look."""
    parts = [_GAP.split(line, 1) for _, line in block]
    if not all(len(part) == 2 and part[0] and part[1].strip() for part in parts):
        return None
    try:
        vectors = np.loadtxt([rest for _, rest in parts], np.float32, comments=None, ndmin=2)
    except ValueError:
        return None
    regular = vectors.shape == (len(block), dimensions)
    return ([word for word, _ in parts], vectors) if regular else None


def _parse_each(
    block: list[_Line], dimensions: int, name: str
) -> tuple[list[str], NDArray[np.float32]]:
    parsed = [
        _parse_regular([line], dimensions) or _parse_odd(line[1], dimensions, f"{name}:{line[0]}")
        for line in block
    ]
    return [words[0] for words, _ in parsed], np.concatenate([vector for _, vector in parsed])


def _parse_odd(line: str, dimensions: int, place: str) -> tuple[list[str], NDArray[np.float32]]:
    fields = _fields(line)
    if line[0] in " \t" and len(fields) == dimensions and _NUMBER.fullmatch(fields[0]):
        fields.insert(0, "")
    found = _trailing_numbers(fields)
    if found == dimensions:
        vector = np.loadtxt([" ".join(fields[-found:])], np.float32, ndmin=2)
        return [" ".join(fields[:-found])], vector
    if len(fields) <= dimensions + 1 and not line.endswith("\n"):
        raise _cut_short(place)
    if found < dimensions < len(fields):
        raise ScainError(
            f"{place}: {quoted(fields[-found - 1])} is not a number; write it like -0.25"
        )
    # "route 66" and a row with one number too many look the same.
    hint = ", or join a word's parts with _" if found > dimensions else ""
    raise ScainError(
        f"{place}: {quoted(fields[0])} has {found} numbers where the file's first line calls "
        f"for {dimensions}; correct whichever line is wrong{hint}"
    )


def _fields(line: str) -> list[str]:
    return _GAP.split(line.rstrip().lstrip(" \t"))


def _trailing_numbers(fields: list[str]) -> int:
    """The first field is the word, even if it is a number."""
    return sum(1 for _ in takewhile(_NUMBER.fullmatch, fields[:0:-1]))


def _cut_short(place: str) -> ScainError:
    return ScainError(f"{place}: the file is cut short in this line; fetch it again")
