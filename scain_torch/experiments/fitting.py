"""Fitting a model's settings to labelled episodes."""

from __future__ import annotations

import os
import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from statistics import fmean
from typing import Any, Unpack

from scain_torch.errors import ScainError, quoted
from scain_torch.experiments import descent, search
from scain_torch.experiments.dataset import Dataset, Episode, Episodes, sets_in, with_examples
from scain_torch.experiments.evaluation import score_model
from scain_torch.experiments.metrics import summarise
from scain_torch.files.atomic import check_writable
from scain_torch.files.conversations import ConversationSource, ReadOptions
from scain_torch.filter.config import ModelConfig
from scain_torch.storage.fitted import fitted_file, save_fitted
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import (
    InventorySource,
    Options,
    PathLike,
    VectorsSource,
    make_engine,
)

REPORTED = {
    "accuracy": "The right sense is on top",
    "new_majority": "A sense that is left out is noticed as <new>",
    "false_new": "A listed sense is taken for <new>",
    "calibration_error": "The gap between confidence and accuracy",
}
_MOST_EPISODES = 5000
_MOST_SCORED = 300


@dataclass(frozen=True)
class Fit:
    config: ModelConfig
    """The fitted settings, to pass as `model`."""
    start: ModelConfig
    report: dict[str, Any]


def fit(
    data: ConversationSource,
    senses: InventorySource | None = None,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    *,
    out: PathLike | None = None,
    trials: int | None = None,
    examples: int | None = None,
    progress: Callable[[float], None] = lambda _: None,
    listener: str | None = None,
    encoding: str | None = None,
    layout: str = "auto",
    skip_bad: bool = False,
    fields: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> Fit:
    """The best settings found, or the starting ones if none beats them.

    Args:
        data: A set's folder, whose dev split is read; a folder or a list of such sets; or
            labelled conversations.
        senses: The inventory of those conversations.
        model, vectors: As for `Tracker`.
        out: Where to write the settings, for `fitted=`.
        trials: Steps of descent, or settings tried for the paper's model.
        examples: Keep at most this many for each sense.
        progress: Told the share that is done.
        listener, encoding, layout, skip_bad, fields: As in `ReadOptions`.
        **options: As for `track`.
    """
    if trials is not None and not (isinstance(trials, Integral) and trials >= 1):
        raise ScainError(f"trials is {quoted(trials)}; give a whole number, at least 1")
    reading, sets = ReadOptions(listener, encoding, layout, skip_bad, fields), []
    for source in _sources(data, senses):
        episodes = Episodes(source, senses, "dev", reading)
        sample = _sample(episodes, options.get("seed", 0))
        if out is not None:
            check_writable(fitted_file(out))
        dataset = Dataset(episodes.name, with_examples(episodes.inventory, examples), sample)
        sets.append((make_engine(dataset.inventory, model, vectors, **options), dataset))
    start = sets[0][0].config
    if sets[0][0].model.rule.differentiable:
        trials = int(trials or descent.STEPS)
        config, before, after = descent.descend(
            [descent.Course(*each) for each in sets], trials, progress
        )
    else:
        trials = int(trials or search.TRIALS)
        sets = [(engine, search.affordable(engine, each, len(sets))) for engine, each in sets]
        config, before, after = search.search(sets, trials, progress)
    report = {
        "data": ", ".join(dataset.name for _, dataset in sets),
        "episodes": sum(len(dataset.episodes) for _, dataset in sets),
        "trials": trials,
        "objective_before": before,
        "objective_after": after if after >= before else before,
        "improved": after >= before,
    }
    result = Fit(config if after >= before else start, start, report)
    for key, each in (("metrics_before", start), ("metrics_after", result.config)):
        report[key] = _metrics(sets, each, options)
    if out is not None:
        identities = [engine.vectors.identity for engine, _ in sets]
        save_fitted(out, result.config, identities, report, sets[0][0].encoding)
    return result


def _metrics(
    sets: list[tuple[Engine, Dataset]], config: ModelConfig, options: Options
) -> dict[str, float]:
    """Means over the sets, each on a sample of its episodes."""
    summaries = []
    for engine, dataset in sets:
        step = len(dataset.episodes) // _MOST_SCORED + 1
        encoder: Any = engine.encoding and engine.encoding.encoder
        given = options | {"fitted": None, "settings": None, "encoder": encoder}
        fresh = make_engine(dataset.inventory, config, engine.vectors, **given)
        sample = replace(dataset, episodes=dataset.episodes[::step])
        summaries.append(summarise(score_model(fresh, sample)))
    return {name: round(fmean(each[name] for each in summaries), 4) for name in REPORTED}


def _sources(data: Any, senses: object) -> list[ConversationSource]:
    paths = list(data) if isinstance(data, list | tuple) else [data]
    if senses is None and paths and all(isinstance(path, str | os.PathLike) for path in paths):
        return [folder for path in paths for folder in sets_in(path)]
    return [data]


def _sample(episodes: Iterable[Episode], seed: int) -> list[Episode]:
    """All of them, or as many as are worth fitting on, drawn evenly from a stream."""
    kept, source = list[Episode](), random.Random(str(seed))
    for count, episode in enumerate(episodes):
        if count < _MOST_EPISODES:
            kept.append(episode)
        elif (place := source.randrange(count + 1)) < _MOST_EPISODES:
            kept[place] = episode
    return kept
