"""Streaming the pages of a MediaWiki XML dump, plain or compressed."""

from __future__ import annotations

import bz2
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from scain_torch import limits
from scain_torch.errors import ScainError, printable, quoted

_CHUNK_BYTES = 2**16
_CURE = "pass a pages-articles .xml or .xml.bz2 file, or the output of Special:Export"


@dataclass
class Site:
    """What a dump's header says about its wiki."""

    language: str = ""
    first_letter: bool = True
    """Whether the case of a title's first letter is ignored."""
    namespaces: dict[str, str] = field(default_factory=dict)
    """Namespace numbers by their lower-case local names."""


@dataclass(frozen=True)
class Page:
    title: str
    text: str
    redirect: str | None


class Dump:
    """The main-namespace pages of a dump. `site` is complete by the first page.

    This drives expat itself, to refuse entity definitions, to bound a page's size, and to tell
    a file that merely ends early from one that is malformed.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.site = Site()
        self.cut_short = False
        self.fraction_read = 0.0
        self._path = Path(path).expanduser()
        self._name = printable(str(path))
        self._open_tags: list[str] = []
        self._characters: list[str] = []
        self._fields: dict[str, str] = {}
        self._finished: list[Page] = []
        self._has_root = False
        self._bytes_held = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters.append

    def pages(self) -> Iterator[Page]:
        for chunk in self._chunks():
            self._feed(chunk)
            yield from self._finished
            self._finished.clear()
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError:
            self.cut_short = True
        yield from self._finished
        if not self._has_root:
            raise ScainError(f"{self._name}: ends before any MediaWiki XML begins; {_CURE}")

    def _chunks(self) -> Iterator[bytes]:
        try:
            with self._path.open("rb") as raw, _decompressed(raw) as stream:
                size = os.fstat(raw.fileno()).st_size if raw.seekable() else 0
                # read() would discard what it had gathered on meeting an early end.
                while chunk := stream.read1(_CHUNK_BYTES):
                    self.fraction_read = min(raw.tell() / size, 1.0) if size else 0.0
                    yield chunk
        except EOFError:
            self.cut_short = True
        except (OSError, zlib.error) as error:
            if reason := getattr(error, "strerror", None):
                raise ScainError(f"{self._name}: cannot read: {reason}; {_CURE}") from error
            raise ScainError(
                f"{self._name}: the compressed data is damaged; download the dump again"
            ) from error

    def _feed(self, chunk: bytes) -> None:
        self._bytes_held += len(chunk)
        if self._bytes_held > limits.LINE_BYTES:
            self._fail(f"a page is over {limits.LINE_BYTES:,} bytes, more than MediaWiki allows")
        try:
            self._parser.Parse(chunk)
        except expat.ExpatError as error:
            cause = "broken XML" if self._has_root else "not a MediaWiki dump"
            self._fail(f"{cause} ({expat.ErrorString(error.code)})")
        except ScainError:
            raise
        except (LookupError, ValueError):
            self._fail("declares an encoding other than UTF-8")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._has_root:
            if tag != "mediawiki":
                self._fail(f'not a MediaWiki dump: the root is {quoted(tag)}, not "mediawiki"')
            self._has_root = True
            self.site.language = attributes.get("xml:lang", "")
        if len(self._open_tags) >= limits.NESTING:
            self._fail(f"elements are nested more than {limits.NESTING} deep")
        self._open_tags.append(tag)
        self._characters.clear()
        if tag == "page":
            self._fields = {}
        elif tag == "redirect":
            self._fields["redirect"] = attributes.get("title", "")
        elif tag == "namespace":
            self._fields["key"] = attributes.get("key", "")

    def _end(self, tag: str) -> None:
        text = "".join(self._characters)
        self._characters.clear()
        match self._open_tags[-2:]:
            case ["page", "title" | "ns"] | ["revision", "text"]:
                self._fields[tag] = text
            case ["page", "revision"]:
                self._bytes_held = 0
            case ["mediawiki", "page"]:
                self._finish_page()
            case ["siteinfo", "case"]:
                self.site.first_letter = text == "first-letter"
            case ["siteinfo", "dbname"] if not self.site.language:
                self.site.language = text.partition("wiki")[0]
            case ["namespaces", "namespace"] if text:
                self.site.namespaces[text.lower()] = self._fields.get("key", "")
        self._open_tags.pop()

    def _finish_page(self) -> None:
        self._bytes_held = 0
        title = self._fields.get("title", "")
        prefix, colon, _ = title.partition(":")
        # Old dumps have no <ns>, only the title's prefix.
        implied = self.site.namespaces.get(prefix.lower(), "0") if colon else "0"
        if title and self._fields.get("ns", implied).strip() == "0":
            text = self._fields.get("text", "")
            self._finished.append(Page(title, text, self._fields.get("redirect")))

    def _refuse_doctype(self, *_: object) -> None:
        self._fail("has a DOCTYPE, which no dump has and whose entities can exhaust memory")

    def _fail(self, cause: str) -> NoReturn:
        raise ScainError(f"{self._name}:{self._parser.CurrentLineNumber}: {cause}; {_CURE}")


def _decompressed(raw: io.BufferedReader) -> io.BufferedIOBase:
    magic = raw.peek(3)
    if magic.startswith(b"BZh"):
        return bz2.BZ2File(raw)
    return gzip.GzipFile(fileobj=raw) if magic.startswith(b"\x1f\x8b") else raw
