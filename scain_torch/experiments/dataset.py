"""Labelled episodes. A set is a folder with senses.json, and a JSON Lines file for each split."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, located, printable, warn_on_stderr
from scain_torch.files.conversations import ConversationSource, ReadOptions, read_conversations
from scain_torch.files.reporting import Report
from scain_torch.inventory import NEW, Inventory, find_sense, find_word
from scain_torch.tracking.setup import InventorySource, load_inventory


@dataclass(frozen=True)
class Episode:
    """A conversation about one word in one known sense, both spelled as in the inventory."""

    number: int
    word: str
    sense: str
    conversation: Conversation
    senses: tuple[str, ...] = ()
    """All the word's senses in order, if a turn has `human` confidences to line up with them."""


@dataclass(frozen=True)
class Dataset:
    name: str
    inventory: Inventory
    episodes: list[Episode]

    def with_examples(self, most: int | None) -> Dataset:
        return replace(self, inventory=with_examples(self.inventory, most))


class Episodes:
    """A set's split, or any labelled conversations with their `senses`, read as a stream."""

    def __init__(
        self,
        data: ConversationSource,
        senses: InventorySource | None,
        split: str,
        options: ReadOptions,
    ) -> None:
        self.name, self._source, self._options = "conversations", data, options
        if isinstance(data, str | os.PathLike):
            path = Path(data).expanduser()
            self.name, file = path.resolve().name, path / f"{split}.jsonl"
            if senses is None and not path.is_dir():
                raise ScainError(
                    f"{printable(str(data))}: no such folder; data= takes one with senses.json and "
                    f"{printable(split)}.jsonl"
                )
            self._source = file if senses is None or file.exists() else path
            senses = path / "senses.json" if senses is None else senses
        if senses is None:
            raise ScainError("senses is missing; only a set's folder brings its own inventory")
        self.inventory = load_inventory(senses, options.encoding)
        self.count = 0
        self._digest = hashlib.sha256(f"[{json.dumps(self.inventory.to_dict())}, [".encode())

    @property
    def digest(self) -> str:
        """Of all that has been read, to tell apart sets whose folders have one name."""
        closed = self._digest.copy()
        closed.update(b"]]")
        return closed.hexdigest()[:16]

    def __iter__(self) -> Iterator[Episode]:
        report, turns = Report(warn_on_stderr, self._options.skip_bad), []
        for piece in read_conversations(self._source, self._options):
            turns += piece.turns
            if not piece.finished:
                continue
            whole, turns = replace(piece, turns=turns), []
            try:
                episode = _episode(self.count, whole, self.inventory)
            except ScainError as error:
                report.reject(error)
                continue
            content = episode.word, episode.sense, [turn.text for turn in whole.turns]
            self._digest.update(f"{', ' * bool(self.count)}{json.dumps(content)}".encode())
            self.count += 1
            yield episode
        if not self.count:
            place = self._source if isinstance(self._source, Path) else self.name
            raise ScainError(f"{printable(str(place))}: holds no usable episode")


def load_dataset(folder: str | Path, split: str) -> Dataset:
    episodes = Episodes(folder, None, split, ReadOptions())
    return Dataset(episodes.name, episodes.inventory, list(episodes))


def sets_in(folder: str | os.PathLike[str]) -> list[Path]:
    """The folder itself if it is a set, and otherwise the sets in it."""
    root = Path(folder).expanduser()
    inside = [] if (root / "senses.json").exists() else sorted(root.glob("*/senses.json"))
    return [file.parent for file in inside] or [root]


def with_examples(inventory: Inventory, most: int | None) -> Inventory:
    """Only each sense's gloss and first examples. One left with no text keeps its name."""
    if most is None:
        return inventory
    if not isinstance(most, Integral) or most < 0:
        raise ScainError(f"examples is {most}; give a whole number, 0 or more")
    trimmed = Inventory(
        {
            word: {
                name: replace(
                    sense,
                    gloss=sense.gloss or ("" if most else name),
                    examples=sense.examples[:most],
                )
                for name, sense in senses.items()
            }
            for word, senses in inventory.items()
        }
    )
    return trimmed.with_learned(inventory.learned).with_match_case(inventory.match_case)


def _episode(number: int, conversation: Conversation, inventory: Inventory) -> Episode:
    origin = conversation.origin
    if conversation.word is None or conversation.sense is None or not conversation.turns:
        raise located(origin, 'an episode needs a "word", its "sense" and at least one turn')
    word = find_word(inventory, conversation.word, origin)
    sense = find_sense(inventory, word, conversation.sense, origin)
    if sense == NEW:
        raise located(origin, f"an episode's sense must be a known one, not {NEW}; add it")
    # A stated sense would give the answer away, and cannot be stated once it is removed.
    turns = [
        replace(
            turn,
            stated=None,
            denied=None,
            human=turn.human and _resolved(turn.human, inventory, word, origin),
        )
        if turn.stated or turn.denied or turn.human
        else turn
        for turn in conversation.turns
    ]
    senses = tuple(inventory[word]) if any(turn.human for turn in turns) else ()
    return Episode(number, word, sense, replace(conversation, turns=turns), senses)


def _resolved(
    human: Mapping[str, float], inventory: Inventory, word: str, origin: str
) -> dict[str, float]:
    return {find_sense(inventory, word, sense, origin): share for sense, share in human.items()}
