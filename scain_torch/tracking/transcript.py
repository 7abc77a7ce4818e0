"""A live conversation as it is recorded, so that reading it again gives the same beliefs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from scain_torch.conversation import Utterance
from scain_torch.errors import ScainError
from scain_torch.inventory import NEW, Inventory, find_sense


def note_told(turns: list[Utterance], word: str, sense: str) -> None:
    last = turns.pop() if turns else Utterance("", own=True)
    turns.append(replace(last, stated={**(last.stated or {}), word: sense}))


def note_denied(turns: list[Utterance], word: str, sense: str) -> None:
    """In a silent turn of its own, as a turn rules out only one sense of a word."""
    turns.append(Utterance("", own=True, denied={word: sense}))


def true_sense(inventory: Inventory, word: str, sense: str) -> str:
    """A label that evaluation will accept."""
    if (sense := find_sense(inventory, word, sense)) == NEW:
        raise ScainError(f"the true sense must be a known one, not {NEW}; name it first")
    return sense


def only_about(turn: Utterance, word: str, inventory: Inventory) -> Utterance:
    """Where one word is tracked, a sense of another is an error."""

    def about(senses: Mapping[str, str] | None) -> dict[str, str] | None:
        pairs = (senses or {}).items()
        return {name: sense for name, sense in pairs if inventory.find(name) == word} or None

    return replace(turn, stated=about(turn.stated), denied=about(turn.denied))
