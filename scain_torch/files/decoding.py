"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import os
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, TypeVar

from scain_torch import limits
from scain_torch.errors import ScainError, Warn, printable, quoted, warn_on_stderr
from scain_torch.files import charsets
from scain_torch.files.json_syntax import parse_json
from scain_torch.files.reporting import Reject, stop

Source = str | os.PathLike[str]
Line = tuple[int, str]
"""A line's number, from 1, and its text without the line end."""

_T = TypeVar("_T")

STDIN = "-"
_CHUNK_BYTES = 2**18
_SAMPLE_BYTES = 2**16
_FENCE = re.compile(r"\s*```\w*\s*")
_NAME_IT = "save the file as UTF-8, or name its encoding, as in encoding=cp1251 or encoding=gbk"


def _mark_fault(error: Any) -> tuple[str, int]:
    """A lone surrogate is never valid UTF-8, so it survives transcoding until its line is known."""
    return "\udcff", error.end


codecs.register_error("scain_torch.mark", _mark_fault)


def source_name(source: Source) -> str:
    """How messages call `source`."""
    return "<stdin>" if source == STDIN else printable(os.fspath(source))


def unreadable(name: str, error: OSError) -> ScainError:
    if isinstance(error, FileNotFoundError):
        return ScainError(f"{name}: no such file; check the path")
    if isinstance(error, IsADirectoryError):
        return ScainError(f"{name}: is a folder; name a file in it")
    return ScainError(f"{name}: cannot read: {error.strerror or error}")


def read_lines(
    source: Source,
    encoding: str | None = None,
    *,
    warn: Warn = warn_on_stderr,
    reject: Reject = stop,
    line_bytes: int | None = None,
    chunks: Iterator[bytes] | None = None,
) -> Iterator[Line]:
    """The lines of a file, or of standard input for "-", each as soon as it has arrived.

    LF, CRLF and CR end a line. A line that cannot be decoded goes to `reject`. Given `chunks`,
    they are the bytes, and `source` only names them.
    """
    name = source_name(source)
    chunks = chunks or read_chunks(source)
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4 or b"\n" in head:
            break
    declared = _declared_encoding(head, encoding, name, warn)
    chunks = chain([head], chunks)
    if declared not in (None, "utf-8"):
        chunks = _as_utf8(chunks, str(declared), name)

    codec, settled, number = "utf-8", declared is not None, 0
    for batch in _line_batches(chunks, line_bytes or limits.LINE_BYTES, name):
        if not settled and (sample := _non_ascii(batch)):
            settled = True
            codec = _codec_for(sample, batch, number, name, warn)
        for raw in batch:
            number += 1
            if codec != "utf-8" and len(raw) > 8 and charsets.is_utf8_text(raw):
                reject(ScainError(f"{name}:{number}: UTF-8 in a {codec} file; {_NAME_IT}"))
                continue
            try:
                text = raw.decode(codec)
            except UnicodeDecodeError as error:
                before = raw[: error.start].decode(codec)[-30:].rpartition('"')[2]
                reject(
                    ScainError(
                        f"{name}:{number}: the bytes after {quoted(before)} are not valid "
                        f"{declared or codec}; retype them, or name the right encoding with "
                        "encoding=NAME"
                    )
                )
                continue
            # Files that were joined with `cat` have a mark at each seam.
            yield number, text.removeprefix("\ufeff")


def read_document(
    source: Source, encoding: str | None = None, *, warn: Warn = warn_on_stderr
) -> Iterator[Line]:
    """The lines of a file that will be held in memory whole, within the limit for that."""
    name = source_name(source)
    path = os.path.expanduser(source)
    if source != STDIN and os.path.isfile(path) and os.path.getsize(path) > limits.DOCUMENT_BYTES:
        raise _too_large(name)
    lines = read_lines(source, encoding, warn=warn, line_bytes=limits.DOCUMENT_BYTES)
    return within_document_limit(without_fence(lines), name)


def read_json(path: Source, encoding: str | None = None) -> object:
    """One JSON document. Duplicate keys, deep nesting and excess size are refused."""
    return parse_json(joined(read_document(path, encoding)), source_name(path)).value


def joined(lines: Iterable[Line]) -> str:
    """One text in which every line keeps its number."""
    blocks, parts, previous = [], [], 1
    for number, text in lines:
        parts.append("\n" * (number - previous) + text)
        previous = number
        # A list of many short lines takes several times the memory of their text.
        if len(parts) == 10_000:
            blocks.append("".join(parts))
            parts.clear()
    return "".join(blocks + parts)


def within_document_limit(lines: Iterable[Line], name: str) -> Iterator[Line]:
    size = 0
    for line in lines:
        size += len(line[1]) + 1
        if size > limits.DOCUMENT_BYTES:
            raise _too_large(name)
        yield line


def without_fence(lines: Iterator[Line]) -> Iterator[Line]:
    """`lines` from the first that is not blank, less a Markdown code fence around them."""
    for line in lines:
        if _FENCE.fullmatch(line[1]):
            inside = (line for line in lines if line[1].strip() != "```")
            return chain(next(([line] for line in inside if line[1].strip()), []), inside)
        if line[1].strip():
            return chain([line], lines)
    return lines


