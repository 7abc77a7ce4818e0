"""Low-rank changes to a transformer's linear layers: LoRA, of Hu and others (2021)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import torch
from torch import Tensor, nn

Shapes = Mapping[str, tuple[int, int]]
"""Each layer's outputs and inputs, by its name."""


def linear_layers(model: nn.Module) -> dict[str, nn.Linear]:
    """Those of its upper two thirds of blocks. No gradient need then pass through the rest."""
    layers = [
        (int(number), name, layer)
        for name, layer in model.named_modules()
        if isinstance(layer, nn.Linear)
        for number in [part for part in name.split(".") if part.isdigit()][:1]
    ]
    first = max((block + 1 for block, *_ in layers), default=0) // 3
    return {name.replace(".", "/"): layer for block, name, layer in layers if block >= first}


class Adapters(nn.Module):
    """A layer's weight gains `up @ down`, which starts at nothing."""

    def __init__(self, shapes: Shapes, rank: int) -> None:
        super().__init__()
        self._is_detached = False
        self.down = nn.ParameterDict(
            {name: torch.randn(rank, inputs) / inputs**0.5 for name, (_, inputs) in shapes.items()}
        )
        self.up = nn.ParameterDict(
            {name: torch.zeros(outputs, rank) for name, (outputs, _) in shapes.items()}
        )

    def attach(self, model: nn.Module) -> None:
        """For training: the model's own weights then need no gradient."""
        for name, layer in linear_layers(model).items():
            layer.register_forward_hook(partial(self._adapted, name))

    @contextmanager
    def detached(self) -> Iterator[None]:
        self._is_detached = True
        try:
            yield
        finally:
            self._is_detached = False

    @torch.no_grad()
    def merge_into(self, model: nn.Module) -> None:
        """For use: they then cost no time."""
        layers = linear_layers(model)
        for name, down in self.down.items():
            weight = layers[name].weight
            weight.addmm_(self.up[name].to(weight), down.to(weight))

    def _adapted(self, name: str, _: nn.Module, inputs: tuple[Tensor], output: Tensor) -> Tensor:
        if self._is_detached:
            return output
        down, up = self.down[name].to(output.dtype), self.up[name].to(output.dtype)
        change = inputs[0].flatten(0, -2) @ down.T
        return output.flatten(0, -2).addmm(change, up.T).view_as(output)
