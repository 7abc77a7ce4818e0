"""Choosing which particles go on, by index."""

from __future__ import annotations

import torch
from torch import Tensor

from scain_torch.filter.noise import Noise, Purpose


def systematic_resample(log_weight: Tensor, count: Tensor, slots: int, offset: Tensor) -> Tensor:
    """Ancestors [B, slots] among candidates [B, C]; the first `count` [B] of them are the sample.

    Each candidate is expected `count` times its share of the weight, and gets that to within one.
    `offset` [B] is uniform on [0, 1).
    """
    # float64 keeps the choice from depending on how much padding a row has.
    cumulative = log_weight.double().softmax(-1).cumsum(-1)
    place = torch.arange(slots, device=log_weight.device)
    count = count[:, None]
    marks = (torch.minimum(place, count - 1) + offset[:, None]) / count * cumulative[:, -1:]
    return torch.searchsorted(cumulative, marks, right=True).clamp_max_(log_weight.shape[-1] - 1)


def resample(
    log_weight: Tensor, count: Tensor, slots: int, turn: Tensor, noise: Noise
) -> tuple[Tensor, Tensor]:
    """Draw `count` [B] particles at each row's `turn` [B]: ancestors and log-weights [B, slots]."""
    offset = noise.uniform(turn, Purpose.RESAMPLE, 1, 1)[:, 0, 0]
    drawn = systematic_resample(log_weight.detach(), count, slots, offset)
    place = torch.arange(slots, device=drawn.device)
    return drawn, torch.where(place < count[:, None], 0, -torch.inf)


def take(values: Tensor, index: Tensor) -> Tensor:
    """Rows `index` [B, K] of `values` [B, C, ...], as [B, K, ...]."""
    batch, candidates = values.shape[:2]
    start = torch.arange(batch, device=index.device)[:, None] * candidates
    return values.flatten(0, 1).index_select(0, (index + start).flatten()).unflatten(0, index.shape)
