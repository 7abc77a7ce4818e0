"""What people see. Users' text is never given to rich, so it cannot be taken for markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager

from rich.cells import cell_len

from scain_torch.errors import printable

_BAR = 20
_MOVED = 0.1
_MOST_SENSES = 6
_INDENT = " " * 12


def progress_bar(title: str, shown: bool = True) -> AbstractContextManager[Callable[[float], None]]:
    """Yields a function that sets the share done of a bar on standard error."""
    return _bar(title, "{task.percentage:>3.0f}%", 1, shown)


def counter(
    title: str, unit: str, shown: bool = True
) -> AbstractContextManager[Callable[[float], None]]:
    """The same for a count, whose end is not known."""
    return _bar(title, f"{{task.completed:,.0f}} {unit}", None, shown)


@contextmanager
def _bar(
    title: str, done: str, total: int | None, shown: bool
) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn(done)
    console = Console(stderr=True, quiet=not shown)
    bar = Progress(*columns, TimeElapsedColumn(), console=console, redirect_stdout=False)
    task = bar.add_task(printable(title), total=total)

    def show(done: float) -> None:
        bar.start()  # Not before, so that an error in the input comes alone.
        bar.update(task, completed=done)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


class News:
    """Picks, turn by turn, the beliefs that a reader does not know yet."""

    def __init__(self, only_named: bool = False) -> None:
        """With `only_named`, a word is no news until a turn has named it."""
        self._shown: dict[str, Mapping[str, float]] = {}
        self._only_named = only_named

    def of(
        self, beliefs: Mapping[str, Mapping[str, float]], named: Collection[str] = ()
    ) -> dict[str, Mapping[str, float]]:
        """The words `named`, and those that have moved since they were last shown."""
        news = {w: now for w, now in beliefs.items() if w in named or self._moved(w, now)}
        self._shown |= news
        return news

    def _moved(self, word: str, now: Mapping[str, float]) -> bool:
        before = self._shown.get(word, {})
        if before == now or (self._only_named and not before):
            return False
        if before.keys() != now.keys() or now[_leader(before)] < max(now.values()) - _MOVED:
            return True
        return any(abs(now[sense] - before[sense]) >= _MOVED for sense in now)


def _leader(belief: Mapping[str, float]) -> str:
    return max(belief, key=belief.__getitem__)


def turn_line(
    number: int, own: bool, text: str | Sequence[str], name: str | None, thread: str | None
) -> str:
    spoken = text if isinstance(text, str) else " ".join(text)
    who = (name or ("self" if own else "other")) + (f" [{thread}]" if thread else "")
    return f"{number:>3}  {printable(who):<5}  {printable(spoken)}\n"


def belief_lines(
    beliefs: Mapping[str, Mapping[str, float]], reasons: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Each word's likeliest senses, in the inventory's order, with confidence bars."""
    rows = []
    for word, belief in beliefs.items():
        likeliest = sorted(belief, key=belief.__getitem__, reverse=True)[:_MOST_SENSES]
        for sense in (sense for sense in belief if sense in likeliest):
            why = (reasons or {}).get(word) if sense == likeliest[0] else None
            note = f"  <- {printable(', '.join(why))}" if why else ""
            rows.append((printable(word), printable(sense), belief[sense], note))
            word = ""
    widths = [max((cell_len(str(row[column])) for row in rows), default=0) for column in (0, 1)]
    full, empty = "█░" if (sys.stdout.encoding or "").lower().startswith("utf") else "#."
    lines = []
    for word, sense, confidence, note in rows:
        names = (
            text + " " * (width - cell_len(text))
            for text, width in zip((word, sense), widths, strict=True)
        )
        bar = (full * round(confidence * _BAR)).ljust(_BAR, empty)
        lines.append(f"{_INDENT}{'  '.join(names)}  {bar}  {confidence:.2f}{note}\n")
    return "".join(lines)
