"""The weights and their optimiser after some steps, so that a run can be killed and resumed."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn
from torch.optim import Optimizer

from scain_torch.files.atomic import write_bytes

_VERSION = "1"


class Checkpoint(NamedTuple):
    path: Path
    run: str
    """It identifies the data and the settings."""

    def save(self, steps: int, module: nn.Module, optimizer: Optimizer) -> None:
        tensors = {f"weights:{name}": tensor for name, tensor in module.state_dict().items()}
        for number, state in optimizer.state_dict()["state"].items():
            tensors |= {f"{number}:{name}": tensor for name, tensor in state.items()}
        tensors = {name: tensor.cpu().contiguous() for name, tensor in tensors.items()}
        header = {"version": _VERSION, "run": self.run, "steps": str(steps)}
        write_bytes(self.path, save(tensors, header))

    def resume(self, module: nn.Module, optimizer: Optimizer) -> int:
        """How many steps were done. Another run's checkpoint, or a damaged one, counts as none."""
        parts: dict[str, dict[str, Tensor]] = defaultdict(dict)
        try:
            with safe_open(self.path, "pt") as file:
                header = file.metadata() or {}
                if (header.get("version"), header.get("run")) != (_VERSION, self.run):
                    return 0
                for key in file.keys():  # noqa: SIM118
                    owner, _, name = key.partition(":")
                    parts[owner][name] = file.get_tensor(key).clone()
        except (OSError, SafetensorError):
            return 0
        module.load_state_dict(parts.pop("weights"))
        state = {int(number): tensors for number, tensors in parts.items()}
        optimizer.load_state_dict({**optimizer.state_dict(), "state": state})
        return int(header["steps"])
