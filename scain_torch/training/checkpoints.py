"""The heads and their optimiser after an epoch, so that a run can be killed and resumed."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor
from torch.optim import Optimizer

from scain_torch.files.atomic import write_bytes
from scain_torch.scorers.neural.heads import Heads

_VERSION = "1"


def save_checkpoint(path: Path, run: str, epochs: int, heads: Heads, optimizer: Optimizer) -> None:
    """`run` identifies the data and the settings, and `epochs` are done."""
    tensors = {f"heads/{name}": tensor for name, tensor in heads.state_dict().items()}
    for number, state in optimizer.state_dict()["state"].items():
        tensors |= {f"{number}/{name}": tensor for name, tensor in state.items()}
    tensors = {name: tensor.cpu().contiguous() for name, tensor in tensors.items()}
    write_bytes(path, save(tensors, {"version": _VERSION, "run": run, "epochs": str(epochs)}))


def resume(path: Path, run: str, heads: Heads, optimizer: Optimizer) -> int:
    """How many epochs were done. Another run's checkpoint, or a damaged one, counts as none."""
    parts: dict[str, dict[str, Tensor]] = defaultdict(dict)
    try:
        with safe_open(path, "pt") as file:
            header = file.metadata() or {}
            if (header.get("version"), header.get("run")) != (_VERSION, run):
                return 0
            for key in file.keys():  # noqa: SIM118
                owner, _, name = key.partition("/")
                parts[owner][name] = file.get_tensor(key).clone()
    except (OSError, SafetensorError):
        return 0
    heads.load_state_dict(parts.pop("heads"))
    state = {int(number): tensors for number, tensors in parts.items()}
    optimizer.load_state_dict({**optimizer.state_dict(), "state": state})
    return int(header["epochs"])
