"""Fitting a model as the paper does: EM for the Kalman noise, then Gaussian-process search."""

from __future__ import annotations

import random
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

import optuna

from scain_torch.errors import ScainError
from scain_torch.experiments.dataset import Dataset
from scain_torch.experiments.evaluation import score_model
from scain_torch.experiments.scores import Score
from scain_torch.experiments.sightings import sightings
from scain_torch.filter.config import ModelConfig, PaperConfig
from scain_torch.filter.noise_fit import KalmanNoise, fit_kalman_noise
from scain_torch.text.tokens import split_text
from scain_torch.tracking.engine import Engine


class Range(NamedTuple):
    low: float
    high: float
    log: bool = False


_PAPER_RANGES = {
    "own_rate": Range(0.05, 1),
    "other_rate": Range(0.05, 1),
    "sharpness": Range(2, 60, log=True),
    "innovation_share": Range(0.1, 30, log=True),
    "novelty_share": Range(0.001, 0.2, log=True),
    "new_ceiling": Range(1e-6, 0.1, log=True),
}
_POSTERIOR_RANGES = {
    "novelty": Range(0.01, 0.11),
    "new_rise": Range(0, 5),
    "evidence_scale": Range(1.5, 8, log=True),
    "closeness": Range(0.003, 0.06, log=True),
    "exact_share": Range(0.001, 0.02, log=True),
    "topic_share": Range(0.1, 1.5, log=True),
    "own_trust": Range(0.3, 1.3),
}
# A trial's most work, in numbers that pass through the landmarks of one task: a few seconds.
_WORK = 450e6
_POSTERIOR_COPIES = 4
_KNOWN_WEIGHT = 2.0


@dataclass(frozen=True)
class Fit:
    config: ModelConfig
    report: dict[str, Any]


def default_trials(config: ModelConfig) -> int:
    return 40 if isinstance(config, PaperConfig) else 60


def objective(scores: Sequence[Score]) -> float:
    """Both tasks' final confidences in the answer, less the known task's mean Brier score."""
    return fmean(
        _KNOWN_WEIGHT * score.gold[-1] + (score.removed_gold or [0])[-1] - fmean(score.brier)
        for score in scores
    )


def fit(
    engine: Engine, dataset: Dataset, trials: int, advance: Callable[[int], None] = lambda _: None
) -> Fit:
    """The best settings found, or the engine's own if none beats them on the episodes used."""
    if trials < 1:
        raise ScainError(f"trials is {trials}; give at least 1")
    dataset = _affordable(engine, dataset)
    ranges = _PAPER_RANGES if isinstance(engine.config, PaperConfig) else _POSTERIOR_RANGES
    start = _with_fitted_noise(engine, dataset)

    def measure(config: ModelConfig) -> float:
        tried = Engine(dataset.inventory, config, engine.vectors, engine.run)
        return objective(score_model(tried, dataset))

    def attempt(trial: optuna.Trial) -> float:
        drawn: dict[str, Any] = {
            name: trial.suggest_float(name, low, high, log=log)
            for name, (low, high, log) in ranges.items()
        }
        value = measure(replace(start, **drawn))
        advance(1)
        return value

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            sampler = optuna.samplers.GPSampler(seed=engine.run.seed % 2**32)
            study = optuna.create_study(direction="maximize", sampler=sampler)
            study.enqueue_trial(
                {name: min(max(getattr(start, name), r.low), r.high) for name, r in ranges.items()}
            )
            study.optimize(attempt, trials)
    finally:
        optuna.logging.set_verbosity(verbosity)
    before = measure(engine.config)
    improved = study.best_value >= before
    report = {
        "data": dataset.name,
        "episodes": len(dataset.episodes),
        "trials": trials,
        "objective_before": before,
        "objective_after": max(before, study.best_value),
        "improved": improved,
    }
    return Fit(replace(start, **study.best_params) if improved else engine.config, report)


def _with_fitted_noise(engine: Engine, dataset: Dataset) -> ModelConfig:
    config = engine.config
    seen = sightings(engine, dataset.episodes) if config.kalman else None
    if seen is None:
        return config
    start = KalmanNoise(*(max(getattr(config, name), 1e-4) for name in KalmanNoise._fields))
    return replace(config, **fit_kalman_noise(*seen, start)._asdict())


def _affordable(engine: Engine, dataset: Dataset) -> Dataset:
    """A sample of the episodes that a trial can afford, spread evenly over the senses."""
    episodes = random.Random(engine.run.seed).sample(dataset.episodes, len(dataset.episodes))
    met: dict[tuple[str, str], int] = {}
    rounds = []
    for episode in episodes:
        met[episode.word, episode.sense] = met.get((episode.word, episode.sense), 0) + 1
        rounds.append(met[episode.word, episode.sense])
    chosen, work = [], 0.0
    for _, episode in sorted(zip(rounds, episodes, strict=True), key=lambda pair: pair[0]):
        copies = _POSTERIOR_COPIES
        if isinstance(engine.config, PaperConfig):
            copies = engine.words.shape([len(dataset.inventory[episode.word])])[0]
        for turn in episode.conversation.turns:
            # About half of a turn's words are content words; the rest of a step is worth eight.
            words = len(split_text(turn.text, engine.vectors.language)) / 2 + 8
            work += copies * words * engine.vectors.dimensions
        chosen.append(episode)
        if work > _WORK:
            break
    return replace(dataset, episodes=chosen)
