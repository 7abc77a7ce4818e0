"""`scain track`."""

from __future__ import annotations

import gc
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from scain_torch.cli.job import EXAMPLE, Job
from scain_torch.cli.terminal import belief_lines, turn_line, warn
from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.conversations import is_live, read_conversations
from scain_torch.files.reporting import Report
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import Inventory

if TYPE_CHECKING:
    from scain_torch.tracking.beliefs import Beliefs
    from scain_torch.tracking.stream import Tracked


def track(job: Job) -> None:
    settings = job.settings
    if settings.format not in ("table", "jsonl"):
        raise ScainError(f"format {quoted(settings.format)} is unknown; choose table or jsonl")
    source, inventory = _source(job)
    live = is_live(source)
    if live and settings.hindsight:
        raise ScainError("hindsight needs a conversation's end; give a file, not a stream")
    skipped = [Path(path).expanduser() for path in (settings.senses, settings.fitted) if path]
    conversations = read_conversations(source, settings.reading, warn, exclude=skipped)
    if settings.word is not None:
        conversations = (replace(each, word=settings.word) for each in conversations)
    if not live:
        conversations = _opened(conversations)

    from scain_torch.experiments import plots
    from scain_torch.tracking.stream import track_stream

    if settings.plot is not None:
        plots.check_can_plot(settings.plot)
    engine = job.engine(inventory)
    gc.freeze()  # Or each full collection would walk all of torch and the dictionaries.
    results = track_stream(
        engine,
        conversations,
        live=live,
        record=settings.explain or settings.hindsight,
        reject=Report(warn, settings.skip_bad).reject,
    )
    first_id: str | None = None
    plotted: list[Beliefs] = []
    for tracked in results:
        sys.stdout.write(_text(tracked, job, engine.config))
        if live:
            sys.stdout.flush()
        if first_id is None and any(legend.words for legend in tracked.outcome.legends[-1:]):
            first_id = tracked.conversation.id
        if settings.plot is not None and tracked.conversation.id == first_id:
            plotted += _beliefs(tracked, job, engine.config)
    if settings.plot is not None:
        plots.plot_beliefs(first_id or "", plotted, settings.plot)


def _source(job: Job) -> tuple[str, Inventory]:
    settings = job.settings
    if settings.input is None and settings.senses is None:
        return str(EXAMPLE / "chat.jsonl"), Inventory.load(EXAMPLE / "senses.json")
    if settings.input is None and sys.stdin.isatty():
        raise ScainError("FILE is missing; name one, or - to type turns (see scain track --help)")
    return settings.input or "-", job.inventory()


def _opened(conversations: Iterator[Conversation]) -> Iterator[Conversation]:
    """Read one ahead, so that a bad file is reported before the slow start-up."""
    return chain(list(islice(conversations, 1)), conversations)


def _beliefs(tracked: Tracked, job: Job, config: ModelConfig) -> list[Beliefs]:
    from scain_torch.tracking.history import in_hindsight

    beliefs = tracked.outcome.beliefs()
    if job.settings.hindsight:
        return in_hindsight(tracked.outcome.records, beliefs, config)
    return beliefs


def _text(tracked: Tracked, job: Job, config: ModelConfig) -> str:
    from scain_torch.tracking.history import turn_reasons

    settings, (conversation, first, outcome) = job.settings, tracked
    if settings.format == "jsonl" and not outcome.records:
        head = f'{{"id": {json.dumps(conversation.id)}, "turn": '
        turns = enumerate(zip(outcome.legends, outcome.values, strict=True), first)
        return "".join(
            [
                f'{head}{turn}, "words": {legend.template.format(*values.tolist())}}}\n'
                for turn, (legend, values) in turns
            ]
        )
    lines = []
    if settings.format == "table" and first == 0 and conversation.turns:
        lines.append(f"\n{printable(conversation.id)}\n")
    for index, beliefs in enumerate(_beliefs(tracked, job, config)):
        reasons = turn_reasons(outcome.records[index], beliefs) if settings.explain else None
        if settings.format == "jsonl":
            line = {"id": conversation.id, "turn": first + index, "words": beliefs}
            lines.append(json.dumps(line if reasons is None else line | {"why": reasons}) + "\n")
        else:
            turn = conversation.turns[index]
            listening = {word: beliefs[word] for word in outcome.legends[index].words}
            lines += [
                turn_line(first + index, turn.own, turn.text),
                belief_lines(listening, reasons),
            ]
    return "".join(lines)
