"""Steps 1 and 3: an utterance moves the context."""

from __future__ import annotations

import torch
from torch import Tensor


def move_context(context: Tensor, utterance: Tensor, rate: Tensor | float) -> Tensor:
    """(1 - λ)·x + λ·v̄, for contexts and utterances [..., D]."""
    return torch.lerp(context, utterance, rate)
