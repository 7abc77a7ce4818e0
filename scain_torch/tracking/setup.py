"""From a user's arguments to an engine."""

from __future__ import annotations

import os
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import torch

from scain_torch.filter.config import ModelConfig, resolve_config
from scain_torch.inventory import Inventory
from scain_torch.storage.fitted import load_fitted
from scain_torch.text.scripts import suited_to
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import Engine
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.loading import load_vectors

PathLike = str | os.PathLike[str]
InventorySource = Inventory | Mapping[str, Mapping[str, Any]] | PathLike
VectorsSource = Vectors | VectorsConfig | PathLike


def make_engine(
    inventory: InventorySource,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    *,
    fitted: PathLike | None = None,
    device: str | torch.device = "auto",
    dtype: str | torch.dtype = "float32",
    seed: int = 0,
) -> Engine:
    words = (
        Inventory.load(inventory)
        if isinstance(inventory, str | os.PathLike)
        else Inventory(inventory)
    )
    if isinstance(vectors, str) and vectors in ("english", "auto"):
        vectors = suited_to(words, VectorsConfig(vectors))
    loaded = load_vectors(vectors)
    config = resolve_config(model or "default")
    if fitted is not None:
        config = load_fitted(fitted, loaded.identity, config if model else None)
    run = RunConfig(
        str(device),
        str(dtype).removeprefix("torch."),
        int(seed) if isinstance(seed, Integral) else seed,
    )
    return Engine(words, config, loaded, run)
