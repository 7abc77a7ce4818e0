"""fastText's `.bin` models: the first layout, which has no magic number, and versions 11 and 12."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from scain_torch.errors import ScainError
from scain_torch.vectors.entries import Entries, check_size, peaks
from scain_torch.vectors.streams import read_until
from scain_torch.vectors.subwords import Subwords

_MAGIC = struct.pack("<i", 793712314)
_NEWEST_VERSION = 12
# dim ws epoch minCount neg wordNgrams loss model bucket minn maxn lrUpdateRate t
_ARGUMENTS = "<12id"
_DICTIONARY = "<3iq"  # entries, words, labels, tokens
_WORD_BYTES = 2**20
_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class FastTextModel:
    """The rows of `entries` are the words' own, before their subwords are averaged in."""

    entries: Entries
    counts: NDArray[np.float64]
    subwords: Subwords


def is_fasttext(head: bytes) -> bool:
    if head.startswith(_MAGIC):
        return True
    if len(head) < struct.calcsize(_ARGUMENTS):
        return False
    dimensions, *_, loss, model = struct.unpack_from("<8i", head)
    return 0 < dimensions < 2**16 and 1 <= loss <= 3 and 1 <= model <= 3


def read_fasttext(stream: BinaryIO, name: str, max_words: int | None) -> FastTextModel:
    versioned = _read_version(stream, name)
    dimensions, *_, buckets, shortest, longest, _, _ = _unpack(stream, _ARGUMENTS, name)
    size, word_count, labels, _ = _unpack(stream, _DICTIONARY, name)
    pruned = _unpack(stream, "<q", name)[0] if versioned else -1
    if labels > 0 or pruned >= 0:
        raise _unsupported(name)
    if size != word_count or min(size, buckets, shortest, longest) < 0:
        raise _damaged(name, "its header")
    kept = min(size, max_words or size)
    check_size(name, kept + buckets, dimensions)

    words, counts = _read_dictionary(stream, name, size, kept)
    if versioned and _unpack(stream, "<?", name)[0]:
        raise _unsupported(name)
    if _unpack(stream, "<2q", name) != (size + buckets, dimensions):
        raise _damaged(name, "the size of its table")
    table = _read_rows(stream, name, kept, dimensions)
    stream.seek(4 * dimensions * (size - kept), 1)
    ngrams = _read_rows(stream, name, buckets, dimensions)
    if np.isnan(peaks(ngrams)).any():
        raise ScainError(f"{name}: its subwords have NaN or infinite values; train the model again")
    entries = Entries(name, words, table, lambda row: f"{name}: word {row + 1:,}")
    return FastTextModel(entries, counts, Subwords(ngrams, shortest, longest))


def _read_version(stream: BinaryIO, name: str) -> bool:
    """Whether the file has a magic number and a version, which are then skipped."""
    head = stream.read(struct.calcsize(_ARGUMENTS))
    if not is_fasttext(head):
        raise ScainError(f"{name}: is not a fastText .bin model; pass vectors.format=auto")
    if not head.startswith(_MAGIC):
        stream.seek(0)
        return False
    stream.seek(len(_MAGIC))
    if (version := _unpack(stream, "<i", name)[0]) > _NEWEST_VERSION:
        raise ScainError(
            f"{name}: fastText format {version} is newer than {_NEWEST_VERSION}; "
            "use the model's .vec file"
        )
    return True


def _read_dictionary(
    stream: BinaryIO, name: str, size: int, kept: int
) -> tuple[list[str], NDArray[np.float64]]:
    words, counts = [], []
    for index in range(size):
        word = read_until(stream, b"\0", _WORD_BYTES)
        count, kind = _unpack(stream, "<qb", name)
        if word is None or count < 0 or kind:
            raise _damaged(name, f"word {index + 1:,}")
        if index < kept:
            words.append(word.decode("utf-8", "surrogateescape"))
            counts.append(count)
    return words, np.array(counts, np.float64)


def _read_rows(stream: BinaryIO, name: str, rows: int, dimensions: int) -> NDArray[np.float32]:
    # Memory grows with the bytes that are there, not with the size that is declared.
    values = bytearray()
    while missing := 4 * rows * dimensions - len(values):
        if not (chunk := stream.read(min(missing, _CHUNK_BYTES))):
            raise _cut_short(name)
        values += chunk
    return np.frombuffer(values, "<f4").reshape(rows, dimensions)


def _unpack(stream: BinaryIO, layout: str, name: str) -> tuple[Any, ...]:
    try:
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))
    except struct.error:
        raise _cut_short(name) from None


def _cut_short(name: str) -> ScainError:
    return ScainError(f"{name}: the fastText model is cut short; fetch it again")


def _damaged(name: str, part: str) -> ScainError:
    return ScainError(f"{name}: the fastText model is damaged at {part}; fetch it again")


def _unsupported(name: str) -> ScainError:
    return ScainError(
        f"{name}: is a supervised or quantised fastText model; use the model's .vec file"
    )
