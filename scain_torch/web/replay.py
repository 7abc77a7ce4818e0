"""Tracked conversations, as the page shows them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from scain_torch.tracking.progress import begin
from scain_torch.tracking.rows import Rows
from scain_torch.tracking.stream import Tracked
from scain_torch.tracking.tracker import Tracker
from scain_torch.web.timeline import Timeline


def views(results: Rows, pieces: Iterable[Tracked]) -> Iterator[dict[str, Any]]:
    """A batch keeps no context between its turns, so the map needs them taken again one by one."""
    engine, name, timeline = results.engine, "", None
    for piece in pieces:
        conversation = piece.conversation
        if timeline is None or conversation.id != name or piece.first_turn == 0:
            if timeline is not None:
                yield {"id": name, **timeline.view()}
            progress = begin(engine.inventory, conversation.word)
            name, timeline = conversation.id, Timeline(Tracker._running(engine, progress))
        for turn, row in zip(conversation.turns, results.of(piece), strict=True):
            timeline.take(turn)
            # The curves are the rows of any other format, in hindsight if that was asked for.
            timeline.revise(row["words"])
    if timeline is not None:
        yield {"id": name, **timeline.view()}
