"""A tracker's own questions and their answers, as the filter is to take them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from scain_torch.conversation import Utterance
from scain_torch.dialogue.questions import recognise
from scain_torch.dialogue.replies import read_reply
from scain_torch.dialogue.turn import Routed
from scain_torch.inventory import Inventory
from scain_torch.text.vocabulary import Vocabulary

Asked = tuple[str, str]
"""The word and the sense of a question."""


def as_taken(
    turns: Sequence[Utterance],
    asked: Asked | None,
    inventory: Inventory,
    only: str | None,
    vocabulary: Vocabulary,
) -> tuple[list[Utterance], Asked | None]:
    """A question becomes a silent turn, and its answer states or denies a sense.

    `asked` is the question that awaits an answer. It is returned as it stands after these turns.
    """
    taken: list[Utterance] = []
    for turn in turns:
        if turn.text and turn.own:
            found = recognise(turn.text, inventory, vocabulary.language.code)
            # A question stays open while other people talk, and one put to them is not ours.
            if type(turn) is Routed and turn.overheard and (turn.share < 1 or not found):
                taken.append(replace(turn, text="") if found else turn)
                continue
            asked = found
        if turn.text and asked and only in (None, asked[0]):
            # The gloss in a question is no evidence for its sense.
            silent = replace(turn, text="")
            taken.append(silent if turn.own else _answer(turn, asked, inventory, vocabulary))
        else:
            taken.append(turn)
        if turn.text and not turn.own:
            asked = None
    return taken, asked


def last_question(turns: Sequence[Any], inventory: Inventory, language: str) -> Asked | None:
    """The question that awaits its answer after these records."""
    for turn in reversed(turns):
        found = recognise(turn.text, inventory, language) if turn.text and turn.own else None
        if found or (turn.text and not turn.overheard):
            return found
    return None


def _answer(
    turn: Utterance, asked: Asked, inventory: Inventory, vocabulary: Vocabulary
) -> Utterance:
    word, sense = asked
    given = turn.stated or {}
    parts = turn.text if isinstance(turn.text, tuple) else (turn.text,)
    if not (isinstance(given, Mapping) and all(isinstance(part, str) for part in parts)):
        return turn  # For the reader to refuse.
    text = vocabulary.language.joined(turn.text)
    reply = read_reply(text, word, sense, inventory[word], vocabulary.vectors, vocabulary.general)
    rest = "" if reply.bare else turn.text
    if any(inventory.find(str(each)) == word for each in given):
        return replace(turn, text=rest)  # What the caller states is surer.
    if reply.stated is not None:
        return replace(turn, text=rest, stated={**given, word: reply.stated})
    if reply.denied is not None:
        return replace(turn, text=rest, denied={**(turn.denied or {}), word: reply.denied})
    return turn
