"""Patterns of senses over several words."""

from __future__ import annotations

from torch import Tensor

_MANY = 2.0**40


def count_patterns(options: Tensor) -> Tensor:
    """How many patterns [B] words with `options` [B, W] make; it saturates, never overflows."""
    return options.double().prod(-1).clamp_max(_MANY).long()


def nth_pattern(options: Tensor, number: Tensor) -> Tensor:
    """Each word's option [B, C, W] in pattern `number` [B, C]; the first word varies fastest."""
    # Whole numbers are exact in float64, and divide several times as fast.
    options = options.double().unsqueeze(1)
    ahead = (number.unsqueeze(2) / (options.cumprod(2).clamp_max_(_MANY) / options)).floor_()
    return ahead.addcmul_((ahead / options).floor_(), options, value=-1).long()


def draw(chances: Tensor, uniform: Tensor) -> Tensor:
    """An index [...] drawn by each `uniform` [...] from unnormalised `chances` [..., S]."""
    cumulative = chances.double().cumsum(-1)
    passed = cumulative <= uniform[..., None] * cumulative[..., -1:]
    return passed.sum(-1).clamp_max(chances.shape[-1] - 1)
