"""Inventories from JSON, YAML, CSV and TSV files."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from scain_torch.errors import EntryError, ScainError, Warn, quoted
from scain_torch.fields import Fields, plain_key
from scain_torch.files.cells import cell_text
from scain_torch.files.decoding import (
    Line,
    Source,
    joined,
    look_ahead,
    read_document,
    source_name,
)
from scain_torch.files.json_syntax import parse_json
from scain_torch.files.reporting import stop
from scain_torch.files.tables import HEADER_LINES, Header, find_header, header_in, read_rows
from scain_torch.spelling import name_key

_COLUMNS = Fields(
    word="word lemma term 単語 語",
    sense="sense sense_name sense_id 語義",
    gloss="gloss definition description meaning 語釈 説明",
    example="example example_sentence 例文 用例",
    examples="examples example_sentences",
    prior="prior 事前確率",
)
_SUFFIXES = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".csv": "table", ".tsv": "table"}
_NUMBERED_EXAMPLE = re.compile(r"(?:example|例文|用例)\d*")
_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")

T = TypeVar("T")
LineOf = Callable[[tuple[object, ...]], int]


def read_inventory(path: Source, encoding: str | None, warn: Warn, build: Callable[[Any], T]) -> T:
    """`build` takes the file's plain data. An `EntryError` from it gets the file and the line."""
    name = source_name(path)
    head, lines = look_ahead(read_document(path, encoding, warn=warn), HEADER_LINES)
    if not head:
        raise ScainError(f"{name}: the file is empty; check that it was saved in full")
    line_of: LineOf
    match _SUFFIXES.get(Path(path).suffix.lower()) or _evident_format(head):
        case "json":
            document = parse_json(joined(lines), name)
            mapping, line_of = document.value, document.line_of
        case "yaml":
            from scain_torch.files.yaml_syntax import YamlDocument

            tree = YamlDocument(joined(lines) + "\n", name)
            mapping, line_of = tree.value, tree.line_of
        case _:
            mapping, line_of = _read_table(lines, name, warn)
    if mapping is None or mapping == {}:
        raise ScainError(f"{name}: the inventory has no words; add at least one")
    try:
        return build(mapping)
    except EntryError as error:
        raise ScainError(f"{name}:{line_of(error.keys)}: {error}") from None


def _evident_format(head: list[Line]) -> str:
    if head[0][1].lstrip().startswith(("{", "[")):
        return "json"
    headers = (header_in(line, _COLUMNS, ["word"]) for line in head)
    return "table" if any(header and header.known > 1 for header in headers) else "yaml"


def _read_table(lines: Iterator[Line], name: str, warn: Warn) -> tuple[dict[str, Any], LineOf]:
    header, lines = find_header(lines, _COLUMNS, ["word", "sense"])
    if header is None:
        raise ScainError(f"{name}:1: no header; add the row word,sense,gloss,example at the top")
    columns = _columns(header, name)
    mapping: dict[str, dict[str, dict[str, Any]]] = {}
    first_lines: dict[tuple[object, ...], int] = {}
    spellings: dict[tuple[str, ...], str] = {}
    priors: dict[int, str] = {}
    word = sense = ""
    for number, cells in read_rows(lines, header, name, stop):
        cells += [""] * (len(header.names) - len(cells))
        word_cell, sense_cell, gloss, prior = (
            cell_text(cells[columns[field][0]]) if columns[field] else ""
            for field in ("word", "sense", "gloss", "prior")
        )
        # A blank cell repeats the one above it, as under a merged cell.
        if word_cell:
            above, word = word, spellings.setdefault((name_key(word_cell),), word_cell)
            sense = sense if word == above else ""
        if sense_cell:
            sense = spellings.setdefault((word, name_key(sense_cell)), sense_cell)
        if not (word and sense):
            raise ScainError(f"{name}:{number}: no {'sense' if word else 'word'}; fill in its cell")
        entry = mapping.setdefault(word, {}).setdefault(sense, {"gloss": "", "examples": []})
        first_lines.setdefault((word,), number)
        first = first_lines.setdefault((word, sense), number)
        if gloss and entry["gloss"] and name_key(gloss) != name_key(entry["gloss"]):
            raise ScainError(
                f"{name}:{number}: sense {quoted(sense)} of {quoted(word)}, from line {first}, "
                "gets a second gloss; keep one, or give this row a sense name of its own"
            )
        entry["gloss"] = entry["gloss"] or gloss
        if prior:
            priors[number] = prior
            given = first_lines.setdefault((word, sense, "prior"), number)
            if entry.setdefault("prior", prior) != prior:
                raise ScainError(
                    f"{name}:{number}: sense {quoted(sense)} of {quoted(word)} has the prior "
                    f"{quoted(entry['prior'])} on line {given}, and {quoted(prior)} here; keep one"
                )
        entry["examples"] += [
            cell_text(cells[index]) for index in columns["example"] if cells[index]
        ]
        for index in columns["examples"]:
            entry["examples"] += filter(
                None, map(str.strip, re.split(r"[\n|]", cell_text(cells[index])))
            )
    _check_points(priors, header.delimiter, name)
    # A name is typed again on every row, so a slip makes a second word or sense.
    for (*owner, key), spelling in spellings.items():
        if key.endswith(".") and (twin := spellings.get((*owner, key[:-1]))):
            warn(
                f"{name}:{first_lines[*owner, spelling]}: {quoted(spelling)} is kept apart from "
                f"{quoted(twin)}; if they are the same, remove the period"
            )
    return mapping, lambda keys: first_lines.get(keys) or first_lines.get(keys[:2], header.line)


def _check_points(priors: dict[int, str], delimiter: str, name: str) -> None:
    """Where commas are decimal, spreadsheets separate by semicolons and write 1250 as 1.250."""
    if delimiter == ";" or any("," in prior for prior in priors.values()):
        for number, prior in priors.items():
            if _THOUSANDS_POINT.fullmatch(prior):
                raise ScainError(
                    f"{name}:{number}: the prior {quoted(prior)} can be read in two ways; write "
                    f"{prior.replace('.', '')}, or {prior}0 if it is a fraction"
                )


def _columns(header: Header, name: str) -> dict[str, list[int]]:
    """The columns of each field. Only examples may have several."""
    place = f"{name}:{header.line}"
    examples = [
        index
        for index, title in enumerate(header.names)
        if _NUMBERED_EXAMPLE.fullmatch(plain_key(title)) or _COLUMNS.field_of(title) == "example"
    ]
    others = tuple(title for index, title in enumerate(header.names) if index not in examples)
    try:
        keys, typos = _COLUMNS.match(others)
    except EntryError as error:
        raise ScainError(f"{place}: column {error}") from None
    for title, field in typos.items():
        if field not in keys:
            raise ScainError(f'{place}: unknown column {quoted(title)}; did you mean "{field}"?')
    for field in ("word", "sense"):
        if field not in keys:
            raise ScainError(
                f'{place}: no "{field}" column; the columns are word,sense,gloss,example'
            )
    if not (examples or "gloss" in keys or "examples" in keys):
        raise ScainError(f'{place}: no "gloss" or "example" column; add either or both')
    columns = {field: [header.names.index(title)] for field, title in keys.items()}
    return {"gloss": [], "examples": [], "prior": [], **columns, "example": examples}
