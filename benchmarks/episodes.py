"""Real episodes as the NumPy filters take them, with the very vectors that the library uses."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from benchmarks.reference import Utterance
from scain_torch.conversation import Conversation
from scain_torch.files.conversations import read_conversations
from scain_torch.inventory import Inventory
from scain_torch.tracking.engine import Engine


def load_set(folder: Path, split: str = "test") -> tuple[Inventory, list[Conversation]]:
    episodes = list(read_conversations(folder / f"{split}.jsonl"))
    return Inventory.load(folder / "senses.json"), episodes


def count_turns(episodes: list[Conversation]) -> int:
    return sum(len(episode.turns) for episode in episodes)


def sense_vectors(engine: Engine, word: str) -> np.ndarray:
    with engine.working():
        rows = engine.targets.get(engine.inventory, word).rows
        return engine.targets.vectors.values[rows.start : rows.stop].cpu().numpy()


def encode(engine: Engine, episode: Conversation) -> list[Utterance]:
    """The episode's word counts as mentioned in the first turn, so that it is tracked from it."""
    vocabulary, utterances = engine.vocabulary, []
    with engine.working():
        texts = [turn.text for turn in episode.turns]
        readings = engine.reader.read(texts, engine.inventory, episode.word)
        vocabulary.embed_new()
        for number, (turn, reading) in enumerate(zip(episode.turns, readings, strict=True)):
            rows = [word.row for word in reading.content if vocabulary.length[word.row]]
            directions = vocabulary.directions.values[rows].cpu().numpy()
            vectors = (directions * vocabulary.length[rows, None]).astype(np.float32)
            utterances.append(
                Utterance(turn.own, rows, vectors, [0] * bool(reading.mentions or not number))
            )
    return utterances
