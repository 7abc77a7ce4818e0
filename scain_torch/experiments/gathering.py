"""A sweep's runs as one row for each set and system: shards joined, seeds averaged."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, pstdev
from typing import Any

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.experiments.metrics import summarise
from scain_torch.experiments.runs import METRICS_FILE, Run, load_run
from scain_torch.experiments.scores import Score
from scain_torch.filter.config import PRESETS

_DATA_SETTINGS = ("split", "examples")


@dataclass(frozen=True)
class Row:
    data: str
    system: str
    seeds: int
    metrics: dict[str, float]
    deviations: dict[str, float]
    """Each metric's standard deviation over seeds."""
    scores: list[Score]
    """Of every seed."""


def find_runs(folder: str | Path) -> list[Run]:
    path = Path(folder).expanduser()
    files = [path] if path.is_file() else sorted(path.rglob(METRICS_FILE))
    if not files:
        raise ScainError(f"{printable(str(folder))}: holds no {METRICS_FILE}; run scain evaluate")
    return [load_run(file) for file in files]


def gather(runs: Sequence[Run]) -> list[Row]:
    varying = [key for key in _DATA_SETTINGS if len({run.settings[key] for run in runs}) > 1]
    shards: dict[tuple[str, str], dict[Any, dict[int, Score]]] = defaultdict(dict)
    expected: dict[str, int] = {}
    for run in runs:
        settings = run.settings
        data = " ".join([_data_label(run, runs), *(f"{key}={settings[key]}" for key in varying)])
        expected[data] = settings["episodes"]
        for system, scores in run.scores.items():
            # Baselines have no seed, so their copies in several runs fall together.
            is_model = system == settings["model"]["name"]
            label, seed = (model_label(settings), settings["seed"]) if is_model else (system, None)
            if not is_model and not settings["model"]["use_names"]:
                label += " use_names=false"
            by_episode = shards[data, label].setdefault(seed, {})
            by_episode |= {score.episode: score for score in scores}
    rows = [_row(*key, by_seed.values(), expected[key[0]]) for key, by_seed in shards.items()]
    return sorted(rows, key=lambda row: (row.data, _rank(row.system), row.system))


def _data_label(run: Run, runs: Sequence[Run]) -> str:
    """The set's name, and enough more to tell it from others of that name."""
    label, digest = run.settings["data"], run.settings["data_digest"]
    namesakes = [other for other in runs if other.settings["data"] == label]
    if any(other.settings["data_digest"] != digest for other in namesakes):
        label += f" #{digest[:6]}"
    if rivals := [other for other in namesakes if other.vectors != run.vectors]:
        name = run.settings["vectors"]
        unclear = any(other.settings["vectors"] == name for other in rivals)
        label += f" vectors={run.vectors if unclear else name}"
    return str(label)


def model_label(settings: dict[str, Any]) -> str:
    """The preset's name, and whatever differs from it."""
    model = settings["model"]
    plain = settings["fitted_model"] or vars(PRESETS.get(model["name"], PRESETS["default"]))
    changes = [
        f"{k}={json.dumps(v)}" for k, v in model.items() if k != "name" and plain.get(k) != v
    ]
    fitted = [f"fitted={settings['fitted']}"] if settings["fitted"] else []
    dtype = [f"dtype={settings['dtype']}"] if settings["dtype"] != "float32" else []
    judges = [f"{key}={settings[key]}" for key in ("scorer", "encoder") if settings.get(key)]
    return " ".join([model["name"], *judges, *fitted, *changes, *dtype])


def _rank(system: str) -> int:
    name = system.split(" ")[0]
    return list(PRESETS).index(name) if name in PRESETS else len(PRESETS)


def _row(data: str, system: str, seeds: Iterable[dict[int, Score]], episodes: int) -> Row:
    by_seed = [list(scores.values()) for scores in seeds]
    for scores in by_seed:
        if len(scores) != episodes:
            raise ScainError(
                f"{quoted(system)} on {quoted(data)} has {len(scores)} of {episodes} episodes; "
                "run its missing shards"
            )
    summaries = [summarise(scores) for scores in by_seed]
    columns = {
        name: [summary[name] for summary in summaries]
        for name, value in summaries[0].items()
        if isinstance(value, int | float) and all(name in summary for summary in summaries)
    }
    return Row(
        data,
        system,
        len(by_seed),
        {name: round(fmean(values), 4) for name, values in columns.items()},
        {name: round(pstdev(values), 4) for name, values in columns.items()},
        [score for scores in by_seed for score in scores],
    )
