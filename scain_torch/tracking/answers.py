"""A tracker's own questions and their answers, as the filter is to take them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scain_torch.conversation import Utterance
from scain_torch.inventory import Inventory
from scain_torch.text.replies import read_reply
from scain_torch.text.wording import recognise
from scain_torch.vectors.base import Vectors

Asked = tuple[str, str]
"""The word and the sense of a question."""


def as_taken(
    turns: Sequence[Utterance],
    asked: Asked | None,
    inventory: Inventory,
    only: str | None,
    vectors: Vectors,
) -> list[Utterance]:
    """A question becomes a silent turn, and its answer states or denies a sense.

    `asked` is the question that awaits an answer before these turns.
    """
    taken = []
    for turn in turns:
        if not turn.text:
            taken.append(turn)
        elif turn.own:
            asked = recognise(turn.text, inventory, vectors.language.code)
            # The gloss in a question is no evidence for its sense.
            taken.append(replace(turn, text="") if asked and only in (None, asked[0]) else turn)
        else:
            waits = asked and only in (None, asked[0])
            taken.append(_answer(turn, asked, inventory, vectors) if asked and waits else turn)
            asked = None
    return taken


def _answer(turn: Utterance, asked: Asked, inventory: Inventory, vectors: Vectors) -> Utterance:
    word, sense = asked
    given = turn.stated or {}
    # What the caller states is surer, and what is no text is for the engine to refuse.
    if not isinstance(given, Mapping) or any(inventory.find(str(each)) == word for each in given):
        return turn
    parts = turn.text if isinstance(turn.text, tuple) else (turn.text,)
    if not all(isinstance(part, str) for part in parts):
        return turn
    reply = read_reply(vectors.language.joined(turn.text), word, sense, inventory[word], vectors)
    text = "" if reply.bare else turn.text
    if reply.stated is not None:
        return replace(turn, text=text, stated={**given, word: reply.stated})
    if reply.denied is not None:
        return replace(turn, text=text, denied={**(turn.denied or {}), word: reply.denied})
    return turn
