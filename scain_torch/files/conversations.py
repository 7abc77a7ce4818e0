"""Conversations from a file, a folder, a zip, standard input or Python objects, in any layout."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from scain_torch import limits
from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, Warn, printable, quoted, warn_on_stderr
from scain_torch.files.archives import check_expansion, member_chunks, open_archive
from scain_torch.files.decoding import (
    STDIN,
    Line,
    Source,
    look_ahead,
    read_chunks,
    read_lines,
    source_name,
    without_fence,
)
from scain_torch.files.export_folders import PACKED_SUFFIXES, File, Part, is_text, parts_of
from scain_torch.files.folders import files_in, is_clutter
from scain_torch.files.grouping import Item, Reading, gather
from scain_torch.files.ids import SeenIds
from scain_torch.files.json_layout import read_json_layout
from scain_torch.files.log_layout import read_text
from scain_torch.files.logs import LOGS
from scain_torch.files.objects import OBJECTS, checked_source, read_objects
from scain_torch.files.parquet import read_parquet
from scain_torch.files.reporting import Report
from scain_torch.files.speakers import Speakers
from scain_torch.files.table_layout import is_table_header, read_sheet, read_table_layout
from scain_torch.files.tables import SEPARATOR_LINE
from scain_torch.files.transcript_layout import read_plain_lines, read_transcript
from scain_torch.files.turns import NAMEABLE
from scain_torch.files.workbooks import sheets

ConversationSource: TypeAlias = Source | Conversation | Mapping[str, Any] | Iterable[Any]
"""A path, one conversation, an iterable of conversations or of turns, or a DataFrame."""

_LayoutReader = Callable[[Iterator[Line], Reading], Iterator[Item]]

_READERS: dict[str, _LayoutReader] = {
    "json": read_json_layout,
    "jsonl": read_json_layout,
    "csv": read_table_layout,
    "tsv": read_table_layout,
    "transcript": partial(read_transcript, named=True),
    "lines": read_plain_lines,
    **{log.layout: partial(read_text, layout=log.layout) for log in LOGS},
}
LAYOUTS = ("auto", *_READERS)

_SUFFIX_LAYOUTS = {
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".csv": "csv",
    ".tsv": "tsv",
    ".srt": "subtitles",
    ".vtt": "subtitles",
}
_UNREAD_SUFFIXES = (".yaml", ".yml", ".xml", ".html", ".htm")
_JSON_START = re.compile(r"""\s*(?:\{\s*(?:["']|$)|\[\s*(?:[\[{]|"[^"]*"\s*,|\]?\s*$))""")
_TITLE_LINES = 10


@dataclass(frozen=True)
class ReadOptions:
    listener: str | None = None
    """The speaker whose turns are one's own. The command line spells it `self=NAME`."""
    encoding: str | None = None
    """The encoding of files that are not UTF-8 and have no byte-order mark."""
    layout: str = "auto"
    """One of `LAYOUTS`. "auto" goes by the suffix, then by the first lines."""
    skip_bad: bool = False
    """Warn of a bad record and go on, rather than stop."""
    fields: Mapping[str, str] | None = None
    """For an unknown program's JSON or table: the paths or columns of some of `NAMEABLE`."""

    def __post_init__(self) -> None:
        if not isinstance(self.fields, Mapping | None):
            raise ScainError(f'fields is {quoted(self.fields)}; write it like {{"text": "body"}}')
        for field, place in (self.fields or {}).items():
            if field not in NAMEABLE or not (isinstance(place, str) and place.strip()):
                cure = f"give a key or a column for any of {', '.join(NAMEABLE)}"
                raise ScainError(f"fields has {quoted(place)} for {quoted(field)}; {cure}")
        if self.layout not in LAYOUTS:
            raise ScainError(
                f"layout {quoted(self.layout)} is unknown; choose from {', '.join(LAYOUTS)}"
            )


_DEFAULTS = ReadOptions()


def read_conversations(
    source: ConversationSource,
    options: ReadOptions = _DEFAULTS,
    warn: Warn = warn_on_stderr,
    *,
    listener: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    skip_bad: bool | None = None,
    fields: Mapping[str, str] | None = None,
    exclude: Collection[Path] = (),
) -> Iterator[Conversation]:
    """Stream the conversations in `source`, lazily and in bounded memory.

    `source` is a file, a zip, a folder less `exclude`, "-" for standard input, a pandas or polars
    DataFrame, one conversation, or an iterable of them: mappings, lists of texts or of turns,
    or `Conversation`s. `listener`, `encoding`, `layout`, `skip_bad` and `fields` override those of
    `options`, and `warn` hears of what is guessed or skipped.

    Turns that come one a line or row are yielded in pieces, and all but the last have
    `finished=False`. A bad record raises `ScainError` once everything before it has been yielded.
    """
    if not isinstance(options, ReadOptions):
        raise ScainError(f'{quoted(options)} is no ReadOptions; name the option: listener="Bo"')
    given: dict[str, Any] = {
        "listener": listener,
        "encoding": encoding,
        "layout": layout,
        "skip_bad": skip_bad,
        "fields": fields,
    }
    options = replace(options, **{key: value for key, value in given.items() if value is not None})
    if isinstance(source, str | os.PathLike):
        return _read_path(source, options, warn, exclude)
    return _read_objects(checked_source(source), options, warn)


def _read_objects(source: object, options: ReadOptions, warn: Warn) -> Iterator[Conversation]:
    report = Report(warn, options.skip_bad)
    speakers = Speakers(options.listener, report, in_memory=True)
    conversation = None
    with closing(SeenIds()) as ids:
        reading = Reading(
            OBJECTS, "", False, report, speakers, ids, True, fields=options.fields or {}
        )
        for conversation in gather(read_objects(source, reading), reading):
            yield conversation
    if conversation:
        speakers.check_listener_spoke(OBJECTS)


def _read_path(
    source: Source, options: ReadOptions, warn: Warn, exclude: Collection[Path]
) -> Iterator[Conversation]:
    name = source_name(source)
    report = Report(warn, options.skip_bad)
    speakers = Speakers(options.listener, report)
    path = Path(os.path.expanduser(source))
    total = 0
    with closing(SeenIds()) as ids:
        title = "stdin" if source == STDIN else Path(source).stem
        reading = Reading(
            name, title, is_live(source), report, speakers, ids, fields=options.fields or {}
        )
        if source != STDIN and os.path.isdir(path):
            conversations = _read_folder(path, exclude, options, reading)
        else:
            file = File(source, PurePosixPath(path.name), partial(read_chunks, source))
            conversations = _read_files([file], options, reading)
        for conversation in conversations:
            total += 1
            yield conversation
    if total:
        speakers.check_listener_spoke(name)
    elif source != STDIN:
        raise ScainError(f"{name}: holds no conversation; check the path, and that it is not empty")


def is_live(source: ConversationSource) -> bool:
    """Whether `source` is standard input or a pipe, whose lines deserve an answer as they come."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = os.path.expanduser(source)
    return source == STDIN or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    )


def _read_folder(
    folder: Path, exclude: Collection[Path], options: ReadOptions, reading: Reading
) -> Iterator[Conversation]:
    files = [
        File(path, PurePosixPath(path.relative_to(folder).as_posix()), partial(read_chunks, path))
        for path in files_in(folder, exclude, reading.report.reject)
    ]
    every_suffix = options.layout != "auto"
    title = folder.resolve().name
    parts = parts_of(files, title, reading.report, every_suffix=every_suffix, in_zip=False)
    return _read_parts(parts, options, replace(reading, in_folder=True))


def _read_zip(source: Source, options: ReadOptions, reading: Reading) -> Iterator[Conversation]:
    with open_archive(source) as archive:
        members = {
            PurePosixPath(info.filename): info for info in archive.infolist() if not info.is_dir()
        }
        files = [
            File(
                f"{os.fspath(source)}/{path}",
                path,
                partial(member_chunks, archive, info, reading.name),
                info.file_size,
            )
            for path, info in sorted(members.items(), key=lambda member: member[0].parts)
            if path.name and not any(is_clutter(part) for part in path.parts if part != "..")
        ]
        title, every_suffix = reading.default_id, options.layout != "auto"
        check_expansion(
            (file.size for file in files if every_suffix or is_text(file)), reading.name
        )
        parts = parts_of(files, title, reading.report, every_suffix=every_suffix, in_zip=True)
        if reading.in_folder:
            parts = (
                part
                if part.default_id == title
                else part._replace(default_id=f"{title}/{part.default_id}")
                for part in parts
            )
        yield from _read_parts(parts, options, reading)


def _read_parts(
    parts: Iterable[Part], options: ReadOptions, whole: Reading
) -> Iterator[Conversation]:
    for files, default_id, people in parts:
        name = source_name(files[0].source)
        reading = replace(whole, name=name, default_id=default_id, people=people)
        conversation = None
        try:
            for conversation in _read_files(files, options, reading):
                yield conversation
        except ScainError as error:
            reading.report.reject(error)
        else:
            if conversation is None:
                reading.report.warn(f"{name}: holds no conversation")


def _read_files(
    files: list[File], options: ReadOptions, reading: Reading
) -> Iterator[Conversation]:
    """One file, or the days of one channel."""
    source, suffix = files[0].source, files[0].path.suffix.lower()
    is_packed = suffix in PACKED_SUFFIXES and files[0].size is None and not reading.live
    # With `layout=`, a text is read whatever its name.
    if is_packed and (
        options.layout == "auto" or next(files[0].chunks(), b"").startswith((b"PK", b"PAR1"))
    ):
        if suffix == ".zip":
            return _read_zip(source, options, reading)
        if suffix == ".parquet":
            reading = replace(reading, in_memory=True)
            return gather(read_parquet(source, reading), reading)
        return _read_workbook(source, reading)
    items = (
        _items(files[0], options, reading) if len(files) == 1 else _days(files, options, reading)
    )
    return gather(items, reading)


def _days(files: list[File], options: ReadOptions, channel: Reading) -> Iterator[Item]:
    for file in files:
        try:
            yield from _items(file, options, replace(channel, name=source_name(file.source)))
        except ScainError as error:
            channel.report.reject(error)


def _read_workbook(source: Source, book: Reading) -> Iterator[Conversation]:
    tables, others = [], []
    for title, rows in sheets(Path(source)):
        reading = replace(book, name=f"{book.name}[{printable(title)}]")
        head, rows = look_ahead(rows, 1)
        if turns := read_sheet(rows, reading):
            tables.append((title, turns, reading))
        elif head:
            others.append(reading.name)
    cause = 'no header with a "text" column; add a row with the cells speaker and text at the top'
    if others and not tables:
        raise ScainError(f"{others[0]}:1: {cause}")
    for name in others:
        book.report.warn(f"{name}:1: left out, as it has {cause}")
    for title, turns, reading in tables:
        default_id = f"{book.default_id}/{title}" if len(tables) > 1 else book.default_id
        yield from gather(turns, replace(reading, default_id=default_id))


def _items(file: File, options: ReadOptions, reading: Reading) -> Iterator[Item]:
    suffix = file.path.suffix.lower()
    lines = read_lines(
        file.source,
        options.encoding,
        warn=reading.report.warn,
        reject=reading.report.reject,
        # A whole document is often saved on one line.
        line_bytes=limits.DOCUMENT_BYTES if suffix == ".json" else None,
        chunks=file.chunks(),
    )
    lines = without_fence(lines)
    layout = _SUFFIX_LAYOUTS.get(suffix) if options.layout == "auto" else options.layout
    head, lines = look_ahead(lines, 1 if layout or reading.live else _TITLE_LINES)
    if not head:
        return iter(())
    if layout:
        reader = _READERS[layout]
    elif suffix in _UNREAD_SUFFIXES:
        raise ScainError(
            f"{reading.name}: conversations are not read from {suffix} files; "
            "use JSON Lines, CSV or plain text, or pass layout= if this is one of them"
        )
    else:
        reader = _evident_reader(head)
    return reader(lines, reading)


def _evident_reader(head: list[Line]) -> _LayoutReader:
    if _JSON_START.match(head[0][1]):
        return read_json_layout
    if SEPARATOR_LINE.fullmatch(head[0][1]) or any(map(is_table_header, head)):
        return read_table_layout
    return read_text
