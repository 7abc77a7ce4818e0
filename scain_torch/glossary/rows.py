"""Entries from rows of cells, with or without a header."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import NamedTuple

from scain_torch.errors import EntryError, quoted
from scain_torch.glossary.entries import Entry, Glossary, Place
from scain_torch.glossary.headings import Columns, columns_of, field_of, header_strength
from scain_torch.glossary.markup import without_entities
from scain_torch.glossary.names import expands, is_acronym, mostly, spells
from scain_torch.glossary.values import number_in
from scain_torch.spelling import name_key

Row = tuple[Place, list[str]]

_HEADER_ROWS = 50
_PLACEHOLDERS = ("", "-", "–", "—", "n/a", "〃")
SAVED_HEADINGS = ["word", "sense", "gloss", "example"]
_COUNT = re.compile(r"(?i)counts?|freq(?:uency)?|occurrences")
NEVER_SEEN = 0.5
_ADD_HEADER = "add a row at the top that names the columns, like term,definition,example"


class Table(NamedTuple):
    rows: list[Row]
    """None is blank."""
    titled: bool = False
    """Whether its markup says that the first row is a header."""


def header_index(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row that names a glossary's columns, unless it is a title above a better one."""
    strengths = [header_strength(cells) for cells in rows[:_HEADER_ROWS]]
    first = next((index for index, strength in enumerate(strengths) if strength), None)
    if first is None:
        return None
    return max(range(first, min(first + 4, len(strengths))), key=strengths.__getitem__)


def is_evident(table: Table) -> bool:
    """Whether the table is plainly a glossary, by its header or by its acronyms."""
    rows = [cells for _, cells in table.rows[:_HEADER_ROWS] if len(cells) > 1]
    return header_index(rows) is not None or mostly(expands(*cells[:2]) for cells in rows)


def add_tables(tables: list[Table], glossary: Glossary, text: Callable[[str], str] = str) -> None:
    """The glossaries among the tables of a page or a workbook. `text` gives a cell's text."""
    wide = [each for each in tables if any(len(cells) > 1 for _, cells in each.rows)] or tables
    chosen = list(filter(is_evident, wide))
    if not chosen and len(wide) > 1:
        raise EntryError(f"no table has a glossary's header; {_ADD_HEADER}", wide[0].rows[0][0])
    for table in wide:
        if table in chosen or not chosen:
            _add_table(table, glossary, text)
        else:
            cure = 'if it is a glossary, head its columns "term" and "definition"'
            glossary.note(table.rows[0][0], f"this table is left out; {cure}")


def entry_in(columns: Columns, cells: Sequence[str], place: Place, above: str = "") -> Entry:
    """One row's entry. Its word is blank if it may be that `above`, as under a merged cell."""
    cell = {field: cells[index] for field, index in columns.single.items()}
    word, term = cell.get("word", ""), cell.get("term", "")
    if term and "word" in cell and word.lower() in _PLACEHOLDERS:
        # A term that has no acronym is a word in its own right.
        word, term = ("", term) if spells(above, term) else (term, "")
    several = (each.strip() for at in columns.examples for each in re.split(r"[\n|]", cells[at]))
    return Entry(
        place,
        word,
        gloss=cell.get("gloss", ""),
        expansion=cell.get("expansion") or term,
        name=cell.get("sense", ""),
        examples=tuple(filter(None, [*(cells[at] for at in columns.example), *several])),
        prior=cell.get("prior") or None,
        match_case=cell.get("match_case") or None,
    )


