"""Random draws addressed by turn, purpose, particle and position.

A draw is a hash of its address, so it cannot depend on batch-mates, on the device or on the
global generator, and a saved conversation needs no generator state. Gaussian vectors are rows of
a table drawn once: copying a row is some twenty times cheaper than drawing one.
"""

from __future__ import annotations

from enum import IntEnum
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor, nn

PRIME = 2**31 - 1
_TURNS = 8191
ROWS = 4093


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
        keys, table = _drawn(seed % 2**32, dimensions)
        self.register_buffer("keys", torch.tensor(keys, device="cpu"))
        self.register_buffer("table", torch.tensor(table, device="cpu"))

    def normal(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        """Standard Gaussian vectors [B, particles, positions, D] at each row's `turn` [B]."""
        rows = self._hash(turn, purpose, particles, positions) % ROWS
        return nn.functional.embedding(rows, self.table)

    def uniform(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        """Draws [B, particles, positions] from [0, 1), in float64."""
        return self._hash(turn, purpose, particles, positions).double() / PRIME

    def _hash(self, turn: Tensor, purpose: Purpose, particles: int, positions: int) -> Tensor:
        start = int(purpose) * 2**28
        particle = torch.arange(start, start + particles * 2**14, 2**14, device=turn.device)
        address = particle[:, None] + torch.arange(positions, device=turn.device)
        slope, offset = self.keys[turn % _TURNS, :, None, None].unbind(1)
        mixed = (slope * address + offset) % PRIME
        # Squaring breaks the lattice that a linear hash lays over neighbouring addresses.
        return (mixed * mixed + slope) % PRIME


@lru_cache(4)
def _drawn(seed: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """The keys and the table, from NumPy's frozen Mersenne Twister: torch's draws change with its
    version. The order of the draws is that of torch 2.13, which stored trackers go on from."""
    bits = np.random.RandomState(seed)

    def draw(count: int) -> np.ndarray:
        return bits.randint(0, 2**32, count, np.uint32)

    def gaussians(count: int) -> np.ndarray:
        uniform = (draw(count) % 2**24 / 2**24)[: count // 16 * 16].reshape(-1, 2, 8)
        radius, angle = np.sqrt(-2 * np.log1p(-uniform[:, 0])), 2 * np.pi * uniform[:, 1]
        return np.stack([radius * np.cos(angle), radius * np.sin(angle)], 1).ravel()

    high, low = draw(4 * _TURNS).astype(np.uint64).reshape(_TURNS, 2, 2).transpose(2, 0, 1)
    keys = (high * np.uint64(2**32) + low) % np.uint64(PRIME - 1)
    table = gaussians(count := ROWS * dimensions)
    if count % 16:
        table = np.concatenate([table[: count - 16], gaussians(16)])
    return keys.astype(np.int64) + 1, table.astype(np.float32).reshape(ROWS, dimensions)
