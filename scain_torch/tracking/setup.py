"""From a user's arguments to an engine."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import torch

from scain_torch.errors import ScainError, quoted
from scain_torch.filter import hardware
from scain_torch.filter.config import ModelConfig, is_multilingual, resolve_config
from scain_torch.filter.retired import RETIRED
from scain_torch.inventory import Inventory
from scain_torch.scorers.loading import ScorerSource
from scain_torch.storage.fitted import load_fitted
from scain_torch.text.writing_systems import suited_to
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import Engine
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.config import VectorsConfig
from scain_torch.vectors.encoders import EncoderSource
from scain_torch.vectors.loading import load_vectors

PathLike = str | os.PathLike[str]
InventorySource = Inventory | Mapping[str, Any] | Iterable[Any] | PathLike
VectorsSource = Vectors | VectorsConfig | PathLike


class Options(TypedDict, total=False):
    """What `track`, `evaluate`, `fit` and `adapt` share. `RunConfig` has the last five."""

    scorer: ScorerSource | None
    encoder: EncoderSource | None
    fitted: PathLike | None
    settings: Mapping[str, Any] | None
    """Fields of the model's config to change, after the preset or the fitted file."""
    device: str | torch.device
    dtype: str | torch.dtype
    seed: int
    memory_mb: int
    compile: bool


def load_inventory(source: InventorySource, encoding: str | None = None) -> Inventory:
    if isinstance(source, str | os.PathLike):
        return Inventory.load(source, encoding)
    return Inventory(source)


def make_engine(
    inventory: InventorySource,
    model: str | ModelConfig | None = None,
    vectors: VectorsSource = "english",
    **options: Unpack[Options],
) -> Engine:
    given: dict[str, Any] = dict(options)
    fitted, settings = given.pop("fitted", None), given.pop("settings", None) or {}
    encoder, scorer = given.pop("encoder", None), given.pop("scorer", None)
    run, words = RunConfig.of(given), load_inventory(inventory)
    hardware.choose_device(run.device)
    if isinstance(vectors, str) and vectors in ("english", "auto"):
        vectors = VectorsConfig(vectors)
    config, stored = resolve_config(model or "default"), None
    if isinstance(vectors, VectorsConfig):
        vectors = suited_to(words, vectors, warns=not is_multilingual(config))
    loaded = load_vectors(vectors)
    if fitted is not None:
        config, stored = load_fitted(fitted, loaded.identity, config if model else None)
    for name in settings.keys() - vars(config).keys():
        if not (name in RETIRED and hasattr(config, name)):
            raise ScainError(f"model {quoted(config.name)} has no setting {quoted(name)}")
    return Engine(words, replace(config, **settings), loaded, run, encoder, stored, scorer)