def look_ahead(lines: Iterator[_T], count: int) -> tuple[list[_T], Iterator[_T]]:
    """The first `count` lines, and all of `lines` again. A fault among them waits its turn."""
    head: list[_T] = []
    try:
        head.extend(islice(lines, count))
    except ScainError as error:
        if not head:
            raise
        return head, _then_raise(head, error)
    return head, chain(head, lines)


def _then_raise(lines: list[_T], error: ScainError) -> Iterator[_T]:
    yield from lines
    raise error


def _too_large(name: str) -> ScainError:
    return ScainError(
        f"{name}: larger than the {limits.DOCUMENT_BYTES:,} bytes that one document may have; "
        "split it (conversations in JSON Lines have no such limit)"
    )


def read_chunks(source: Source) -> Iterator[bytes]:
    """Bytes as they arrive: no read waits to fill a buffer."""
    name = source_name(source)
    try:
        if source != STDIN:
            with open(os.path.expanduser(source), "rb", buffering=0) as file:
                yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
        elif sys.stdin is None:
            raise ScainError(f"{name}: standard input is closed; name a file")
        elif buffer := getattr(sys.stdin, "buffer", None):
            yield from iter(lambda: buffer.read1(_CHUNK_BYTES), b"")
        else:
            yield from (line.encode("utf-8", "surrogatepass") for line in sys.stdin)
    except OSError as error:
        raise unreadable(name, error) from None
    except ScainError:
        raise
    except ValueError as error:  # a NUL or an unencodable letter in the path
        raise ScainError(f"{name}: cannot read: {printable(str(error))}") from error


def _declared_encoding(head: bytes, option: str | None, name: str, warn: Warn) -> str | None:
    """The encoding that the file's start or the user settles, if either does."""
    if option is not None:
        try:
            "".encode(option)
            option = codecs.lookup(option).name.removesuffix("-sig")
        except (LookupError, TypeError, ValueError):
            raise ScainError(
                f"{name}: encoding {quoted(option)} is unknown; try utf-8, utf-16, cp1252 or cp932"
            ) from None
    if marked := charsets.marked_encoding(head):
        return marked
    evident = charsets.evident_encoding(head)
    if option in ("utf-16", "utf-32"):
        return evident if evident and evident.startswith(option) else f"{option}-le"
    if option and option.startswith(("utf-16", "utf-32")):
        return option
    if evident:
        return evident
    if kind := charsets.binary_kind(head):
        raise ScainError(f"{name}: this file is {kind}")
    # One option serves all the files of a run, and some of them may be UTF-8.
    if option not in (None, "utf-8") and charsets.is_utf8_text(head.rpartition(b"\n")[0] or head):
        warn(f"{name}: read as UTF-8, which it is, and not as {option}")
        return "utf-8"
    # What Windows calls Shift_JIS has more characters than Python's codec of that name.
    return "cp932" if option == "shift_jis" else option


def _non_ascii(batch: list[bytes]) -> bytes:
    lines, size = [], 0
    for raw in batch:
        if size < _SAMPLE_BYTES and not raw.isascii():
            lines.append(raw)
            size += len(raw)
    return b"\n".join(lines)


def _codec_for(sample: bytes, batch: list[bytes], before: int, name: str, warn: Warn) -> str:
    """The codec of a file that declares none, from its first lines that are not ASCII."""
    codec = charsets.likely_codec(sample)
    if codec == "utf-8":
        return codec
    number = before + next(
        index
        for index, raw in enumerate(batch, 1)
        if not (raw.isascii() or charsets.is_utf8_text(raw))
    )
    if codec is None:
        raise ScainError(f"{name}:{number}: not UTF-8, and the code page is unclear; {_NAME_IT}")
    warn(f"{name}:{number}: not UTF-8, so read as {codec}; if that is wrong, pass encoding=NAME")
    return codec


def _as_utf8(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("scain_torch.mark")
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode("utf-8", "surrogatepass")
        yield decoder.decode(b"", final=True).encode("utf-8", "surrogatepass")
    except UnicodeError:
        raise ScainError(f"{name}: cannot be read as {encoding}; {_NAME_IT}") from None


def _line_batches(chunks: Iterable[bytes], limit: int, name: str) -> Iterator[list[bytes]]:
    """The lines that each chunk completes."""
    unfinished, count, after_cr = bytearray(), 0, False
    for chunk in filter(None, chunks):
        # A CR ends its line at once, so an LF that arrives later must not end another.
        if after_cr:
            chunk = chunk.removeprefix(b"\n")
        after_cr = chunk.endswith(b"\r")
        if not chunk:
            continue
        # `split` is several times faster, but knows only LF.
        batch = chunk.splitlines() if b"\r" in chunk else chunk.removesuffix(b"\n").split(b"\n")
        if len(unfinished) + len(batch[0]) > limit:
            raise ScainError(
                f"{name}:{count + 1}: the line is longer than {limit:,} bytes; "
                "put each conversation or turn on a line of its own"
            )
        rest = b"" if chunk.endswith((b"\n", b"\r")) else batch.pop()
        if batch:
            batch[0] = b"".join((unfinished, batch[0]))
            unfinished.clear()
            count += len(batch)
            yield batch
        unfinished += rest
    if unfinished:
        yield [bytes(unfinished)]
