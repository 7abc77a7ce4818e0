"""A folder of labelled episodes: senses.json, and a JSON Lines file for each split."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, Warn, printable, warn_on_stderr
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.files.reporting import Report
from scain_torch.inventory import NEW, Inventory, Sense
from scain_torch.tracking.progress import find_sense, find_word, located
from scain_torch.vectors.base import digest


@dataclass(frozen=True)
class Episode:
    """A conversation about one word in one known sense, both spelled as in the inventory."""

    number: int
    word: str
    sense: str
    conversation: Conversation


@dataclass(frozen=True)
class Dataset:
    name: str
    inventory: Inventory
    episodes: list[Episode]
    digest: str
    """Of the content as it was read, to tell apart sets whose folders have one name."""

    def shard(self, index: int, count: int) -> Dataset:
        if not 0 <= index < count:
            raise ScainError(f"shard is {index} of {count} shards; shards count from 0")
        return replace(self, episodes=self.episodes[index::count])

    def with_examples(self, most: int | None) -> Dataset:
        """Only each sense's gloss and first examples. One left with no text keeps its name."""
        if most is None:
            return self
        if most < 0:
            raise ScainError(f"examples is {most}; give 0 or more")
        trimmed = {
            word: {
                name: Sense(sense.gloss or ("" if most else name), sense.examples[:most])
                for name, sense in senses.items()
            }
            for word, senses in self.inventory.items()
        }
        return replace(self, inventory=Inventory(trimmed))


def load_dataset(
    folder: str | Path,
    split: str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    warn: Warn = warn_on_stderr,
) -> Dataset:
    path = Path(folder).expanduser()
    if not path.is_dir():
        raise ScainError(
            f"{printable(str(folder))}: no such folder; data= takes one with senses.json and "
            f"{printable(split)}.jsonl"
        )
    inventory = Inventory.load(path / "senses.json", options.encoding, warn=warn)
    report, episodes = Report(warn, options.skip_bad), list[Episode]()
    turns = []
    for piece in read_conversations(path / f"{split}.jsonl", options, warn):
        turns += piece.turns
        if piece.finished:
            try:
                episodes.append(_episode(len(episodes), replace(piece, turns=turns), inventory))
            except ScainError as error:
                report.reject(error)
            turns = []
    if not episodes:
        raise ScainError(f"{printable(str(path / split))}.jsonl: holds no usable episode")
    content = [(e.word, e.sense, [turn.text for turn in e.conversation.turns]) for e in episodes]
    identity = digest(json.dumps([inventory.to_dict(), content]).encode())
    return Dataset(path.resolve().name, inventory, episodes, identity)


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
            turn, stated=None, human=turn.human and _resolved(turn.human, inventory, word, origin)
        )
        if turn.stated or turn.human
        else turn
        for turn in conversation.turns
    ]
    return Episode(number, word, sense, replace(conversation, turns=turns))


def _resolved(
    human: Mapping[str, float], inventory: Inventory, word: str, origin: str
) -> dict[str, float]:
    return {find_sense(inventory, word, sense, origin): share for sense, share in human.items()}
