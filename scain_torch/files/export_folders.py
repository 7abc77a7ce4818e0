"""Which files of a folder or a zip hold conversations, and which of them belong together."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import groupby
from pathlib import PurePosixPath
from typing import NamedTuple

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files.decoding import (
    Source,
    joined,
    read_lines,
    source_name,
    within_document_limit,
)
from scain_torch.files.json_paths import texts_at
from scain_torch.files.json_syntax import parse_json
from scain_torch.files.reporting import Report

_TEXT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv", ".tsv", ".txt", ".text", ".log")
_SUBTITLE_SUFFIXES = (".srt", ".vtt")
PACKED_SUFFIXES = (".zip", ".xlsx", ".xlsm", ".parquet")

_DAY = re.compile(r"\d{4}-\d\d-\d\d\.json")
_SLACK_TIME = re.compile(rb'"ts"\s*:\s*"\d+\.\d+"')
_SLACK_USERS = ("users.json", "org_users.json")
_BESIDE_SLACK = re.compile(
    r"(?:(?:org_)?users|channels|groups|dms|mpims|integration_logs|canvases|lists|content_flags"
    r"|file_conversations|huddle_transcripts)\.json"
)
_CHATGPT = re.compile(r"conversations(?:-\d+)?\.json")
_CHATGPT_TREE = re.compile(rb'"mapping"\s*:')
_BESIDE_CHATGPT = re.compile(
    r"(?:user|user_settings|message_feedback|model_comparisons|shared_conversations"
    r"|export_manifest)\.json|chat\.html"
)
_WHATSAPP = re.compile(r"(?:_chat|.*WhatsApp.*)\.txt")


class File(NamedTuple):
    source: Source
    """Its path; in a zip, the zip's and then its own."""
    path: PurePosixPath
    """Within its folder or zip."""
    chunks: Callable[[], Iterator[bytes]]
    size: int | None = None
    """In a zip, what it expands to."""


class Part(NamedTuple):
    """Files that are read as one."""

    files: list[File]
    default_id: str
    people: Mapping[str, list[str]]


def is_text(file: File) -> bool:
    return file.path.suffix.lower() in (*_TEXT_SUFFIXES, *_SUBTITLE_SUFFIXES)


def parts_of(
    files: list[File], title: str, report: Report, *, every_suffix: bool, in_zip: bool
) -> Iterator[Part]:
    """`files`, less those that come with an export but hold no talk. `title` names the whole."""
    days = (file for file in files if _DAY.fullmatch(file.path.name))
    channels = {
        folder
        for folder, group in groupby(days, lambda file: file.path.parent)
        if any(_begins_with(file, _SLACK_TIME) for file in group)
    }
    beside = {folder.parent: _BESIDE_SLACK for folder in channels}
    people: dict[str, list[str]] = {}
    for file in files:
        if file.path.name in _SLACK_USERS and file.path.parent in beside:
            people |= _slack_people(file, report)
        if _CHATGPT.fullmatch(file.path.name) and _begins_with(file, _CHATGPT_TREE):
            beside[file.path.parent] = _BESIDE_CHATGPT
    files = [
        file
        for file in files
        if not ((names := beside.get(file.path.parent)) and names.fullmatch(file.path.name))
    ]
    if in_zip and any(_WHATSAPP.fullmatch(file.path.name) for file in files):
        files = _without_attachments(files, report)
    elif not every_suffix:
        files = list(_with_known_suffix(files, in_zip, report))

    def unit(file: File) -> PurePosixPath:
        is_day = file.path.parent in channels and _DAY.fullmatch(file.path.name)
        return file.path.parent if is_day else file.path

    taken = set()
    for path, group in groupby(files, unit):
        if path in channels:
            default_id = path.as_posix() if path.name else title
        else:
            default_id = title if in_zip and len(files) == 1 else path.with_suffix("").as_posix()
        yield Part(list(group), path.as_posix() if default_id in taken else default_id, people)
        taken.add(default_id)


def _with_known_suffix(files: list[File], in_zip: bool, report: Report) -> Iterator[File]:
    stems = {folder for file in files for folder in file.path.parents}
    stems |= {f.path.with_suffix("") for f in files if f.path.suffix.lower() in _TEXT_SUFFIXES}
    for file in files:
        suffix, stem = file.path.suffix.lower(), file.path.with_suffix("")
        if suffix in _TEXT_SUFFIXES:
            yield file
        elif in_zip and suffix in PACKED_SUFFIXES:
            _leave_out(file, "files with this suffix are left out of a zip; unpack it", report)
        elif suffix not in (*_SUBTITLE_SUFFIXES, *PACKED_SUFFIXES):
            cure = "pass layout= to read every file in the folder"
            _leave_out(file, f"files with this suffix are left out; {cure}", report)
        elif stem in stems:
            cause = "left out as a copy of the file or folder of the same name"
            _leave_out(file, f"{cause}; rename it to have it read", report)
        else:
            stems.add(stem)
            yield file


def _without_attachments(files: list[File], report: Report) -> list[File]:
    """WhatsApp packs a chat with whatever was sent in it."""
    for file in files:
        if file.path.suffix.lower() in _TEXT_SUFFIXES and not _WHATSAPP.fullmatch(file.path.name):
            _leave_out(file, "left out as an attachment; unpack the zip to have it read", report)
    return [file for file in files if _WHATSAPP.fullmatch(file.path.name)]


def _leave_out(file: File, why: str, report: Report) -> None:
    report.warn_once(f"{file.path.suffix.lower()} {why}", f"{source_name(file.source)}: {why}")


def _begins_with(file: File, pattern: re.Pattern[bytes]) -> bool:
    # A fault is reported when the file is read. Without its NULs, UTF-16 matches too.
    with suppress(ScainError):
        return bool(pattern.search(next(file.chunks(), b"").replace(b"\0", b"")))
    return False


def _slack_people(file: File, report: Report) -> dict[str, list[str]]:
    name = source_name(file.source)
    try:
        lines = read_lines(
            file.source, warn=report.warn, line_bytes=limits.DOCUMENT_BYTES, chunks=file.chunks()
        )
        users = parse_json(joined(within_document_limit(lines, name)), name).value
    except ScainError as error:
        report.reject(error)
        return {}
    listed = users if isinstance(users, list) else []
    names = "[profile.real_name, real_name, profile.display_name, name]"
    return {str(user.get("id")): texts_at(names, user) for user in listed if isinstance(user, dict)}
