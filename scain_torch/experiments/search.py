"""Fitting as the paper does: EM for the Kalman noise, then Gaussian-process search."""

from __future__ import annotations

import random
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import torch
from torch.nn.utils.rnn import pad_sequence

from scain_torch.experiments.dataset import Dataset
from scain_torch.experiments.evaluation import score_model
from scain_torch.experiments.scores import Score
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.paper.noise_fit import KalmanNoise, fit_kalman_noise
from scain_torch.filter.paper.sightings import sightings
from scain_torch.filter.rule import Shape
from scain_torch.scorers.queries import Queries
from scain_torch.text.tokens import split_text
from scain_torch.tracking import inputs
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.progress import begin

TRIALS = 40

Sets = Sequence[tuple[Engine, Dataset]]


class Range(NamedTuple):
    low: float
    high: float
    log: bool = False


_RANGES = {
    "own_rate": Range(0.02, 1, log=True),
    "other_rate": Range(0.02, 1, log=True),
    "word_share": Range(0.3, 0.95),
    "window": Range(1, 3),
    "attenuation": Range(0.05, 1),
    "context_noise": Range(3e-4, 0.02, log=True),
    "word_noise": Range(3e-4, 0.02, log=True),
    "sharpness": Range(2, 60, log=True),
    "innovation_share": Range(0.1, 30, log=True),
    "novelty_share": Range(0.001, 0.2, log=True),
    "new_ceiling": Range(1e-8, 0.1, log=True),
}
_FROM_TALK = {
    "own_rate": Range(0.005, 0.08, log=True),
    "other_rate": Range(0.005, 0.08, log=True),
    "word_share": Range(0.3, 0.95),
    "sharpness": Range(50, 250, log=True),
    "novelty_share": Range(0.05, 0.4, log=True),
    "new_ceiling": Range(0.02, 1, log=True),
    "reconsidering": Range(0.02, 1, log=True),
}
"""With `newborn_from_talk`. A fresh landmark then competes with old ones, so the Kalman noise is
not fitted: it has to keep a landmark as wide as it starts."""
_DIVERGENCE = Range(0.85, 1.15)
# A trial's most work, in numbers that pass through the landmarks of one task: a few seconds.
_WORK = 900e6
_KNOWN_WEIGHT = 2.0
_MOST_LANDMARKS = 1500


def objective(scores: Sequence[Score]) -> float:
    """Both tasks' final confidences in the answer, less the known task's mean Brier score."""
    return fmean(
        _KNOWN_WEIGHT * score.gold[-1] + (score.removed_gold or [0])[-1] - fmean(score.brier)
        for score in scores
    )


def search(
    sets: Sets, trials: int, progress: Callable[[float], None]
) -> tuple[ModelConfig, float, float]:
    """The best settings found, and the objective before and after. Every set has an equal say."""
    import optuna

    start: Any = sets[0][0].config
    if start.newborn_from_talk:
        usual = Range(*(start.usual_divergence * share for share in _DIVERGENCE[:2]))
        ranges = _FROM_TALK | {"usual_divergence": usual}
    else:
        start, ranges = _with_fitted_noise(sets), _RANGES

    def measure(config: ModelConfig) -> float:
        return fmean(
            objective(score_model(Engine(each.inventory, config, engine.vectors, engine.run), each))
            for engine, each in sets
        )

    def attempt(trial: optuna.Trial) -> float:
        drawn: dict[str, Any] = {
            name: trial.suggest_int(name, int(low), int(high))
            if name == "window"
            else trial.suggest_float(name, low, high, log=log)
            for name, (low, high, log) in ranges.items()
        }
        value = measure(replace(start, **drawn))
        progress((trial.number + 1) / trials)
        return value

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            sampler = optuna.samplers.GPSampler(seed=sets[0][0].run.seed % 2**32)
            study = optuna.create_study(direction="maximize", sampler=sampler)
            study.enqueue_trial(
                {name: min(max(getattr(start, name), r.low), r.high) for name, r in ranges.items()}
            )
            study.optimize(attempt, trials)
    finally:
        optuna.logging.set_verbosity(verbosity)
    return replace(start, **study.best_params), measure(sets[0][0].config), study.best_value


def affordable(engine: Engine, dataset: Dataset, sets: int) -> Dataset:
    """A sample of the episodes that a trial can afford, spread evenly over the senses."""
    episodes = random.Random(engine.run.seed).sample(dataset.episodes, len(dataset.episodes))
    met: dict[tuple[str, str], int] = {}
    rounds = []
    for episode in episodes:
        met[episode.word, episode.sense] = met.get((episode.word, episode.sense), 0) + 1
        rounds.append(met[episode.word, episode.sense])
    chosen, work = [], 0.0
    for _, episode in sorted(zip(rounds, episodes, strict=True), key=lambda pair: pair[0]):
        senses = len(dataset.inventory[episode.word])
        copies = engine.model.rule.sizes.shape([senses], Shape()).particles
        for turn in episode.conversation.turns:
            # About half of a turn's words are content words; the rest of a step is worth eight.
            words = len(split_text(turn.text, engine.vectors.language)) / 2 + 8
            work += copies * words * engine.vectors.dimensions
        chosen.append(episode)
        if work > _WORK / sets:
            break
    return replace(dataset, episodes=chosen)


def _with_fitted_noise(sets: Sets) -> ModelConfig:
    config = sets[0][0].config
    series = [each for pair in sets for each in _series(*pair, _MOST_LANDMARKS // len(sets))]
    if not (config.kalman and series):
        return config
    # Vectors of different sizes are cut to the angles that all have.
    angles = min(each.shape[1] for each in series)
    offsets = pad_sequence([each[:, :angles].cpu() for each in series], batch_first=True)
    seen = pad_sequence([torch.ones(len(each), dtype=torch.bool) for each in series], True)
    start = KalmanNoise(*(max(getattr(config, name), 1e-4) for name in KalmanNoise._fields))
    return replace(config, **fit_kalman_noise(offsets, seen, start)._asdict())


def _series(engine: Engine, dataset: Dataset, enough: int) -> list[torch.Tensor]:
    generator, series = torch.Generator().manual_seed(engine.run.seed), list[torch.Tensor]()
    config: Any = engine.config
    for episode in dataset.episodes:
        request = begin(dataset.inventory, episode.word), episode.conversation.turns
        with engine.working():
            (segments,), senses = (
                engine.seat(engine.read([request])),
                dataset.inventory[episode.word],
            )
            asked = [
                ([each], Queries([each], 1, len(senses) + 1, engine.reader)) for each in segments
            ]
            turns = (inputs.with_vectors(inputs.events(*each), each[1]) for each in asked)
            series += sightings(turns, engine.model.metric, config, generator)
        if len(series) >= enough:
            break
    return series
