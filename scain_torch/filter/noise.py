"""Random draws addressed by turn, purpose, particle and position.

A draw is a hash of its address, so it cannot depend on batch-mates, on the device or on the
global generator, and a saved conversation needs no generator state. Gaussian vectors are rows of
a table drawn once: copying a row is some twenty times cheaper than drawing one.
"""

from __future__ import annotations

from enum import IntEnum

import torch
from torch import Tensor, nn

_PRIME = 2**31 - 1
_TURNS = 8191
_ROWS = 4093


class Purpose(IntEnum):
    OWN = 0
    OTHER = 1
    WORD = 2
    SENSE = 3
    BRANCH = 4
    RESAMPLE = 5


class Noise(nn.Module):
    keys: Tensor
    table: Tensor

    def __init__(self, seed: int, dimensions: int) -> None:
        """With `dimensions` 0 there are uniform draws only."""
        super().__init__()
        generator = torch.Generator().manual_seed(seed)
        keys = torch.randint(1, _PRIME, (_TURNS, 2), generator=generator, device="cpu")
        table = torch.randn(
            _ROWS, dimensions, generator=generator, dtype=torch.float32, device="cpu"
        )
        self.register_buffer("keys", keys)
        self.register_buffer("table", table)

    def normal(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        """Standard Gaussian vectors [B, particles, positions, D] at each row's `turn` [B]."""
        rows = self._hash(turn, purpose, particles, positions) % _ROWS
        return nn.functional.embedding(rows, self.table)

    def uniform(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        """Draws [B, particles, positions] from [0, 1), in float64."""
        return self._hash(turn, purpose, particles, positions).double() / _PRIME

    def _hash(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        start = int(purpose) * 2**28
        particle = torch.arange(start, start + particles * 2**14, 2**14, device=turn.device)
        address = particle[:, None] + torch.arange(positions, device=turn.device)
        slope, offset = self.keys[turn % _TURNS, :, None, None].unbind(1)
        mixed = (slope * address + offset) % _PRIME
        # Squaring breaks the lattice that a linear hash lays over neighbouring addresses.
        return (mixed * mixed + slope) % _PRIME
