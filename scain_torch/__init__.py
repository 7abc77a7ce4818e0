"""SCAIN: what ambiguous words mean, turn by turn.

The names below are the public interface. They load on first use, so that the command line can
answer `--help` without importing torch.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scain_torch.errors import ScainError
    from scain_torch.filter.config import PaperConfig, PosteriorConfig
    from scain_torch.filter.model import SCAIN
    from scain_torch.inventory import Inventory
    from scain_torch.tracking.pool import TrackerPool
    from scain_torch.tracking.tracker import Tracker
    from scain_torch.vectors.table import TableVectors

__all__ = [
    "SCAIN",
    "Inventory",
    "PaperConfig",
    "PosteriorConfig",
    "ScainError",
    "TableVectors",
    "Tracker",
    "TrackerPool",
]

_HOMES = {
    "SCAIN": "filter.model",
    "Inventory": "inventory",
    "PaperConfig": "filter.config",
    "PosteriorConfig": "filter.config",
    "ScainError": "errors",
    "TableVectors": "vectors.table",
    "Tracker": "tracking.tracker",
    "TrackerPool": "tracking.pool",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
