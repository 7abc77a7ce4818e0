"""One run of a command: its settings, and the objects that they describe."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from scain_torch.cli.settings import Settings
from scain_torch.cli.terminal import warn
from scain_torch.errors import ScainError
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import Inventory
from scain_torch.storage.fitted import load_fitted
from scain_torch.text.scripts import suited_to
from scain_torch.vectors.config import VectorsConfig

if TYPE_CHECKING:
    from scain_torch.experiments.dataset import Dataset
    from scain_torch.tracking.engine import Engine
    from scain_torch.vectors.base import Vectors

EXAMPLE = Path(__file__).parents[1] / "example"

_NAMED_VECTORS = ("english", "japanese", "auto")


@dataclass(frozen=True)
class Job:
    settings: Settings
    given: frozenset[str]
    """The keys that the user set."""
    sweeping: bool
    folder: Path | None
    """The folder that Hydra made for this job, if it made one."""
    threads: int | None

    def inventory(self) -> Inventory:
        path = self.settings.required("senses", "senses=PATH")
        return Inventory.load(path, self.settings.encoding, warn=warn)

    def data_folder(self) -> Path:
        path = self.settings.data.path
        named = path is None or (path == "example" and not os.path.exists(path))
        return EXAMPLE if named else Path(path or "").expanduser()

    def dataset(self, split: str, folder: Path | None = None) -> Dataset:
        from scain_torch.experiments.dataset import load_dataset

        settings = self.settings
        folder = folder or self.data_folder()
        dataset = load_dataset(folder, split, settings.reading, warn)
        return dataset.with_examples(settings.examples)

    def engine(self, inventory: Inventory, vectors: Vectors | None = None) -> Engine:
        from scain_torch.tracking.engine import Engine, choose_device

        self.use_threads()
        choose_device(self.settings.device.name)
        vectors = vectors or self.vectors(inventory)
        return Engine(inventory, self._model(vectors), vectors, self.settings.run)

    def use_threads(self) -> None:
        import torch

        if self.threads is not None:
            if not 1 <= self.threads <= 4096:
                raise ScainError(f"threads is {self.threads}; give 1 to 4096")
            torch.set_num_threads(self.threads)

    def vectors(self, inventory: Inventory) -> Vectors:
        from scain_torch.vectors.loading import load_vectors

        config = self.settings.vectors
        # A sweep that mixes names with paths passes them all as paths.
        if config.path in _NAMED_VECTORS and not os.path.exists(config.path or ""):
            config = VectorsConfig(config.path or "")
        return load_vectors(suited_to(inventory, config))

    def _model(self, vectors: Vectors) -> ModelConfig:
        """Fitted parameters take the place of the preset's, but not of those that the user set."""
        model = self.settings.model
        if self.settings.fitted is None:
            return model
        changed = [key.removeprefix("model.") for key in self.given if key.startswith("model.")]
        asked = model if "model" in self.given or changed else None
        fitted = load_fitted(self.settings.fitted, vectors.identity, asked)
        return replace(fitted, **{name: getattr(model, name) for name in changed})
