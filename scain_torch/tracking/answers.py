"""A tracker's own questions and their answers, as the filter is to take them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from scain_torch.conversation import Utterance
from scain_torch.dialogue.questions import recognise
from scain_torch.dialogue.replies import read_reply
from scain_torch.inventory import Inventory
from scain_torch.storage.trackers import Record
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.progress import Progress

Asked = tuple[str, str]
"""The word and the sense of a question."""


def as_taken(
    turns: Sequence[Utterance], asked: Asked | None, progress: Progress, engine: Engine
) -> tuple[list[Utterance], Asked | None]:
    """A question becomes a silent turn, and its answer states or denies a sense.

    `asked` is the question that awaits an answer. It is returned as it stands after these turns.
    """
    taken = []
    for turn in turns:
        if turn.text and turn.own:
            asked = recognise(turn.text, progress.inventory, engine.vectors.language.code)
        if turn.text and asked and progress.only in (None, asked[0]):
            # The gloss in a question is no evidence for its sense.
            silent = replace(turn, text="")
            taken.append(silent if turn.own else _answer(turn, asked, progress.inventory, engine))
        else:
            taken.append(turn)
        if turn.text and not turn.own:
            asked = None
    return taken, asked


def denied_between(before: Record | None, record: Record, inventory: Inventory) -> dict[str, str]:
    """The known senses that a `deny` ruled out. They are not remembered, but the beliefs are."""
    if record.text or record.stated or record.belief is None:
        return {}
    denied = {}
    for word, now in zip(record.tracked, np.isneginf(record.belief).tolist(), strict=False):
        then = []
        if before and before.belief is not None and word in before.tracked:
            then = np.isneginf(before.belief[before.tracked.index(word)]).tolist()
        for place, sense in enumerate(inventory[word], 1):
            if any(now[place : place + 1]) and not any(then[place : place + 1]):
                denied[word] = sense
    return denied


def _answer(turn: Utterance, asked: Asked, inventory: Inventory, engine: Engine) -> Utterance:
    word, sense = asked
    given, vectors = turn.stated or {}, engine.vectors
    parts = turn.text if isinstance(turn.text, tuple) else (turn.text,)
    if not (isinstance(given, Mapping) and all(isinstance(part, str) for part in parts)):
        return turn  # For the engine to refuse.
    text = vectors.language.joined(turn.text)
    with engine.vocabulary.lock:
        reply = read_reply(text, word, sense, inventory[word], vectors, engine.vocabulary.general)
    rest = "" if reply.bare else turn.text
    if any(inventory.find(str(each)) == word for each in given):
        return replace(turn, text=rest)  # What the caller states is surer.
    if reply.stated is not None:
        return replace(turn, text=rest, stated={**given, word: reply.stated})
    if reply.denied is not None:
        return replace(turn, text=rest, denied={**(turn.denied or {}), word: reply.denied})
    return turn
