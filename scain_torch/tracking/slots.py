"""Putting a word into a conversation's state, between turns."""

from __future__ import annotations

from collections.abc import Mapping

import torch

from scain_torch.filter.posterior import PosteriorState
from scain_torch.filter.state import State
from scain_torch.inventory import NEW
from scain_torch.tracking.words import Shape, Word


def with_word(
    state: State, slot: int, word: Word, shape: Shape, resumed: Mapping[str, float] | None = None
) -> State:
    """One conversation's `state`, grown to `shape`, with `word` waiting in `slot`.

    A word that has rested starts from the belief that it had, where the model keeps one.
    """
    particles, words, senses = shape
    state = state.padded(P=particles, W=words, S=senses)
    fresh = word.waiting.padded(S=state.known.shape[-1])
    changed = {}
    for name, (axes, _) in state.LAYOUT.items():
        if "W" in axes:
            value = getattr(fresh, name)
            value = value[:, :1] if "P" in axes else value
            changed[name] = getattr(state, name).clone()
            place = changed[name].narrow(axes.index("W"), slot, 1)
            place.copy_(value[tuple(map(slice, place.shape))])
    state = state.replace(**changed)
    if isinstance(state, PosteriorState):
        # Empty slots hold `<new>` for sure, and the particles are drawn afresh.
        for chances in (state.prior, state.belief):
            chances[..., 0].masked_fill_(chances.amax(-1) == -torch.inf, 0)
        state.sampled = torch.zeros_like(state.sampled)
        if resumed is not None:
            held = state.belief.new_tensor([resumed.get(name, 0) for name in (NEW, *word.senses)])
            state.belief[0, slot, : len(held)] = held.log()
            # What a word gains over its first turns, and from the talk before them, it has had.
            state.rise[0, slot], state.active[0, slot] = 0, True
    return state
