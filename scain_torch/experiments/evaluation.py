"""The paper's two tasks: find the right known sense, and say `<new>` when it is removed."""

from __future__ import annotations

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeGuard, Unpack

import numpy as np

from scain_torch.conversation import Conversation
from scain_torch.experiments.dataset import Dataset, Episode, Episodes, with_examples
from scain_torch.experiments.runs import Run, metrics_file, save_run
from scain_torch.experiments.scores import Answers, Score, score
from scain_torch.files.atomic import check_writable
from scain_torch.files.conversations import ConversationSource, ReadOptions
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import Inventory
from scain_torch.scorers.loading import AnyEncoding, own_name
from scain_torch.storage.fitted import load_fitted
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import (
    InventorySource,
    Options,
    PathLike,
    VectorsSource,
    make_engine,
)
from scain_torch.tracking.stream import check_shard, track_stream
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig

Advance = Callable[[int], None]
"""Told how many more episodes are done."""

_TINY = 1e-300
_EPISODES_AT_ONCE = 4000


def _ignore(done: int) -> None:
    return


def evaluate(
    data: ConversationSource,
    senses: InventorySource | None = None,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    *,
    split: str = "test",
    out: PathLike | None = None,
    examples: int | None = None,
    baselines: bool = True,
    shards: int = 1,
    shard: int = 0,
    progress: Callable[[float], None] = lambda _: None,
    listener: str | None = None,
    encoding: str | None = None,
    layout: str = "auto",
    skip_bad: bool = False,
    fields: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> dict[str, dict[str, Any]]:
    """System -> metric -> value, the model first. Only scores are kept in memory, not text.

    Args:
        data: A set's folder, or labelled conversations.
        senses: Their inventory. It replaces a folder's own.
        model, vectors: As for `Tracker`.
        split: The folder's "dev" or "test".
        out: Where to write the metrics, with each episode's scores.
        examples: Keep at most this many for each sense.
        baselines: Score the simple baselines too.
        shards, shard: Of every `shards` episodes, score only number `shard`.
        progress: Told the share done of what has been read.
        listener, encoding, layout, skip_bad, fields: As in `ReadOptions`.
        **options: As for `track`.
    """
    check_shard(shard, shards)
    episodes = Episodes(
        data, senses, split, ReadOptions(listener, encoding, layout, skip_bad, fields)
    )
    chosen = (episode for episode in episodes if episode.number % shards == shard)
    batch = list(islice(chosen, _EPISODES_AT_ONCE))
    if out is not None:
        check_writable(metrics_file(out))
    engine = make_engine(with_examples(episodes.inventory, examples), model, vectors, **options)
    config, identity = engine.config, engine.vectors.identity
    scores: dict[str, list[Score]] = defaultdict(list, {config.name: []})
    done = total = 0

    def advance(count: int) -> None:
        nonlocal done
        progress((done := done + count) / total)

    while batch:
        total += len(batch) * (2 + bool(baselines))
        dataset = Dataset(episodes.name, engine.inventory, batch)
        scores[config.name] += score_model(engine, dataset, advance)
        if baselines:
            simple = score_baselines(
                dataset, engine.vectors, config.use_names, advance, engine.encoding
            )
            for name, each in simple.items():
                scores[name] += each
        batch = list(islice(chosen, _EPISODES_AT_ONCE))
    fitted = options.get("fitted")
    file = vectors.path if isinstance(vectors, VectorsConfig) else vectors
    described = {
        "data": episodes.name,
        "data_digest": episodes.digest,
        "vectors": Path(file if _is_file(file) else identity.partition("-")[0]).name,
        "episodes": episodes.count,
        **{
            "split": split,
            "examples": examples and int(examples),
            "shard": int(shard),
            "shards": int(shards),
        },
        **{"seed": engine.run.seed, "dtype": engine.run.dtype, "fitted": fitted and str(fitted)},
        "encoder": engine.encoding and engine.encoding.encoder.name,
        "scorer": own_name(engine.scorer),
        "model": vars(config),
        "fitted_model": fitted and vars(load_fitted(fitted, identity)[0]),
    }
    run = Run(identity, described, scores)
    metrics = run.metrics()
    if out is not None:
        save_run(metrics_file(out), run, metrics)
    return metrics


def _is_file(vectors: object) -> TypeGuard[PathLike]:
    return isinstance(vectors, str | os.PathLike) and os.path.exists(os.path.expanduser(vectors))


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
    dataset: Dataset,
    vectors: Vectors,
    use_names: bool = True,
    advance: Advance = _ignore,
    encoding: AnyEncoding | None = None,
) -> dict[str, list[Score]]:
    from scain_torch.experiments.baselines import BASELINES, Baseline, EncoderCosine, Reader

    kinds: dict[str, Callable[..., Baseline]] = dict(BASELINES)
    if encoding is not None:
        kinds["encoder_cosine"] = partial(EncoderCosine, encode=encoding.plain)
    by_word = defaultdict(list)
    for episode in dataset.episodes:
        by_word[episode.word].append(episode)
    scores: dict[str, list[Score]] = {name: [] for name in kinds}
    for word, episodes in by_word.items():
        reader, senses = Reader(word, vectors), dataset.inventory[word]
        for name, kind in kinds.items():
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
                turns = episode.conversation.turns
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
