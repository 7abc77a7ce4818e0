"""One evaluation's metrics file."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.experiments.metrics import summarise
from scain_torch.experiments.scores import Score
from scain_torch.files.atomic import write_text
from scain_torch.files.decoding import read_json
from scain_torch.storage.header import FORMAT_VERSION, check_header

METRICS_FILE = "metrics.json"
_KIND = "metrics"


@dataclass(frozen=True)
class Run:
    """`settings` says what was run; its "model" is a config's fields. `scores` is by system."""

    vectors: str
    settings: dict[str, Any]
    scores: Mapping[str, Sequence[Score]]

    def metrics(self) -> dict[str, dict[str, Any]]:
        return {system: summarise(scores) for system, scores in self.scores.items() if scores}


def metrics_file(path: str | os.PathLike[str]) -> Path:
    """Any name that does not end in .json is a folder for it."""
    file = Path(path).expanduser()
    return file if file.suffix == ".json" else file / METRICS_FILE


def save_run(path: Path, run: Run, metrics: Mapping[str, Any]) -> None:
    head = {"format": f"scain {_KIND}", "version": FORMAT_VERSION, "vectors": run.vectors}
    readable = json.dumps({**head, "metrics": metrics, "settings": run.settings}, indent=1)
    scores = {system: [vars(score) for score in each] for system, each in run.scores.items()}
    # The scores are for `scain report`, so they come last and on one line.
    compact = json.dumps(scores, separators=(",", ":"))
    write_text(path, readable.removesuffix("\n}") + f',\n "scores": {compact}\n}}\n')


def load_run(path: Path) -> Run:
    name = printable(str(path))
    document = check_header(read_json(path), _KIND, name)
    try:
        scores = {
            system: [Score(**fields) for fields in each]
            for system, each in document["scores"].items()
        }
        return Run(document["vectors"], dict(document["settings"]), scores)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ScainError(f"{name}: damaged: {quoted(error, 120)}") from None
