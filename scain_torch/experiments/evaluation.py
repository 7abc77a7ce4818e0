"""The paper's two tasks: find the right known sense, and say `<new>` when it is removed."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from scain_torch.conversation import Conversation
from scain_torch.experiments.dataset import Dataset, Episode
from scain_torch.experiments.scores import Answers, Score, score
from scain_torch.inventory import Inventory
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.stream import track_stream
from scain_torch.vectors.base import Vectors

Advance = Callable[[int], None]
"""Told how many more episodes are done."""

_TINY = 1e-300


def _ignore(done: int) -> None:
    return


def score_model(engine: Engine, dataset: Dataset, advance: Advance = _ignore) -> list[Score]:
    """Both tasks with the same settings. `advance` counts each episode twice."""
    without = cache(dataset.inventory.without_sense)
    episodes = dataset.episodes
    known = _answers(engine, episodes, lambda _: dataset.inventory, advance)
    removed = _answers(engine, episodes, lambda e: without(e.word, e.sense), advance)
    return [
        score(episode, _gold(dataset, episode), *both)
        for episode, *both in zip(episodes, list(known), list(removed), strict=True)
    ]


def score_baselines(
    dataset: Dataset, vectors: Vectors, use_names: bool = True, advance: Advance = _ignore
) -> dict[str, list[Score]]:
    from scain_torch.experiments.baselines import BASELINES, Reader

    by_word = defaultdict(list)
    for episode in dataset.episodes:
        by_word[episode.word].append(episode)
    scores: dict[str, list[Score]] = {name: [] for name in BASELINES}
    for word, episodes in by_word.items():
        reader, senses = Reader(word, vectors), dataset.inventory[word]
        for name, kind in BASELINES.items():
            with warnings.catch_warnings():
                # scikit-learn suspects a mistake when a class has a single text, as a gloss is.
                warnings.filterwarnings("ignore", "The number of unique classes")
                models = {
                    left_out: kind(
                        {k: v for k, v in senses.items() if k != left_out}, reader, use_names
                    )
                    for left_out in {None, *(episode.sense for episode in episodes)}
                }
            for episode in episodes:
                turns = [turn.text for turn in episode.conversation.turns]
                both = (models[left_out].answer(turns) for left_out in (None, episode.sense))
                scores[name].append(score(episode, _gold(dataset, episode), *both))
        advance(len(episodes))
    return scores


def _gold(dataset: Dataset, episode: Episode) -> int:
    return list(dataset.inventory[episode.word]).index(episode.sense)


def _answers(
    engine: Engine,
    episodes: Sequence[Episode],
    inventory_for: Callable[[Episode], Inventory],
    advance: Advance,
) -> Iterator[Answers]:
    episode_of = {id(episode.conversation): episode for episode in episodes}

    def inventory(conversation: Conversation) -> Inventory:
        return inventory_for(episode_of[id(conversation)])

    conversations = (episode.conversation for episode in episodes)
    for _, _, outcome in track_stream(engine, conversations, inventory_for=inventory):
        values = np.array(outcome.values)
        known, new = values[:, 1 : 1 + len(outcome.legends[0].senses[0])], values[:, 0]
        # Log-odds still rank episodes whose confidences have all rounded to 0 or 1.
        odds = np.log(new[-1] + _TINY) - np.log(known[-1].sum() + _TINY)
        yield Answers(known, new, float(odds))
        advance(1)
