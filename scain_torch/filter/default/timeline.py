"""Which words each turn tracks, and for how long they have gone unmentioned."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.state import UNDECIDED, Opening, Turns

RISE_KEPT = 0.8
USUAL_TURN = 7.0
ESTABLISHED = 4
"""The mentions that a sense is worth once it is stated or denied, or its word has rested."""


class Timeline(NamedTuple):
    """All [B, T, W], but for the first two, which are [B, T, 1]."""

    taken: Tensor
    """The turns that count: those that are present, and no fault."""
    spoken: Tensor
    """Those of them with a word or a mention."""
    mentioned: Tensor
    stated: Tensor | None
    denied: Tensor | None
    """[B, T, W, S]"""
    active: Tensor
    opened: Tensor | None
    """Tracked from this turn on. None if no word is."""
    aside: Tensor | None
    """[B, T, 1]: the speaker says that the subject changes."""
    listening: Tensor
    """Time passes for the word. It does not when a sense is stated in silence."""
    silence: Tensor
    mentions: Tensor
    """How many turns have mentioned the word, this one included."""
    rise: Tensor
    """What log γ(t) has yet to gain after the turn."""
    first: Tensor
    """The turns that bring each word up."""


def follow_mentions(
    state: PosteriorState, turns: Turns, taken: Tensor, settings: PosteriorConfig
) -> Timeline:
    taken = taken.unsqueeze(2)
    named = mentioned = turns.mentioned & taken
    told = None
    content = turns.by_turn(turns.weight.unsqueeze(2))
    informed = (content != 0) & taken
    spoken, passing, stated, denied = informed | mentioned.any(2, True), taken, None, None
    if turns.stated is not None:
        stated = turns.stated.masked_fill(~taken, UNDECIDED)
        told = stated >= 0
    if turns.denied is not None:
        denied = turns.denied & taken.unsqueeze(3)
        told = denied.any(3) if told is None else told | denied.any(3)
    if told is not None:
        named = mentioned | told
        passing = spoken | (taken & ~named.any(2, True))
    active, opened = state.active.unsqueeze(1).expand_as(named), None
    if turns.hints.anyone_opens:
        namings = named.cumsum(1)
        active, opened = active | (namings > 0), ~active & named & (namings == 1)
    listening = active & passing
    clock = listening.cumsum(1) + state.silence.unsqueeze(1)
    silence = clock - (clock * named).cummax(1).values
    steps = (content / USUAL_TURN - 1) * settings.rise_by_words + 1
    rises = (steps * (active & informed)).cumsum(1)
    rise = state.rise.unsqueeze(1) * torch.pow(RISE_KEPT, rises)
    aside = None if turns.opening is None else (turns.opening == Opening.ASIDE.value).unsqueeze(2)
    counted, earlier = mentioned.cumsum(1), state.mentions.unsqueeze(1)
    if told is not None:
        earlier = earlier.maximum(((ESTABLISHED - counted) * told).cummax(1).values)
    mentions = earlier + counted
    return Timeline(
        taken,
        spoken,
        mentioned,
        stated,
        denied,
        active,
        opened,
        aside,
        listening,
        silence,
        mentions,
        rise,
        mentioned & (mentions == 1),
    )
