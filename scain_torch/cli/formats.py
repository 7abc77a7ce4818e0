"""The formats that `scain track` writes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from scain_torch.cli.terminal import News, belief_lines, turn_line
from scain_torch.dialogue.channel import Voice
from scain_torch.errors import printable
from scain_torch.files.cells import csv_lines

if TYPE_CHECKING:
    from scain_torch.tracking.rows import Rows
    from scain_torch.tracking.stream import Tracked


class Format(NamedTuple):
    suffix: str
    write: Callable[[Rows, Iterable[Tracked]], Iterator[str]]
    """Yields each piece's text before it asks for the next; html waits for a conversation's end."""
    mentions: bool = True
    others: Mapping[str, Callable[[Rows, Iterable[Tracked]], Iterator[str]]] = MappingProxyType({})
    """What writes it instead, for a file with this suffix."""


def _table(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    news, voice = dict[Voice, News](), Voice()
    for piece in pieces:
        conversation, lines = piece.conversation, []
        if piece.first_turn == 0 and conversation.turns:
            news, voice, lines = {}, Voice(), [f"\n{printable(conversation.id)}\n"]
        for row, turn in zip(results.of(piece), conversation.turns, strict=True):
            named = [*(each["word"] for each in row["mentions"]), *(turn.stated or ())]
            voice = voice if turn.own else Voice(turn.thread, turn.name)
            # What a speaker has merely overheard was shown where it was said.
            theirs = news.setdefault(voice, News(only_named=voice != Voice()))
            lines += [
                turn_line(row["turn"], turn.own, turn.text, turn.name, turn.thread),
                belief_lines(theirs.of(row["words"], named), row.get("why")),
            ]
        yield "".join(lines)


def _json_lines(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    return map(results.lines, pieces)


def _mentions(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    from scain_torch.review.mentions import MentionRow, mention_rows

    yield ",".join(MentionRow._fields) + "\n"
    for piece in pieces:
        yield csv_lines(mention_rows(results, piece))


def _review(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    from scain_torch.review.mentions import MentionRow, by_worth, mention_rows

    rows = by_worth(row for piece in pieces for row in mention_rows(results, piece))
    yield ",".join([*MentionRow._fields, "correct"]) + "\n"
    yield csv_lines((*row, "") for row in rows)


def _summary(results: Rows, pieces: Iterable[Tracked], suffix: str = "") -> Iterator[str]:
    from scain_torch.review import layouts
    from scain_torch.review.summary import SummaryRow, summarise

    summary = summarise(results, pieces)
    if suffix == ".csv":
        yield ",".join(SummaryRow._fields) + "\n" + csv_lines(summary.rows)
    else:
        yield from layouts.page(summary) if suffix else [layouts.screen(summary)]


def _html(results: Rows, pieces: Iterable[Tracked]) -> Iterator[str]:
    from scain_torch.web.document import saved_page
    from scain_torch.web.replay import views

    return saved_page(views(results, pieces))


FORMATS = {
    "table": Format(".txt", _table),
    "jsonl": Format(".jsonl", _json_lines, mentions=False),
    "mentions": Format(".csv", _mentions),
    "html": Format(".html", _html, mentions=False),
    "review": Format(".csv", _review),
    "summary": Format(
        ".txt",
        _summary,
        others={suffix: partial(_summary, suffix=suffix) for suffix in (".csv", ".html", ".htm")},
    ),
}
