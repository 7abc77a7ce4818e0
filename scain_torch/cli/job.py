"""One run of a command: its settings, and the objects that they describe."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scain_torch.cli.settings import Settings
from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory
from scain_torch.vectors.config import VectorsConfig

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
        return Inventory.load(path, self.settings.encoding)

    def data_folders(self) -> list[Path]:
        """One, or several if they were given with commas."""
        text = self.settings.data.path or "example"
        whole = os.path.exists(os.path.expanduser(text))
        names = [text] if whole else text.removeprefix("[").removesuffix("]").split(",")
        return [
            EXAMPLE
            if self.settings.data.path is None or (name == "example" and not os.path.exists(name))
            else Path(name.strip()).expanduser()
            for name in names
        ]

    def reading(self) -> dict[str, Any]:
        """The library's keywords that say how files are read."""
        return vars(self.settings.reading)

    def running(self) -> dict[str, Any]:
        """The library's keywords that choose the model, its vectors and its device."""
        self.use_threads()
        settings, vectors = self.settings, self.settings.vectors
        # A sweep that mixes names with paths passes them all as paths.
        if vectors.path in _NAMED_VECTORS and not os.path.exists(vectors.path or ""):
            vectors = VectorsConfig(vectors.path or "")
        # Fitted parameters take the place of the preset's, but not of those that the user set.
        changed = [key.removeprefix("model.") for key in self.given if key.startswith("model.")]
        known = vars(settings.model)
        asked = settings.fitted is None or "model" in self.given or changed
        return {
            "model": settings.model if asked else None,
            "settings": {name: getattr(settings.model, name) for name in changed if name in known},
            "vectors": vectors,
            "fitted": settings.fitted,
            "scorer": settings.scorer,
            "encoder": settings.encoder,
            **vars(settings.run),
        }

    def use_threads(self) -> None:
        import torch

        if self.threads is not None:
            if not 1 <= self.threads <= 4096:
                raise ScainError(f"threads is {self.threads}; give 1 to 4096")
            torch.set_num_threads(self.threads)
