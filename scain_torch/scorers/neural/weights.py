"""The file of trained heads, which also names the base model that they belong to."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import write_bytes
from scain_torch.scorers.neural.fetching import Source, first_line
from scain_torch.scorers.neural.heads import Heads

FILE_NAME = "heads.safetensors"
SHIPPED = Path(__file__).with_name(FILE_NAME)

_FORMAT = "scain heads"
_VERSION = 1


class Trained(NamedTuple):
    heads: Heads
    base: Source
    base_identity: str


def new_heads(width: int, seed: int = 0) -> Heads:
    """The global generator is left as it was."""
    with torch.random.fork_rng(devices=[]), torch.device("cpu"):
        torch.default_generator.manual_seed(seed)
        return Heads(width).float().eval()


def save_heads(path: Path, trained: Trained) -> None:
    """Matrices are stored in half precision."""
    tensors = {
        name: (tensor.half() if tensor.ndim == 2 else tensor).cpu().contiguous()
        for name, tensor in trained.heads.state_dict().items()
    }
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "base": trained.base.name,
        "revision": trained.base.revision,
        "base_identity": trained.base_identity,
    }
    write_bytes(path, save(tensors, {"scain": json.dumps(header)}))


def load_heads(path: Path) -> Trained:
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
        heads = new_heads(len(tensors["common"]))
        heads.load_state_dict(tensors)
        if not all(tensor.isfinite().all() for tensor in tensors.values()):
            raise ValueError("a weight is not finite")
        base = Source(str(header["base"]), header["revision"] and str(header["revision"]))
        return Trained(heads, base, str(header["base_identity"]))
    except ScainError:
        raise
    except (OSError, SafetensorError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ScainError(
            f"{name}: these are not trained heads ({first_line(error)}); "
            "make them with scain train-encoder"
        ) from None


def fingerprint(heads: Heads) -> str:
    """Of the weights that place a passage."""
    towers = heads.mention_tower, heads.sense_tower
    weights = torch.cat([tower.correction.weight.detach().flatten() for tower in towers])
    return hashlib.sha256(weights.half().cpu().numpy().tobytes()).hexdigest()[:8]
