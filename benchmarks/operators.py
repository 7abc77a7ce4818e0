"""How many operators a step calls: on a GPU, about the number of kernels that it launches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode

from scain_torch import SCAIN, PaperConfig, PosteriorConfig
from scain_torch.filter.config import ModelConfig

_DIMENSIONS = 32


class _Counter(TorchDispatchMode):
    calls = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.calls += not func.is_view
        return func(*args, **(kwargs or {}))


def operator_counts(sizes: Sequence[tuple[int, int]], device: str) -> dict[str, list[int]]:
    """For each (conversations, particles). With one word, the default model has one a sense."""
    return {
        "paper": [_count(PaperConfig(particles_per_sense=p // 4), b, 1, device) for b, p in sizes],
        "default, one word": [_count(PosteriorConfig(particles=p), b, 1, device) for b, p in sizes],
        "default, six words": [
            _count(PosteriorConfig(particles=p), b, 6, device) for b, p in sizes
        ],
    }


def _count(config: ModelConfig, batch: int, words: int, device: str) -> int:
    model = SCAIN(_DIMENSIONS, config).to(device, torch.float64)  # As on a GPU, with no kernel.
    state = model.start(torch.randn(batch, words, 4, _DIMENSIONS))
    turn = model.turn(
        torch.randn(batch, 10, _DIMENSIONS),
        mentioned=torch.ones(batch, words),
        ids=torch.arange(10).expand(batch, -1),
    )
    with _Counter() as counter:
        model(state, turn)
    return counter.calls
