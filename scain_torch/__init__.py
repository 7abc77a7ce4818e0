"""SCAIN: what ambiguous words mean, turn by turn.

The names below are the public interface. They load on first use, so that the command line can
answer `--help` without importing torch.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scain_torch.adapting.adapter import adapt
    from scain_torch.corpora.config import WikipediaConfig, WordNetConfig
    from scain_torch.corpora.wikipedia import build_wikipedia
    from scain_torch.corpora.wordnet import wordnet_inventory
    from scain_torch.errors import ScainError
    from scain_torch.experiments.evaluation import evaluate
    from scain_torch.experiments.fitting import fit
    from scain_torch.files.conversations import ReadOptions, read_conversations
    from scain_torch.filter.config import NeuralConfig, PaperConfig, PosteriorConfig
    from scain_torch.filter.model import SCAIN
    from scain_torch.inventory import Inventory
    from scain_torch.pool import TrackerPool
    from scain_torch.tracking.rows import track
    from scain_torch.tracking.tracker import Tracker
    from scain_torch.training.config import EncoderTraining
    from scain_torch.training.trainer import train_encoder
    from scain_torch.vectors.config import TrainingConfig, VectorsConfig
    from scain_torch.vectors.entries import VectorsWarning
    from scain_torch.vectors.loading import load_vectors
    from scain_torch.vectors.table import TableVectors
    from scain_torch.vectors.training import train_vectors

__all__ = [
    "SCAIN",
    "EncoderTraining",
    "Inventory",
    "NeuralConfig",
    "PaperConfig",
    "PosteriorConfig",
    "ReadOptions",
    "ScainError",
    "TableVectors",
    "Tracker",
    "TrackerPool",
    "TrainingConfig",
    "VectorsConfig",
    "VectorsWarning",
    "WikipediaConfig",
    "WordNetConfig",
    "adapt",
    "build_wikipedia",
    "evaluate",
    "fit",
    "load_vectors",
    "read_conversations",
    "track",
    "train_encoder",
    "train_vectors",
    "wordnet_inventory",
]

_HOMES = {
    "SCAIN": "filter.model",
    "EncoderTraining": "training.config",
    "Inventory": "inventory",
    "NeuralConfig": "filter.config",
    "PaperConfig": "filter.config",
    "PosteriorConfig": "filter.config",
    "ReadOptions": "files.conversations",
    "VectorsWarning": "vectors.entries",
    "ScainError": "errors",
    "TableVectors": "vectors.table",
    "Tracker": "tracking.tracker",
    "TrackerPool": "pool",
    "TrainingConfig": "vectors.config",
    "VectorsConfig": "vectors.config",
    "WikipediaConfig": "corpora.config",
    "WordNetConfig": "corpora.config",
    "adapt": "adapting.adapter",
    "build_wikipedia": "corpora.wikipedia",
    "evaluate": "experiments.evaluation",
    "fit": "experiments.fitting",
    "load_vectors": "vectors.loading",
    "read_conversations": "files.conversations",
    "track": "tracking.rows",
    "train_encoder": "training.trainer",
    "train_vectors": "vectors.training",
    "wordnet_inventory": "corpora.wordnet",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
