"""From a caller's arguments to one turn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from numbers import Integral

from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError, quoted
from scain_torch.files.speakers import own_name
from scain_torch.inventory import Inventory
from scain_torch.text.tokens import check_not_sentences
from scain_torch.times import iso_time

Spoken = str | Sequence[str]
"""Text, or a list of words that are already split."""
Moment = str | datetime | float


def utterance(
    text: Spoken,
    own: bool,
    inventory: Inventory,
    stated: Mapping[str, str] | None = None,
    speaker: str | None = None,
    thread: str | None = None,
    time: Moment | None = None,
) -> Utterance:
    if isinstance(text, list | tuple):
        text = tuple(text)
        check_not_sentences(text, inventory)
    said = Utterance(text, own, dict(stated) if isinstance(stated, Mapping) else stated)  # type: ignore[arg-type]
    if speaker is not None:
        said.name = own_name(_label(speaker, "speaker")) or None
    if thread is not None:
        said.thread = _label(thread, "thread") or None
    if time is not None:
        said.time = iso_time(time)
        if said.time is None:
            raise ScainError(f"time is {quoted(time)}; give ISO 8601, like 2025-03-01T09:30:00")
    return said


def _label(value: object, field: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ScainError(f"{field} is {quoted(repr(value), 40)}; give text or a whole number")
    return str(value).strip()
