"""Which words each turn tracks, and for how long they have gone unmentioned."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.state import UNDECIDED, Turns

_RISE_KEPT = 0.8


class Timeline(NamedTuple):
    """All [B, T, W], but for the first two, which are [B, T, 1]."""

    taken: Tensor
    """The turns that count: those that are present, and no fault."""
    spoken: Tensor
    """Those of them with a word or a mention."""
    mentioned: Tensor
    stated: Tensor | None
    active: Tensor
    opened: Tensor | None
    """Tracked from this turn on. None if no word is."""
    listening: Tensor
    """Time passes for the word. It does not when a sense is stated in silence."""
    silence: Tensor
    rise: Tensor
    """What log γ(t) has yet to gain after the turn."""


def follow_mentions(state: PosteriorState, turns: Turns, taken: Tensor) -> Timeline:
    taken = taken.unsqueeze(2)
    named = mentioned = turns.mentioned & taken
    informed = (turns.by_turn(turns.weight.unsqueeze(2)) != 0) & taken
    spoken, passing, stated = informed | mentioned.any(2, True), taken, None
    if turns.stated is not None:
        stated = turns.stated.masked_fill(~taken, UNDECIDED)
        named = mentioned | (stated >= 0)
        passing = spoken | (taken & (stated < 0).all(2, True))
    active, opened = state.active.unsqueeze(1).expand_as(named), None
    if turns.hints.anyone_opens:
        namings = named.cumsum(1)
        active, opened = active | (namings > 0), ~active & named & (namings == 1)
    listening = active & passing
    clock = listening.cumsum(1) + state.silence.unsqueeze(1)
    silence = clock - (clock * named).cummax(1).values
    rises = (active & informed).cumsum(1, dtype=clock.dtype)
    rise = state.rise.unsqueeze(1) * torch.pow(_RISE_KEPT, rises)
    return Timeline(taken, spoken, mentioned, stated, active, opened, listening, silence, rise)
