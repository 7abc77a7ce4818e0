"""Conversations from a file, a folder, standard input or Python objects, in any layout."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from scain_torch import limits
from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, Warn, quoted, warn_on_stderr
from scain_torch.files.decoding import (
    STDIN,
    Line,
    Source,
    look_ahead,
    read_lines,
    source_name,
    without_fence,
)
from scain_torch.files.folders import files_in
from scain_torch.files.ids import SeenIds
from scain_torch.files.json_layout import read_json_layout
from scain_torch.files.objects import OBJECTS, checked_source, read_objects
from scain_torch.files.pieces import Item, Reading, gather
from scain_torch.files.reporting import Report
from scain_torch.files.speakers import Speakers
from scain_torch.files.table_layout import is_table_header, read_table_layout
from scain_torch.files.tables import SEPARATOR_LINE
from scain_torch.files.transcript_layout import read_plain_lines, read_transcript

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
}
LAYOUTS = ("auto", *_READERS)

_SUFFIX_LAYOUTS = {
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
    ".csv": "csv",
    ".tsv": "tsv",
}
_TEXT_SUFFIXES = (".txt", ".text", ".log")
_UNREAD_SUFFIXES = (".yaml", ".yml", ".xml", ".html", ".htm", ".srt", ".vtt")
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

    def __post_init__(self) -> None:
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
    exclude: Collection[Path] = (),
) -> Iterator[Conversation]:
    """Stream the conversations in `source`, lazily and in bounded memory.

    `source` is a file, a folder less `exclude`, "-" for standard input, a pandas or polars
    DataFrame, one conversation, or an iterable of them: mappings, lists of texts or of turns,
    or `Conversation`s. The keywords that are not None override the same fields of `options`.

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
        reading = Reading(OBJECTS, "", False, report, speakers, ids, in_memory=True)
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
    is_folder = source != STDIN and os.path.isdir(os.path.expanduser(source))
    if is_folder:
        files = _folder_files(Path(os.path.expanduser(source)), options, exclude, report)
    else:
        files = iter([(source, "stdin" if source == STDIN else Path(source).stem)])
    total = 0
    with closing(SeenIds()) as ids:
        for file, default_id in files:
            reading = Reading(source_name(file), default_id, is_live(file), report, speakers, ids)
            before = total
            try:
                for conversation in _read_file(file, options, reading):
                    total += 1
                    yield conversation
            except ScainError as error:
                if not is_folder:
                    raise
                report.reject(error)
            else:
                if is_folder and total == before:
                    warn(f"{reading.name}: holds no conversation")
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


def _folder_files(
    folder: Path, options: ReadOptions, exclude: Collection[Path], report: Report
) -> Iterator[tuple[Source, str]]:
    """Each file to read, with the id for a conversation in it that has none."""
    taken = set()
    for file in files_in(folder, exclude, report.reject):
        suffix = file.suffix.lower()
        if options.layout == "auto" and suffix not in (*_SUFFIX_LAYOUTS, *_TEXT_SUFFIXES):
            report.warn_once(
                f"suffix {suffix}",
                f"{source_name(file)}: files with this suffix are left out; "
                "pass layout= to read every file in the folder",
            )
            continue
        relative = file.relative_to(folder)
        default_id = relative.with_suffix("").as_posix()
        yield file, relative.as_posix() if default_id in taken else default_id
        taken.add(default_id)


def _read_file(file: Source, options: ReadOptions, reading: Reading) -> Iterator[Conversation]:
    suffix = Path(file).suffix.lower()
    lines = read_lines(
        file,
        options.encoding,
        warn=reading.report.warn,
        reject=reading.report.reject,
        # A whole document is often saved on one line.
        line_bytes=limits.DOCUMENT_BYTES if suffix == ".json" else None,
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
    return gather(reader(lines, reading), reading)


def _evident_reader(head: list[Line]) -> _LayoutReader:
    if _JSON_START.match(head[0][1]):
        return read_json_layout
    if SEPARATOR_LINE.fullmatch(head[0][1]) or any(map(is_table_header, head)):
        return read_table_layout
    return read_transcript