def by_contents(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The headings, with those renamed whose cells show what they hold."""
    fields, names = [*map(field_of, headings)], list(headings)
    columns = [[row[at] for row in rows if row[at:] and row[at]] for at in range(len(names))]
    for at in (at for at, name in enumerate(names) if _COUNT.fullmatch(name)):
        if "prior" not in (*fields, *names) and _are_counts(columns[at]):
            names[at] = "prior"
    # With nothing else to describe a sense, its name does, unless a column of texts is misnamed.
    unknown = [cells for cells, field in zip(columns, fields, strict=True) if not field and cells]
    is_bare = "sense" in fields and {"gloss", "example", "examples"}.isdisjoint(fields)
    if is_bare and all(median(cell.count(" ") for cell in cells) < 2 for cells in unknown):
        names[fields.index("sense")] = "gloss"
    return tuple(names)


def _are_counts(cells: Sequence[str]) -> bool:
    numbers = [number if (number := number_in(cell)) is not None else -1 for cell in cells]
    are_years = all(1900 < number < 2100 for number in numbers)
    is_index = numbers[1:] and numbers == sorted(set(numbers))
    return min(numbers, default=-1) >= 0 and not (
        are_years or (is_index and numbers[-1] == len(numbers))
    )


def _unescaped(text: Callable[[str], str], cell: str) -> str:
    """Tables that were copied from a web page keep its `&amp;`."""
    return without_entities(text(cell))


def _add_table(table: Table, glossary: Glossary, text: Callable[[str], str]) -> None:
    index = header_index([cells for _, cells in table.rows[:_HEADER_ROWS]])
    if index is None:
        header, rows = _implied_header(table)
    else:
        header, rows = table.rows[index], table.rows[index + 1 :]
    if header[1][:4] != SAVED_HEADINGS:
        text = partial(_unescaped, text)
    try:
        columns = columns_of(by_contents(header[1], [cells for _, cells in rows]))
    except EntryError as error:
        raise EntryError(str(error), header[0]) from None
    word = name = ""
    is_counted = "prior" in columns.single and not field_of(header[1][columns.single["prior"]])
    for place, written in rows:
        if written == header[1]:
            continue
        cells = [*map(text, written), *[""] * (len(header[1]) - len(written))]
        entry = entry_in(columns, cells, place, word)
        if is_counted and number_in(entry.prior) == 0:
            entry = entry._replace(prior=NEVER_SEEN)
        further = [cells[at] for at in columns.meanings if cells[at]]
        if entry.word and name_key(entry.word) != name_key(word):
            name = ""
        word, name = entry.word or word, entry.name or name
        if not word or ("sense" in columns.single and not (name or entry.gloss)):
            raise EntryError(f"no {'sense' if word else 'word'}; fill in its cell", place)
        # A cell that was escaped, or a word that says how its capitals count, is no slip.
        exact = bool(entry.match_case) or any(
            cell.startswith("'\"") for cell in written[columns.single["word"] :][:1]
        )
        glossary.add(entry._replace(word=word, name=name, exact=exact), *further)


def _implied_header(table: Table) -> tuple[Row, list[Row]]:
    """Headings for a table that lacks known ones, and its rows of entries."""
    start = next((at for at, (_, cells) in enumerate(table.rows) if any(cells[1:])), 0)
    rows = table.rows[start:]
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in rows)
    width = max(at for _, cells in rows for at, cell in enumerate(cells, 1) if cell) - margin
    place = rows[0][0]
    if counted := _without_counts(rows, margin, width, table.titled):
        return counted
    first, *rest = ([*cells[margin:], "", ""][: max(width, 2)] for _, cells in rows)
    spelled = expands(*first[:2]) or expands(*first[1::-1])
    fields = [field_of(cell) for cell in first]
    is_brief = all(cell.count(" ") < 4 for cell in first) and not is_acronym(first[0])
    if rest and not spelled and (table.titled or (any(fields) and is_brief)):
        if width > 2:
            return rows[0], rows[1:]
        rows, body = rows[1:], rest
    elif rest and not spelled and _stands_out(first, rest):
        raise EntryError(
            f"{quoted(', '.join(first))} may be a header or an entry; if it is a header, rename "
            f'its columns "term" and "definition", and if not, {_ADD_HEADER}',
            place,
        )
    else:
        body, fields = [first, *rest], [None]
    names = _headings([cells for cells in body if cells[0] and cells[1]], width, fields[0])
    if names is None:
        raise EntryError(f"no header; {_ADD_HEADER}", place)
    return (place, [""] * margin + names), rows


def _without_counts(
    rows: list[Row], margin: int, width: int, titled: bool
) -> tuple[Row, list[Row]] | None:
    """`_implied_header`, if one of three or more columns is all numbers."""
    for at in range(margin, margin + width) if width > 2 and not titled else ():
        column = [cells[at] for _, cells in rows if cells[at:] and cells[at]]
        if column and all(number_in(cell) is not None for cell in column):
            others = [(place, [*cells[:at], *cells[at + 1 :]]) for place, cells in rows]
            if not all(any(cells) for _, cells in others):
                return None
            (place, names), kept = _implied_header(Table(others))
            names = [*names[:at], "count", *names[at:]]
            return (place, names), rows[len(rows) - len(kept) :]
    return None


def _headings(body: list[list[str]], width: int, first_field: str | None) -> list[str] | None:
    if not body or mostly(cells[0].isdigit() and len(cells[0]) < 3 for cells in body):
        return None
    if width == 2:
        if first_field in ("gloss", "expansion") or mostly(spells(b, a) for a, b in body):
            return ["definition", "term"]
        return ["term", "definition"] if mostly(a.count(" ") < 4 for a, _ in body) else None
    if width == 3 and mostly(spells(a, b) for a, b, _ in body):
        further = any(spells(a, c) for a, _, c in body)
        return ["term", "meaning 1", "meaning 2"] if further else ["term", "expansion", "gloss"]
    return None


def _stands_out(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a row looks like headings that are not known, by how it differs from the others."""
    if any(cell.count(" ") > 1 or cell[:1].islower() for cell in first) or is_acronym(first[0]):
        return False
    words, meanings = [cells[0] for cells in rest], [cells[1] for cells in rest]
    return (
        mostly(map(is_acronym, words))
        or (first[0].istitle() and all(word[:1].islower() for word in words))
        or (" " not in first[1] and median(map(len, meanings)) > 3 * len(first[1]))
    )
