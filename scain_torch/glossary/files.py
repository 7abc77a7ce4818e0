"""Inventories and glossaries from files: which reader a file needs, and where its faults are."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from scain_torch.errors import EntryError, ScainError, Warn, printable, quoted
from scain_torch.files.atomic import write_text
from scain_torch.files.cells import cell_text
from scain_torch.files.decoding import Line, Source, joined, read_document, source_name
from scain_torch.files.json_syntax import is_unfinished, parse_json, split_json
from scain_torch.files.reporting import stop
from scain_torch.files.writing import write_inventory
from scain_torch.glossary.delimited import bare_table, headed_table, table_text
from scain_torch.glossary.entries import Glossary, Place
from scain_torch.glossary.lines import add_lines, is_evident_entry
from scain_torch.glossary.pages import page_lines, page_tables
from scain_torch.glossary.rows import Table, add_tables, is_evident
from scain_torch.glossary.sections import section_entries
from scain_torch.glossary.sense import MATCH_CASE, is_adapted
from scain_torch.glossary.shapes import add_data
from scain_torch.glossary.standards.choosing import standard_entries

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_NESTED = (".json", ".jsonl", ".ndjson", ".yaml", ".yml")
_JSON_START = re.compile(r'\s*(?:\{\s*(?:["\'“}]|$)|\[\s*(?:[{"\]]|\[\s*(?:"|$)|$))')
_YAML_NESTING = re.compile(r"^[^\s#*-].*:[ \t]*\n+[ \t]+[^\s*-][^\n:]*:(?:\s|$)", re.MULTILINE)
_YAML_LIST = re.compile(r":\s\[[^\[\]]*\]\s*$", re.MULTILINE)

T = TypeVar("T")


class _Document(NamedTuple):
    value: Any
    line_of: Callable[[Place], int]


def read_inventory(path: Source, encoding: str | None, warn: Warn, build: Callable[[Any], T]) -> T:
    """`build` takes the words with their named senses. Its `EntryError` gets the file and line."""
    name, suffix = source_name(path), Path(path).suffix.lower()
    is_workbook = suffix in (".xlsx", ".xlsm")
    lines = [] if is_workbook else list(read_document(path, encoding, warn=warn))
    if not (lines or is_workbook):
        raise ScainError(f"{name}: the file is empty; check that it was saved in full")
    try:
        is_data = is_workbook or suffix in (*_DELIMITERS, *_NESTED)
        standard = None if is_data else standard_entries(joined(lines), suffix)
        entries = None if standard is None else list(standard)
    except EntryError as error:
        raise ScainError(f"{name}:{next(iter(error.keys), 1)}: {error}") from None
    document = None if is_workbook or entries is not None else _document(lines, name, suffix)

    def at(place: Place, message: str) -> str:
        if is_workbook and place:
            return f"{name}:{place[1]}: in sheet {quoted(place[0])}, {message}"
        line = document.line_of(place) if document else place[0] if place else 1
        return f"{name}:{line}: {message}"

    unit = "row" if is_workbook else "" if document else "line"
    glossary = Glossary(lambda place, message: warn(at(place, message)), unit)
    try:
        if document and is_adapted(document.value):
            return build(document.value)
        if is_workbook:
            _add_workbook(Path(path), glossary)
        elif entries is not None:
            for entry in entries:
                glossary.add(entry)
        elif document is None:
            _add_text(lines, name, suffix in _DELIMITERS, glossary)
        elif document.value is not None:
            add_data(document.value, glossary)
        words = glossary.words()
    except EntryError as error:
        raise ScainError(at(error.keys, str(error))) from None
    if not words:
        raise ScainError(f"{name}: the inventory has no words; add at least one")
    try:
        return build(words)
    except EntryError as error:
        raise ScainError(at(glossary.place_of(error.keys), str(error))) from None


def save_inventory(words: dict[str, dict[str, Any]], path: str | os.PathLike[str]) -> None:
    for word, entry in words.items():
        if entry.keys() <= {MATCH_CASE}:
            cause = f"word {quoted(word)} has no senses; add one before saving"
            raise ScainError(f"{printable(os.fspath(path))}: {cause}")
    if words and (delimiter := _DELIMITERS.get(Path(path).suffix.lower())):
        write_text(path, table_text(words, delimiter))
    else:
        write_inventory(words, path)


def _document(lines: list[Line], name: str, suffix: str) -> _Document | None:
    """The file's nested data, if it is JSON, JSON Lines or YAML."""
    if suffix in _DELIMITERS:
        return None
    if suffix in (".yaml", ".yml"):
        return _yaml(lines, name)
    if suffix in (".json", ".jsonl", ".ndjson") or _JSON_START.match(lines[0][1]):
        return _json(lines, name)
    # Flat lines are no YAML here: a term may repeat, and a # or a second colon is text.
    text = "\n".join(text for _, text in page_lines(lines))
    try:
        document = _yaml(lines, name)
    except ScainError:
        if _YAML_NESTING.search(text) and "|" not in text:
            raise
        return None
    if isinstance(value := document.value, list):
        nested = any(isinstance(item, dict) and len(item) > 1 for item in value)
    else:
        nested = isinstance(value, dict) and any(
            isinstance(each, dict)
            or (
                isinstance(each, list)
                and (isinstance(next(iter(each), 0), dict) or _YAML_LIST.search(text))
            )
            for each in value.values()
        )
    return document if nested else None


def _yaml(lines: list[Line], name: str) -> _Document:
    from scain_torch.files.yaml_syntax import YamlDocument

    tree = YamlDocument(joined(lines) + "\n", name, repeats=True)
    return _Document(tree.value, tree.line_of)


def _json(lines: list[Line], name: str) -> _Document:
    first, *rest = (text for _, text in lines if text.strip())
    if not (rest and first.lstrip().startswith("{")) or is_unfinished(first):
        document = parse_json(joined(lines), name, repeats=True)
        return _Document(document.value, document.line_of)
    records = [record for record, _ in split_json(joined(lines), name, 1, stop)]
    if len(records) == 1:
        return _Document(records[0].value, records[0].line_of)
    return _Document(
        [record.value for record in records],
        lambda keys: records[keys[0]].line if keys and isinstance(keys[0], int) else 1,
    )


def _add_workbook(path: Path, glossary: Glossary) -> None:
    from scain_torch.files.workbooks import sheets

    tables = [Table([((title, at), cells) for at, cells in rows]) for title, rows in sheets(path)]
    if tables := [table for table in tables if table.rows]:
        add_tables(tables, glossary, cell_text)


def _add_text(lines: list[Line], name: str, is_table: bool, glossary: Glossary) -> None:
    """Whatever its suffix says, text may be a delimited table, a page with tables, or lines."""
    is_barred = lines[0][1].lstrip().startswith(("|", "{|"))
    table = headed_table(lines, name, True) if is_table and not is_barred else None
    if table is None:
        page = page_lines(lines)
        tables, prose = page_tables(page)
        entries = [number for number, text in prose if is_evident_entry(text)]
        if any(map(is_evident, tables)) or (tables and not entries):
            add_tables(tables, glossary, cell_text)
            for number in entries[:1]:
                glossary.note((number,), "entries outside a table are left out; move them into it")
            return
        if not is_table and (sections := section_entries(page, Path(name).stem)):
            for entry in sections:
                glossary.add(entry)
            return
        table = headed_table(lines, name, is_table) or bare_table(lines, name, is_table)
        if table is None:
            add_lines((((number,), text) for number, text in page), glossary)
            return
    if table.rows:
        add_tables([table], glossary, cell_text)
