"""Seconds a turn of the one-conversation-at-a-time filters, on episodes already encoded."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import light_filter
from benchmarks.episodes import count_turns, encode, sense_vectors
from benchmarks.harness import seconds
from benchmarks.reference import ReferenceFilter
from benchmarks.vectorised import VectorisedFilter
from scain_torch.conversation import Conversation
from scain_torch.filter.config import PaperConfig
from scain_torch.tracking.engine import Engine


def turn_times(
    kind: type[ReferenceFilter | VectorisedFilter], engine: Engine, episodes: Sequence[Conversation]
) -> np.ndarray:
    assert isinstance(engine.config, PaperConfig)
    times = []
    for episode in episodes:
        tracker = kind(engine.config, [sense_vectors(engine, episode.word or "")])
        for utterance in encode(engine, episode):
            times.append(seconds(lambda: tracker.step(utterance)))  # noqa: B023
    return np.array(times)


def particles_library(python: str, engine: Engine, episodes: list[Conversation]) -> float:
    arrays = {}
    for number, episode in enumerate(episodes):
        turns = [turn.vectors for turn in encode(engine, episode)]
        arrays[f"senses{number}"] = sense_vectors(engine, episode.word or "")
        arrays[f"means{number}"] = np.array([each.sum(0) / max(len(each), 1) for each in turns])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "episodes.npz")
        np.savez(path, allow_pickle=False, **arrays)
        command = [python, light_filter.__file__, str(path)]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(printed) / count_turns(episodes)
