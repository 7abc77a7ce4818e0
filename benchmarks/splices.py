"""Episodes cut and joined so that the talk moves on, or the word changes its sense."""

from __future__ import annotations

import json
import random
from dataclasses import replace
from pathlib import Path

from scain_torch.conversation import Utterance
from scain_torch.experiments.dataset import Dataset, Episode, load_dataset

EVERYDAY = Path(__file__).parent / "data" / "everyday"


def moving_on(dataset: Dataset, chats: Dataset, sentences: int = 1, turns: int = 20) -> Dataset:
    """Each episode's first sentences, then turns of a chat that never mentions its word."""
    source, episodes = random.Random(0), []
    for episode in dataset.episodes:
        chat = source.choice(chats.episodes).conversation.turns
        unrelated = [turn for turn in chat if episode.word.lower() not in str(turn.text).lower()]
        episodes.append(
            _with_turns(episode, episode.conversation.turns[:sentences], unrelated[:turns])
        )
    return replace(dataset, name=f"{dataset.name}, moving on", episodes=episodes)


def switching(dataset: Dataset, before: int = 2, after: int = 1) -> Dataset:
    """Each episode's first turns, after those of one with another sense of its word."""
    source, episodes = random.Random(0), []
    for episode in dataset.episodes:
        rivals = [
            each
            for each in dataset.episodes
            if each.word == episode.word and each.sense != episode.sense
        ]
        if rivals:
            earlier = source.choice(rivals).conversation.turns[:before]
            episodes.append(_with_turns(episode, earlier, episode.conversation.turns[:after]))
    return replace(dataset, name=f"{dataset.name}, switching", episodes=episodes)


def by_kind(folder: Path, split: str, examples: int | None) -> dict[str, Dataset]:
    """A set whose episodes say what `kind` they are, as one set for each kind."""
    dataset = load_dataset(folder, split).with_examples(examples)
    lines = (folder / f"{split}.jsonl").read_text("utf-8").splitlines()
    kinds = [json.loads(line)["kind"] for line in lines]
    return {
        kind: replace(dataset, episodes=[e for e in dataset.episodes if kinds[e.number] == kind])
        for kind in dict.fromkeys(kinds)
    }


def _with_turns(episode: Episode, first: list[Utterance], then: list[Utterance]) -> Episode:
    return replace(episode, conversation=replace(episode.conversation, turns=[*first, *then]))
