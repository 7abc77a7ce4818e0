"""The tables of a page in Markdown, MediaWiki or Confluence markup."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

from scain_torch.files.decoding import Line
from scain_torch.glossary.markup import plain_text
from scain_torch.glossary.rows import Row, Table

_RULE = re.compile(r"[\s|+:]*[-=][-=\s|+:]*")
# A bar within a link, a template or code, or behind a backslash, parts no cells.
_KEPT = r"\\.|\[\[[^\[\]]*\]\]|\{\{[^{}]*\}\}|`[^`]*`"
_BAR = re.compile(rf"{_KEPT}|(\|)")
_CONFLUENCE_BAR = re.compile(rf"{_KEPT}|\[[^\[\]]*\]|(\|\|?)")
_WIKI_BAR = re.compile(rf"{_KEPT}|(\|\||!!)")
_ATTRIBUTES = re.compile(r"""\s*(?:[\w-]+\s*=\s*(?:"[^"]*"|'[^']*'|[^\s|"']+)\s*)+\|""")
_SPAN = re.compile(r"(row|col)span\W+(\d{1,3})")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)


def page_lines(lines: list[Line]) -> list[Line]:
    """`lines` less front matter, comments and code fences."""
    ends = [index for index, (_, text) in enumerate(lines) if text.rstrip() == "---"]
    if ends[1:] and ends[0] == 0 and any(text.strip() for _, text in lines[ends[1] + 1 :]):
        lines = lines[ends[1] + 1 :]
    page = "\n".join("" if text.startswith("```") else text for _, text in lines)
    page = page.replace("\xa0", " ")
    texts = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), page).split("\n")
    return [(number, text) for (number, _), text in zip(lines, texts, strict=True)]


def page_tables(lines: list[Line]) -> tuple[list[Table], list[Line]]:
    """The page's tables, and its other lines."""
    tables, others, rest = [], [], []
    source = iter(lines)
    for line in source:
        if line[1].lstrip(" :").startswith("{|"):
            tables.append(_wiki_table(source))
            line = line[0], ""
        rest.append(line)
    for has_bars, group in groupby(
        rest, lambda line: "|" in line[1] or line[1][:2] in ("+-", "+=")
    ):
        block = list(group)
        if has_bars and (table := _bar_table(block)):
            tables.append(table)
        else:
            others += block
    return [table for table in tables if table.rows], others


def _bar_table(block: list[Line]) -> Table | None:
    ruled = [index for index, (_, text) in enumerate(block) if _RULE.fullmatch(text)]
    if not (ruled or all(text.lstrip().startswith("|") for _, text in block)):
        return None
    is_confluence = not ruled and block[0][1].lstrip().startswith("||")
    rows: list[Row] = []
    for number, text in block[max(ruled[0] - 1, 0) if ruled else 0 :]:
        cells = _split(text.strip(), _CONFLUENCE_BAR if is_confluence else _BAR)
        cells = [plain_text(cell) for cell in cells[not cells[0] : len(cells) - (not cells[-1])]]
        if any(cells) and not _RULE.fullmatch(text):
            rows.append(((number,), cells))
    has_header = is_confluence or (ruled[:1] == [1] and rows[:1] and rows[0][0] == block[0][:1])
    return Table(rows, bool(has_header))


def _wiki_table(lines: Iterator[Line]) -> Table:
    written: list[tuple[int, list[str]]] = [(0, [])]
    marks = ""
    for number, line in lines:
        text = line.strip()
        if text.startswith("|}"):
            break
        if text.startswith("|-"):
            written.append((0, []))
        elif text.startswith(("|", "!")) and not text.startswith("|+"):
            first, cells = written[-1]
            written[-1] = first or number, cells + _split(text[1:], _WIKI_BAR)
            marks += text[0]
        elif written[-1][1]:
            written[-1][1][-1] += f"\n{text}"
    rows: list[Row] = []
    spans: dict[int, tuple[int, str]] = {}  # For a column: the last row of a tall cell, its text.
    for index, (number, cells) in enumerate(row for row in written if row[1]):
        row: list[str] = []
        for cell in cells:
            while spans.get(len(row), (-1, ""))[0] >= index:
                row.append(spans[len(row)][1])
            attributes = found[0] if (found := _ATTRIBUTES.match(cell)) else ""
            sizes = {kind: int(size) for kind, size in _SPAN.findall(attributes)}
            text = plain_text(cell[len(attributes) :])
            spans[len(row)] = index + sizes.get("row", 1) - 1, text
            row += [text, *[""] * (min(sizes.get("col", 1), 20) - 1)]
        if any(row):
            rows.append(((number,), row))
    return Table(rows, marks.startswith("!") and len(rows) > 1)


def _split(text: str, bars: re.Pattern[str]) -> list[str]:
    cuts = [at for found in bars.finditer(text) if found[1] for at in found.span()]
    edges = [0, *cuts, len(text)]
    return [text[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
