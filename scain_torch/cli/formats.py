"""The formats that `scain track` writes."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from scain_torch.cli.terminal import News, belief_lines, turn_line
from scain_torch.errors import printable
from scain_torch.files.cells import exact_cell

if TYPE_CHECKING:
    from scain_torch.tracking.rows import Rows
    from scain_torch.tracking.stream import Tracked

_COLUMNS = "conversation,turn,speaker,word,text,start,end,sense,confidence\n"


class Format(NamedTuple):
    suffix: str
    write: Callable[[Rows, Iterable[Tracked]], Iterator[str]]
    """Yields each piece's text before it asks for the next; html waits for a conversation's end."""
    mentions: bool = True


def _table(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    news = News()
    for piece in pieces:
        conversation, lines = piece.conversation, []
        if piece.first_turn == 0 and conversation.turns:
            news, lines = News(), [f"\n{printable(conversation.id)}\n"]
        for row, turn in zip(results.of(piece), conversation.turns, strict=True):
            named = [*(each["word"] for each in row["mentions"]), *(turn.stated or ())]
            lines += [
                turn_line(row["turn"], turn.own, turn.text),
                belief_lines(news.of(row["words"], named), row.get("why")),
            ]
        yield "".join(lines)


def _json_lines(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    return map(results.lines, pieces)


def _mentions(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    yield _COLUMNS
    for piece in pieces:
        text = io.StringIO()
        # Excel in some countries splits on semicolons, which would free a formula from a bare cell.
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row, turn in zip(results.of(piece), piece.conversation.turns, strict=True):
            where = row["id"], row["turn"], "self" if turn.own else "other"
            for mention in row["mentions"]:
                cells = (
                    *where,
                    *(mention | {"confidence": round(mention["confidence"], 4)}).values(),
                )
                writer.writerow(exact_cell(c) if isinstance(c, str) else c for c in cells)
        yield text.getvalue()


def _html(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    from scain_torch.web.document import saved_page
    from scain_torch.web.replay import views

    return saved_page(views(results, pieces))


FORMATS = {
    "table": Format(".txt", _table),
    "jsonl": Format(".jsonl", _json_lines, mentions=False),
    "mentions": Format(".csv", _mentions),
    "html": Format(".html", _html, mentions=False),
}
