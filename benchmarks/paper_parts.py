"""What each part of `paper_chat` earns: python -m benchmarks.paper_parts data=DIR"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from benchmarks.harness import Options, run_parts, show
from scain_torch import evaluate
from scain_torch.experiments.dataset import load_dataset
from scain_torch.filter.config import PRESETS

CHANGES: dict[str, dict[str, Any]] = {
    "`paper_chat`": {},
    "No KL term": {"novelty_share": 0.0},
    "No Kalman update": {"kalman": False},
    "One particle a sense": {"particles_per_sense": 1},
    "One particle in all": {"max_particles": 1},
    "The mean KL, not the nearest sense's": {"nearest_rival": False},
    "A newborn of the last turn": {"newborn_from_talk": False},
    "Births only at mentions": {"births_at_mentions": True},
    "No reconsidering": {"reconsidering": 0.0},
    "The paper's mean of an utterance": {"reading_weight": 1.0, "fewest_words": 0.0},
}


def parts(options: Options) -> None:
    sets = [load_dataset(folder, options.split) for folder in options.folders()]
    rows = []
    for name, change in CHANGES.items():
        config, cells = replace(PRESETS["paper_chat"], **change), []
        for each in sets:
            episodes = [episode.conversation for episode in each.episodes]
            episodes = episodes[:: max(round(1 / options.scale), 1)]
            (got,) = evaluate(
                episodes, each.inventory, config, device=options.device, baselines=False
            ).values()
            cells.append(" / ".join(f"{got[k]:.2f}" for k in ("majority", "new_majority", "auroc")))
        rows.append([name, *cells])
    show("Known / new / AUROC", ["", *(each.name for each in sets)], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({"parts": parts}, arguments)


if __name__ == "__main__":
    main()
