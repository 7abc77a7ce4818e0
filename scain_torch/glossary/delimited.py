"""An inventory as CSV or TSV: finding the delimiter, with or without a header, and writing one."""

from __future__ import annotations

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, quoted
from scain_torch.files.cells import exact_cell
from scain_torch.files.decoding import Line
from scain_torch.files.reporting import stop
from scain_torch.files.tables import HEADER_LINES, SEPARATOR_LINE, Header, read_rows
from scain_torch.glossary.headings import field_of, header_strength
from scain_torch.glossary.lines import SEPARATOR
from scain_torch.glossary.names import is_acronym, mostly
from scain_torch.glossary.rows import SAVED_HEADINGS, Table, header_index
from scain_torch.glossary.sense import MATCH_CASE
from scain_torch.spelling import name_key

_DELIMITERS = "\t,;|"
_FIRST_BREAK = re.compile(rf'(?:"[^"]*")?[^"]*?(?:(?P<cell>[\t,;|])|{SEPARATOR.pattern})')
_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def headed_table(lines: list[Line], name: str, strict: bool) -> Table | None:
    """The table under a known header. Unless `strict`, the file may as well be prose."""
    delimiters, lines = _declared(lines)
    head = [
        max(
            ((each, _cells(text, each)) for each in delimiters), key=lambda s: header_strength(s[1])
        )
        for _, text in lines[:HEADER_LINES]
    ]
    index = header_index([cells for _, cells in head])
    if index is None:
        return None
    delimiter, names = head[index]
    below = [text for _, text in lines[index + 1 : index + 20] if text.strip()]
    if not strict and below and 2 * sum(delimiter in text for text in below) < len(below):
        return None
    header = Header(lines[index][0], delimiter, names, 0)
    table = Table([((header.line,), names), *_rows(lines[index + 1 :], header, name).rows])
    _check_points(table, delimiter)
    return table


def bare_table(lines: list[Line], name: str, strict: bool) -> Table | None:
    """The table with no known header, if most lines break first at one delimiter."""
    delimiters, lines = _declared(lines)
    head = [text[:1000] for _, text in lines[:HEADER_LINES] if text.strip()]
    breaks = [_FIRST_BREAK.match(text.strip(" ").removeprefix("; ")) for text in head]
    votes = Counter("\t" if "\t" in b.string.strip() else b["cell"] for b in breaks if b)
    delimiter, count = next(iter(votes.most_common(1)), (None, 0))
    if len(delimiters) == 1:
        delimiter = delimiters
    elif delimiter is None or (not strict and 3 * count < 2 * len(head)):
        return None
    elif not strict and delimiter == "\t" and not any("\t" in text.strip() for text in head):
        return None  # The tabs only indent.
    elif not strict and delimiter in ",;" and _is_prose(head, delimiter):
        return None
    widths = Counter(len(_cells(text, delimiter)) for text in head)
    width = max(widths, key=lambda each: (each > 1, widths[each], -each), default=2)
    return _rows(lines, Header(0, delimiter, [""] * max(width, 2), 0), name)


def table_text(words: Mapping[str, Mapping[str, Any]], delimiter: str) -> str:
    """`Inventory.to_dict()` as a table that reads back exactly."""
    spellings = Counter(map(name_key, words))
    rows = []
    for word, entry in words.items():
        # Escaped, words that differ only in capitals are not taken for slips of each other.
        is_twin = spellings[name_key(word)] > 1
        word_cell = "'" + json.dumps(word, ensure_ascii=False) if is_twin else exact_cell(word)
        for name, sense in entry.items():
            for index, example in enumerate(
                [] if name == MATCH_CASE else sense.get("examples", [""])
            ):
                first = {} if index else sense
                cells = {"sense": name, "gloss": first.get("gloss", ""), "example": example}
                cells |= {"prior": str(first["prior"])} if "prior" in first else {}
                cells |= {MATCH_CASE: str(entry[MATCH_CASE]).lower()} if MATCH_CASE in entry else {}
                rows.append({"word": word_cell} | {k: exact_cell(v) for k, v in cells.items()})
    optional = [each for each in ("prior", MATCH_CASE) if any(each in row for row in rows)]
    text = io.StringIO()
    text.write("\ufeff")  # Without it, Excel reads UTF-8 as the local code page.
    # Excel in some countries splits on semicolons, which would free a formula from a bare cell.
    names = [*SAVED_HEADINGS, *optional]
    writer = csv.DictWriter(text, names, delimiter=delimiter, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _is_prose(lines: list[str], delimiter: str) -> bool:
    spaced = (text.partition(f"{delimiter} ") for text in lines)
    return mostly(
        rest and delimiter not in start and not is_acronym(start) for start, _, rest in spaced
    )


def _declared(lines: list[Line]) -> tuple[str, list[Line]]:
    for index, (_, text) in enumerate(lines[:HEADER_LINES]):
        if (found := SEPARATOR_LINE.fullmatch(text)) and found[1] not in '" ':
            return found[1], lines[index + 1 :]
    return _DELIMITERS, lines


def _cells(text: str, delimiter: str) -> list[str]:
    reader = csv.reader(
        [text[: limits.TURN_CHARACTERS]], delimiter=delimiter, skipinitialspace=True
    )
    cells = [cell.strip() for cell in next(reader, [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: list[Line], header: Header, name: str) -> Table:
    return Table(
        [((number,), cells) for number, cells in read_rows(iter(lines), header, name, stop)]
    )


def _check_points(table: Table, delimiter: str) -> None:
    """Where commas are decimal, spreadsheets separate by semicolons and write 1250 as 1.250."""
    fields = list(map(field_of, table.rows[0][1]))
    if "prior" not in fields:
        return
    column = fields.index("prior")
    priors = {place: cells[column] for place, cells in table.rows if cells[column:]}
    if delimiter == ";" or any("," in prior for prior in priors.values()):
        for place, prior in priors.items():
            if _THOUSANDS_POINT.fullmatch(prior):
                raise EntryError(
                    f"the prior {quoted(prior)} can be read in two ways; write "
                    f"{prior.replace('.', '')}, or {prior}0 if it is a fraction",
                    place,
                )
