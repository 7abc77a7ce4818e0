"""The bytes of a vector file, compressed or not."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from scain_torch.errors import ScainError, printable

_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")


def name_of(path: Path) -> str:
    return printable(str(path))


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file's content, through gzip, bzip2 or xz if its first bytes say so."""
    name = name_of(path)
    try:
        if path.exists() and not path.is_file():
            raise ScainError(f"{name}: is not a regular file; name a file on disk")
        with path.open("rb") as raw, _decompressed(raw) as stream:
            yield stream
    except (EOFError, zlib.error, lzma.LZMAError) as error:
        raise _damaged(name) from error
    except OSError as error:
        # gzip and bz2 report bad data as an OSError that no system call raised.
        if error.errno is None:
            raise _damaged(name) from error
        raise ScainError(f"{name}: cannot read: {error.strerror}; check the path") from error


def _decompressed(raw: BinaryIO) -> BinaryIO:
    magic = raw.read(10)
    raw.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(BinaryIO, gzip.open(raw))
    if _BZIP2.match(magic):
        return cast(BinaryIO, bz2.open(raw))
    if magic.startswith(b"\xfd7zXZ\x00"):
        return cast(BinaryIO, lzma.open(raw))
    return raw


def read_until(stream: BinaryIO, end: bytes, limit: int) -> bytes | None:
    """The bytes before `end`, or None if the stream or `limit` comes first."""
    found = bytearray()
    while len(found) <= limit and (byte := stream.read(1)):
        if byte == end:
            return bytes(found)
        found += byte
    return None


def _damaged(name: str) -> ScainError:
    return ScainError(f"{name}: the compressed data is cut short or damaged; fetch the file again")
