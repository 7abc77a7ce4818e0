"""Real episodes as the NumPy filters take them, with the very vectors that the library uses."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch

from benchmarks.reference import Utterance
from scain_torch.conversation import Conversation
from scain_torch.files.conversations import read_conversations
from scain_torch.filter.lexicon import PADDING
from scain_torch.inventory import Inventory
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.tokens import read_words, readable
from scain_torch.tracking.engine import Engine


def load_set(folder: Path, split: str = "test") -> tuple[Inventory, list[Conversation]]:
    episodes = list(read_conversations(folder / f"{split}.jsonl"))
    return Inventory.load(folder / "senses.json"), episodes


def count_turns(episodes: list[Conversation]) -> int:
    return sum(len(episode.turns) for episode in episodes)


def sense_vectors(engine: Engine, word: str) -> np.ndarray:
    with torch.inference_mode():
        engine.senses.trim()
        rows = [PADDING, *engine.senses.word(engine.inventory, word).rows]
        described = engine.senses.table.describe(torch.tensor([[rows]], device=engine.device))
    return described.vectors[0, 0].cpu().numpy()


def encode(engine: Engine, episode: Conversation) -> list[Utterance]:
    """The episode's word counts as mentioned in the first turn, so that it is tracked from it."""
    assert episode.word is not None
    vocabulary = engine.vocabulary
    finder = MentionFinder([episode.word], vocabulary.language)
    utterances = []
    for number, turn in enumerate(episode.turns):
        rows, lengths = read_words(texts := [readable(turn.text)], vocabulary)
        content = vocabulary.frequency[rows] <= engine.config.stop_frequency
        mentions = finder.find(texts, rows, lengths, [None], vocabulary)
        for mention in mentions:
            content[mention.start : mention.stop] = False
        rows = rows[content & (vocabulary.length[rows] > 0)]
        directions = vocabulary.lexicon.directions[torch.from_numpy(rows).to(engine.device)]
        vectors = directions.cpu().numpy() * vocabulary.length[rows, None]
        slots = [0] if mentions or not number else []
        utterances.append(Utterance(turn.own, rows.tolist(), vectors.astype(np.float32), slots))
    return utterances
