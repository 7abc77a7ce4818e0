"""Zip archives, read in memory and only once it is certain what they expand to."""

from __future__ import annotations

import copy
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from scain_torch import limits
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.decoding import Source, source_name, unreadable

_CHUNK_BYTES = 2**18
# `zipfile` expands the other methods with no bound on one read.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)


@contextmanager
def open_archive(path: Source, kind: str = "zip archive") -> Iterator[zipfile.ZipFile]:
    name = source_name(path)
    try:
        archive = zipfile.ZipFile(os.path.expanduser(path))
    except OSError as error:
        raise unreadable(name, error) from None
    except _DAMAGE:
        raise ScainError(
            f"{name}: is no {kind}, or is cut short or locked; export it again"
        ) from None
    with archive:
        yield archive


def check_expansion(sizes: Iterable[int | None], name: str) -> None:
    """Go by the stated sizes, to which `member_chunks` holds each member."""
    if sum(filter(None, sizes)) > limits.EXPANDED_BYTES:
        raise too_large(name, "unpack it and name the folder")


def too_large(name: str, cure: str) -> ScainError:
    return ScainError(f"{name}: expands to more than {limits.EXPANDED_BYTES:,} bytes; {cure}")


def member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    """The bytes of one member. It is refused if they are more than its header says."""
    place = f"{name}: {quoted(member.filename)}"
    if member.flag_bits & 1 or member.compress_type not in _BOUNDED_METHODS:
        raise ScainError(f"{place} has a password or an unusual compression; unpack it first")
    # `zipfile` stops at the stated size, so asking for a byte more is what shows a false one.
    longer = copy.copy(member)
    longer.file_size += 1
    size = 0
    try:
        with archive.open(longer) as file:
            while chunk := file.read(_CHUNK_BYTES):
                if (size := size + len(chunk)) > member.file_size:
                    raise zipfile.BadZipFile("it is larger than its header says")
                yield chunk
    except _DAMAGE as error:
        cause = printable(str(error))[:80] or "it is cut short"
        raise ScainError(f"{place} is damaged ({cause}); export it again") from None
