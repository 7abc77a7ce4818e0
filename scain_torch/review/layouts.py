"""A summary for one screen, and as a page."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len, set_cell_size

from scain_torch.errors import printable
from scain_torch.inventory import NEW
from scain_torch.review import summary as kinds
from scain_torch.review.summary import Summary, SummaryRow

_TITLES = {
    kinds.AMBIGUOUS: "Used in more than one sense",
    kinds.UNLISTED_SENSE: f"Used in a sense that the glossary lacks ({NEW})",
    kinds.UNLISTED_TERM: "Not in the glossary",
    kinds.UNCLEAR: "Too little said to tell the sense",
    kinds.PLAIN: "Used in one sense",
}
_LINES, _WIDTH = 28, 100
_WIDEST_WORD, _WIDEST_SENSE = 14, 30
_SENSES_SHOWN = 3
_STYLE = (
    ":root{color-scheme:light dark}body{font:15px/1.45 system-ui,sans-serif;margin:1em auto;"
    "max-width:1100px;padding:0 1em}table{border-collapse:collapse;width:100%}th{text-align:left}"
    "td,th{border-top:1px solid #8884;padding:3px 8px;vertical-align:top;overflow-wrap:anywhere}"
    "td:last-child{width:55%}"
)

_Word = list[SummaryRow]


def screen(summary: Summary) -> str:
    sections, shown = _sections(summary), _fitted(_sections(summary))
    rows = [row for words in shown.values() for word in words for row in word]
    word_width = min(max((cell_len(row.word) for row in rows), default=0), _WIDEST_WORD)
    sense_width = min(max((cell_len(row.sense) for row in rows), default=0), _WIDEST_SENSE)
    lines = [_headline(summary)]
    for kind, words in sections.items():
        some = f" (the first {len(shown[kind])} of {len(words):,})" * (
            len(shown[kind]) < len(words)
        )
        lines += ["", _TITLES[kind] + some]
        for word in shown[kind]:
            for place, row in enumerate(word):
                names = _cut("" if place else row.word, word_width), _cut(row.sense, sense_width)
                start = f"  {'  '.join(names)}{row.mentions:>6,}x {_percent(row):>4}  "
                lines.append(start + _cut(_near(row), _WIDTH - cell_len(start)).rstrip())
    if len(rows) < len(summary.rows):
        lines += ["", "For all of them, add out=summary.csv or out=summary.html"]
    return "\n".join(lines) + "\n"


def page(summary: Summary) -> Iterator[str]:
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    yield '<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>SCAIN summary</title>\n'
    yield f'<meta http-equiv="Content-Security-Policy" content="{policy}"><style>{_STYLE}</style>\n'
    yield f"<h1>Summary</h1><p>{_headline(summary)}</p>\n"
    for kind, words in _sections(summary).items():
        yield f"<h2>{html.escape(_TITLES[kind])} ({len(words):,})</h2>\n<table>"
        yield _table_row("th", ["Word", "Sense", "Mentions", "Confidence", "Example"])
        for row in (row for word in words for row in word):
            yield _table_row("td", [*row[:3], _percent(row), row.example])
        yield "</table>\n"


def _headline(summary: Summary) -> str:
    rows = [row for row in summary.rows if row.kind != kinds.UNLISTED_TERM]
    used, mentions = len({row.word for row in rows}), sum(row.mentions for row in rows)
    return (
        f"{summary.turns:,} turns mention {used:,} of the glossary's {summary.words:,} words, "
        f"{mentions:,} times. Each sense has its count and mean confidence."
    )


def _sections(summary: Summary) -> dict[str, list[_Word]]:
    return {
        kind: [list(word) for _, word in groupby(rows, lambda row: row.word)]
        for kind, rows in groupby(summary.rows, lambda row: row.kind)
    }


def _fitted(sections: dict[str, list[_Word]]) -> dict[str, list[_Word]]:
    """The sections take turns at the screen's lines, and the last two get what is left."""
    shown: dict[str, list[_Word]] = {kind: [] for kind in sections}
    queue = [
        (kind in (kinds.UNCLEAR, kinds.PLAIN) and place > 0, place, kind, word)
        for kind, words in sections.items()
        for place, word in enumerate(words[:_LINES])
    ]
    room = _LINES - 2 * len(sections)
    for *_, kind, word in sorted(queue, key=lambda each: each[:2]):
        if (room := room - len(word[:_SENSES_SHOWN])) < 0 and shown[kind]:
            break
        shown[kind].append(word[:_SENSES_SHOWN])
    return shown


def _percent(row: SummaryRow) -> str:
    return row.confidence if isinstance(row.confidence, str) else f"{row.confidence:.0%}"


def _near(row: SummaryRow) -> str:
    """The example from shortly before its word."""
    start = row.example.lower().find(row.word.lower()) - _WIDTH // 5
    space = row.example.find(" ", start) if start > 0 else -1
    return row.example if space < 0 else "…" + row.example[space + 1 :]


def _cut(text: str, width: int) -> str:
    text = printable(text)
    return set_cell_size(
        text if cell_len(text) <= width else set_cell_size(text, width - 1) + "…", width
    )


def _table_row(tag: str, cells: Sequence[object]) -> str:
    texts = (html.escape(printable(str(cell))) for cell in cells)
    return "<tr>" + "".join(f'<{tag} dir="auto">{text}</{tag}>' for text in texts) + "</tr>\n"
