"""The file of what was trained, which also names the base model that it belongs to."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import nn

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import write_bytes
from scain_torch.scorers.neural.adapters import Adapters, Shapes
from scain_torch.scorers.neural.heads import Heads
from scain_torch.vectors.hub import Source, first_line

FILE_NAME = "tuning.safetensors"
SHIPPED = Path(__file__).with_name(FILE_NAME)
RANK = 16

_FORMAT = "scain tuning"
_VERSION = 1


class Tuning(nn.Module):
    """All that is trained. Making it leaves the global generator as it was."""

    def __init__(self, width: int, shapes: Shapes, seed: int = 0) -> None:
        super().__init__()
        with torch.random.fork_rng(devices=[]), torch.device("cpu"):
            torch.default_generator.manual_seed(seed)
            self.heads, self.adapters = Heads(width), Adapters(shapes, RANK)
        self.float().eval()

    def fingerprint(self) -> str:
        """Of weights that place a passage."""
        weights = self.heads.mention_tower.correction.weight.detach()
        return hashlib.sha256(weights.half().numpy(force=True).tobytes()).hexdigest()[:8]


class Trained(NamedTuple):
    tuning: Tuning
    base: Source
    base_identity: str


def save_trained(path: Path, trained: Trained) -> None:
    """Matrices are stored in half precision."""
    tensors = {
        name: (tensor.half() if tensor.ndim == 2 else tensor).cpu().contiguous()
        for name, tensor in trained.tuning.state_dict().items()
    }
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "base": trained.base.name,
        "revision": trained.base.revision,
        "base_identity": trained.base_identity,
    }
    write_bytes(path, save(tensors, {"scain": json.dumps(header)}))


def load_trained(path: Path) -> Trained:
    name = printable(str(path))
    try:
        with safe_open(path, "pt") as file:
            header = json.loads((file.metadata() or {})["scain"])
            tensors = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        if (header["format"], header["version"]) != (_FORMAT, _VERSION):
            raise ScainError(
                f"{name}: it is {quoted(header['format'])} version {quoted(header['version'])}, "
                f"and this release reads version {_VERSION}; upgrade scain_torch"
            )
        layers = [key.removeprefix("adapters.up.") for key in tensors if ".up." in key]
        shapes = {
            each: (len(tensors[f"adapters.up.{each}"]), tensors[f"adapters.down.{each}"].shape[1])
            for each in layers
        }
        tuning = Tuning(len(tensors["heads.common"]), shapes)
        tuning.load_state_dict(tensors)
        if not all(tensor.isfinite().all() for tensor in tensors.values()):
            raise ValueError("a weight is not finite")
        base = Source(str(header["base"]), header["revision"] and str(header["revision"]))
        return Trained(tuning, base, str(header["base_identity"]))
    except ScainError:
        raise
    except (OSError, SafetensorError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise ScainError(
            f"{name}: this is not a trained encoder ({first_line(error)}); "
            "make one with scain train-encoder"
        ) from None
