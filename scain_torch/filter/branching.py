"""Patterns of senses over several words."""

from __future__ import annotations

from torch import Tensor

_MANY = 2.0**40


def count_patterns(options: Tensor) -> Tensor:
    """How many patterns [B] words with `options` [B, W] make; it saturates, never overflows."""
    return options.double().prod(-1).clamp_max(_MANY).long()


def nth_pattern(options: Tensor, number: Tensor) -> Tensor:
    """Each word's option [B, C, W] in pattern `number` [B, C]; the first word varies fastest."""
    stride = (options.double().cumprod(-1) / options).clamp_max(_MANY).long()
    return number[:, :, None] // stride[:, None] % options[:, None]


def draw(chances: Tensor, uniform: Tensor) -> Tensor:
    """An index [...] drawn by each `uniform` [...] from unnormalised `chances` [..., S]."""
    cumulative = chances.double().cumsum(-1)
    passed = cumulative <= uniform[..., None] * cumulative[..., -1:]
    return passed.sum(-1).clamp_max(chances.shape[-1] - 1)
