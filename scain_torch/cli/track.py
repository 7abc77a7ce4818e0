"""`scain track`."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from scain_torch.cli.formats import FORMATS
from scain_torch.cli.job import EXAMPLE, Job
from scain_torch.cli.output import checked_out, writing
from scain_torch.errors import ScainError, quoted
from scain_torch.files.conversations import is_live, read_conversations
from scain_torch.inventory import Inventory

if TYPE_CHECKING:
    from scain_torch.tracking.rows import Row, Rows
    from scain_torch.tracking.stream import Tracked

_OBJECTS_A_COLLECTION = 1_000_000
"""A batch's turns live until it is written, and make no cycle to collect."""


def track(job: Job) -> None:
    settings, form = job.settings, _format(job)
    source, inventory = _source(job)
    live, out = is_live(source), _out(job, form, source)
    others = (settings.senses, settings.fitted, settings.out, out)
    skipped = [Path(path).expanduser() for path in others if path]
    conversations = read_conversations(source, settings.reading, exclude=skipped)
    if not live:
        # One is read ahead, so that a bad file is reported before the slow start-up.
        conversations = chain(list(islice(conversations, 1)), conversations)

    from scain_torch.experiments import plots
    from scain_torch.tracking import rows

    if settings.plot is not None:
        plots.check_can_plot(settings.plot)
    keys = ("word", "explain", "hindsight", "shards", "shard", "skip_bad")
    options = {key: getattr(settings, key) for key in keys} | job.running()
    results = rows.track(
        conversations, inventory, live=live, mentions=FORMATS[form].mentions, **options
    )
    gc.freeze()  # Or each full collection would walk all of torch and the dictionaries.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    plotted: list[Row] = []
    pieces = results.pieces if settings.plot is None else _noting_first(results, plotted)
    write = FORMATS[form].others.get(out.suffix.lower() if out else "", FORMATS[form].write)
    with writing(out, is_data=FORMATS[form].suffix != ".txt") as output:
        for text in write(results, pieces):
            output.write(text)
            if live:
                output.flush()
    if settings.plot is not None:
        title = plotted[0]["id"] if plotted else ""
        plots.plot_beliefs(title, [row["words"] for row in plotted], settings.plot)


def _noting_first(results: Rows, rows: list[Row]) -> Iterator[Tracked]:
    """The pieces. `rows` gains those of the first conversation that tracks a word."""
    for piece in results.pieces:
        tracks = any(legend.words for legend in piece.outcome.legends[-1:])
        if piece.conversation.id == rows[0]["id"] if rows else tracks:
            rows += results.of(piece)
        yield piece


def _format(job: Job) -> str:
    """A file gets the format that its name suggests, or else the one for programs."""
    settings = job.settings
    if settings.format not in FORMATS:
        choices = ", ".join(FORMATS)
        raise ScainError(f"format {quoted(settings.format)} is unknown; choose {choices}")
    if settings.out is None or "format" in job.given:
        return settings.format
    suffix = Path(settings.out).suffix.lower()
    return next((form for form, usual in FORMATS.items() if usual.suffix == suffix), "jsonl")


def _source(job: Job) -> tuple[str, Inventory]:
    settings = job.settings
    if settings.input is None and settings.senses is None:
        return str(EXAMPLE / "chat.jsonl"), Inventory.load(EXAMPLE / "senses.json")
    if settings.input is None and sys.stdin.isatty():
        raise ScainError("FILE is missing; name one, or - to type turns (see scain track --help)")
    return settings.input or "-", job.inventory()


def _out(job: Job, form: str, source: str) -> Path | None:
    """The file to write. In a folder, each shard has a name of its own."""
    settings = job.settings
    if settings.out is None:
        return None
    path = job.folder if job.sweeping and job.folder else Path(settings.out).expanduser()
    if path.is_dir() or settings.out.endswith(("/", os.sep)):
        shard = f"-{settings.shard}-of-{settings.shards}" * (settings.shards > 1)
        path /= f"beliefs{shard}{FORMATS[form].suffix}"
    return checked_out(path, source, settings.senses, settings.fitted)
