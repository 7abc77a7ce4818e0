"""The continuous settings as tensors: constants, or parameters."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import torch
from torch import Tensor, nn

from scain_torch.filter.config import ModelConfig, PosteriorConfig
from scain_torch.filter.retired import without_retired

_EDGE = 1e-9
_NOT_FITTED = ("stop_frequency", "lapse_rate")


def as_tensors(config: ModelConfig, like: Tensor) -> SimpleNamespace:
    names = [each.name for each in fields(config) if each.type == "float"]
    values = like.new_tensor([getattr(config, name) for name in names])
    return _likeness(config, dict(zip(names, values, strict=True)))


def _likeness(config: ModelConfig, tensors: dict[str, Tensor]) -> SimpleNamespace:
    """With `remaining`, as a live turn would feel the operator that works it out."""
    derived = {"remaining": 1 - tensors["return_rate"]} if "return_rate" in tensors else {}
    return SimpleNamespace(**vars(config) | tensors | derived)


class Offsets(nn.Module):
    """A parameter for each setting: how far it has moved from the config's value.

    A share moves in log-odds, a size in its logarithm, and a signed setting in units of its
    default. So all start at 0, one learning rate suits them, and none can leave its range.
    """

    def __init__(self, config: PosteriorConfig) -> None:
        super().__init__()
        self._config = config
        self._ranges = {
            each.name: each.metadata["range"]
            for each in fields(config)
            if each.type == "float" and each.name not in _NOT_FITTED
        }
        for name in self._ranges:
            zero = torch.zeros((), dtype=torch.float32, device="cpu")
            self.register_parameter(name, nn.Parameter(zero))

    def forward(self) -> SimpleNamespace:
        # Stacked, so that a setting which some input has no use for gets a gradient of 0.
        offsets: dict[str, Tensor] = {name: getattr(self, name) for name in self._ranges}
        if live := [name for name, offset in offsets.items() if offset.requires_grad]:
            offsets |= zip(live, torch.stack([offsets[name] for name in live]), strict=True)
        moved = {name: self._moved(name, offset) for name, offset in offsets.items()}
        return _likeness(self._config, moved)

    def config(self) -> PosteriorConfig:
        offsets = {name: getattr(self, name).detach().double() for name in self._ranges}
        moved: dict[str, Any] = {
            name: self._moved(name, at).item() for name, at in offsets.items() if at != 0
        }
        return replace(self._config, **moved)

    def _load_from_state_dict(self, stored: Any, prefix: str, *others: Any) -> None:
        mine = [key for key in stored if key.startswith(prefix)]
        given = {key.removeprefix(prefix): stored.pop(key) for key in mine}
        stored.update({prefix + k: v for k, v in without_retired(given, "state_dict").items()})
        super()._load_from_state_dict(stored, prefix, *others)

    def _moved(self, name: str, offset: Tensor) -> Tensor:
        value, (low, high) = getattr(self._config, name), self._ranges[name]
        if low < 0:
            moved = value + (abs(getattr(type(self._config), name)) or 1) * offset
        elif high <= 1 and value in (0, high):
            moved = value + 0 * offset
        elif high <= 1:
            moved = high * torch.sigmoid(offset + math.log(value / (high - value)))
        else:
            moved = max(value, _EDGE) * offset.exp()
        return moved.clamp(low, high)
