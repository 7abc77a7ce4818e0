"""What a live tracker remembers of its turns, and what that says in hindsight."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scain_torch.conversation import Text
from scain_torch.storage.records import RULED_OUT, Array, Record
from scain_torch.tracking.outcome import Beliefs, in_filter_order, named

_MOST_EXAMPLES = 50
REMEMBERED_TURNS = 1000


def smooth(
    records: Sequence[Record], word: str, now: Sequence[float]
) -> Iterator[tuple[Record, list[float]]]:
    """The chance of each sense [1 + S] at each turn, the latest first, given that it is `now`.

    A model that records no beliefs never changes a particle's sense: its past is as its present.
    """
    smoothed = np.array(now)
    kept: Array = np.ones(len(now))
    for record in reversed(records):
        if word not in record.tracked:
            continue
        slot = record.tracked.index(word)
        if record.belief is not None:
            logs = record.belief[slot, : len(now)].astype(np.float64)
            # A sense that was ruled out then can only have come by a change.
            stayed = smoothed * kept * (logs > RULED_OUT)
            # Before a change, the sense was whatever the turns up to then suggested.
            smoothed = stayed + max(1 - stayed.sum(), 0) * np.exp(logs)
            smoothed /= smoothed.sum()
        kept = np.ones(len(now)) if record.kept is None else record.kept[slot, : len(now)]
        yield record, smoothed.tolist()


def held_since(
    records: Sequence[Record], word: str, sense: int, senses: int
) -> list[tuple[Record, float]]:
    """Each turn, oldest first, with the chance that `sense` held then if it holds now."""
    turns = smooth(records, word, np.eye(senses)[sense].tolist())
    return [(record, chances[sense]) for record, chances in turns][::-1]


def in_hindsight(records: Sequence[Record], beliefs: Sequence[Beliefs]) -> list[Beliefs]:
    """The beliefs of consecutive turns, each revised by all the later ones."""
    revised = [dict(turn) for turn in beliefs]
    places = {id(record): place for place, record in enumerate(records)}
    for word, belief in (beliefs[-1] if beliefs else {}).items():
        for record, chances in smooth(records, word, in_filter_order(belief)):
            revised[places[id(record)]][word] = named(list(belief)[:-1], chances)
    return revised


def last_mention(records: Sequence[Record], word: str) -> tuple[Text | None, str | None]:
    """The last turn that mentioned `word`, and the last sense told for it since, between turns."""
    told = None
    for record in reversed(records):
        if word in record.mentioned:
            return record.text, told
        if told is None and not record.text:
            told = record.stated.get(word)
    return None, None


def example_texts(turns: Sequence[tuple[Record, float]]) -> list[str]:
    """The latest turns that had something to say."""
    texts = (record.text for record, _ in turns if record.heard)
    joined = (text if isinstance(text, str) else " ".join(text) for text in texts)
    return list(dict.fromkeys(joined))[-_MOST_EXAMPLES:]


def with_new_named(record: Record, word: str, sense: int) -> Record:
    """The record as if `<new>` had always been the sense at place `sense`."""
    if word not in record.tracked or record.belief is None:
        return record
    slot, more = record.tracked.index(word), (0, max(sense + 1 - record.belief.shape[1], 0))

    def renamed(values: Array | None, padding: float = 0) -> Array | None:
        if values is not None:
            values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [more], constant_values=padding)
            values[..., slot, sense] = values[..., slot, 0]
        return values

    belief = renamed(record.belief, -np.inf)
    assert belief is not None
    belief[slot, 0] = -np.inf
    return replace(
        record, belief=belief, evidence=renamed(record.evidence), kept=renamed(record.kept)
    )
