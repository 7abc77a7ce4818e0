"""Measure every accuracy figure in the README again: python -m benchmarks.figures data=DIR

It names those that have drifted, and then exits with status 1. `parts=[write]` puts the new figures
in the README, and `split=dev` shows the same tables on the dev splits.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.harness import Options, run_parts, show
from scain_torch import adapt, evaluate
from scain_torch.experiments.dataset import Dataset, load_dataset
from scain_torch.files.atomic import write_text

README = Path(__file__).parents[1] / "README.md"
MINILM = "sentence-transformers/all-MiniLM-L6-v2"
DRIFT = 0.003
"""Rounding that differs between machines may tip an episode or two."""

_METRICS = {"Last turn": "final_accuracy", "Mean over turns": "accuracy"}
_FIGURE = re.compile(r"[01]\.\d{3}")
Systems = dict[str, dict[str, Any]]


class Figure(NamedTuple):
    line: int
    column: int
    metric: str
    system: str
    data: str
    published: float


class Measurer:
    """Each method gives the metrics of the systems that a row of the README stands for."""

    def __init__(self, options: Options) -> None:
        self._options, self._evaluated = options, cache(self._evaluate)
        self._by_neural = cache(self._evaluate_neural)
        self.rows: dict[str, Callable[[str], Systems]] = {
            "`model=neural`": lambda data: self._neural(data, "neural"),
            "Its base model's cosine": lambda data: self._neural(data, "encoder_cosine"),
            "The default model": self._model,
            "Many examples": self._model,
            "The default model with MiniLM": lambda data: self._evaluated(data, encoded=True),
            "The best of five simple baselines, without an encoder": self._baselines,
            "Many examples, the best baseline": self._baselines,
            "Glosses alone": lambda data: self._evaluated(data, examples=0),
            "Glosses, after `scain adapt`": self._adapted,
        }

    def measure(self, figure: Figure) -> float:
        if figure.system not in self.rows:
            raise SystemExit(f"README.md:{figure.line + 1}: nothing measures {figure.system!r}")
        systems = self.rows[figure.system](figure.data).values()
        return float(max(metrics[figure.metric] for metrics in systems))

    def _dataset(self, data: str, split: str) -> Dataset:
        dataset = load_dataset(Path(self._options.data, data), split)
        kept = self._options.scaled(len(dataset.episodes))
        return replace(dataset, episodes=dataset.episodes[:kept])

    def _evaluate(self, data: str, examples: int | None = None, encoded: bool = False) -> Systems:
        dataset, encoder = self._dataset(data, self._options.split), self._options.encoder or MINILM
        plain = examples is None and not encoded
        options: dict[str, Any] = {
            "examples": examples,
            "baselines": plain,
            "encoder": encoder if encoded else None,
        }
        return self._run(dataset, dataset.inventory, **options)

    def _evaluate_neural(self, data: str) -> Systems:
        dataset = self._dataset(data, self._options.split)
        return self._run(dataset, dataset.inventory, "neural")

    def _neural(self, data: str, system: str) -> Systems:
        return {system: self._by_neural(data)[system]}

    def _model(self, data: str) -> Systems:
        return dict([*self._evaluated(data).items()][:1])

    def _baselines(self, data: str) -> Systems:
        return dict([*self._evaluated(data).items()][1:])

    def _adapted(self, data: str) -> Systems:
        """From glosses, on dev without its labels. To score on dev, each gets half of it."""
        talk, scored = self._dataset(data, "dev"), self._dataset(data, self._options.split)
        if self._options.split == "dev":
            talk, scored = (replace(talk, episodes=talk.episodes[half::2]) for half in (0, 1))
        unlabelled = [replace(episode.conversation, sense=None) for episode in talk.episodes]
        senses = adapt(unlabelled, talk.with_examples(0).inventory, None, "auto")
        return self._run(scored, senses, baselines=False)

    def _run(
        self, dataset: Dataset, senses: Any, model: str | None = None, **options: Any
    ) -> Systems:
        episodes = [episode.conversation for episode in dataset.episodes]
        return evaluate(episodes, senses, model, "auto", device=self._options.device, **options)


def published(text: str) -> Iterator[Figure]:
    """The figures of each table whose first heading names a metric, and whose others name sets."""
    metric, sets = None, list[str]()
    for number, line in enumerate(text.splitlines()):
        label, *cells = [cell.strip() for cell in line.strip("|").split("|")]
        if not line.startswith("|"):
            metric = None
        elif named := [key for start, key in _METRICS.items() if label.startswith(start)]:
            metric, sets = named[0], [cell.split("`")[1] for cell in cells]
        for column, cell in enumerate(cells if metric else ()):
            if metric and _FIGURE.fullmatch(cell):
                yield Figure(number, column, metric, label, sets[column], float(cell))


def _measured(options: Options) -> list[tuple[Figure, float]]:
    measurer = Measurer(options)
    figures = [(each, measurer.measure(each)) for each in published(README.read_text("utf-8"))]
    rows = [
        [
            each.system,
            each.data,
            f"{each.published:.3f}",
            f"{now:.3f}",
            f"{now - each.published:+.3f}",
        ]
        for each, now in figures
    ]
    change = fmean(now - each.published for each, now in figures)
    title = f"The README's figures on {options.split}; the mean change is {change:+.4f}"
    show(title, ["", "set", "published", "measured", "change"], rows)
    return figures


def check(options: Options) -> None:
    figures = _measured(options)
    drifted = [each for each, now in figures if abs(now - each.published) > DRIFT]
    if drifted and options.split == "test":
        names = (f"README.md:{each.line + 1}: {each.system}, on {each.data}" for each in drifted)
        raise SystemExit("\n".join([f"{len(drifted)} of {len(figures)} have drifted:", *names]))


def write(options: Options) -> None:
    if options.split != "test" or options.scale != 1:
        raise SystemExit("the README's figures are on the whole test splits")
    lines = README.read_text("utf-8").splitlines()
    for figure, now in _measured(options):
        cells = lines[figure.line].split("|")
        cells[2 + figure.column] = f" {now:.3f} "
        lines[figure.line] = "|".join(cells)
    write_text(README, "\n".join(lines) + "\n")


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (check, write)}, arguments, 1)


if __name__ == "__main__":
    main()
