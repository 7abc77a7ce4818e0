"""Linear layers through oneDNN, which on AMD's processors are twice as fast as torch's usual."""

from __future__ import annotations

import platform

import torch
from torch import Tensor, nn


class _Linear(nn.Module):
    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        self._weight, self._bias = layer.weight.to_mkldnn(), layer.bias.to_mkldnn()

    def forward(self, inputs: Tensor) -> Tensor:
        return nn.functional.linear(inputs.to_mkldnn(), self._weight, self._bias).to_dense()


def use_onednn(model: nn.Module) -> None:
    """For inference. It keeps to BERT's family, in which nothing reads a layer's weights."""
    is_there = torch.backends.mkldnn.is_available() and platform.machine() in ("x86_64", "AMD64")
    if not (is_there and hasattr(getattr(model, "encoder", None), "layer")):
        return
    for parent in list(model.modules()):
        for name, layer in list(parent.named_children()):
            if type(layer) is nn.Linear and layer.bias is not None and layer.weight.is_cpu:
                setattr(parent, name, _Linear(layer))
