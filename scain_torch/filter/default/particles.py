"""Step 4: particles carry what the chains cannot, the joint senses of several words.

The chains hold all of the past, so each turn's particles are drawn from them afresh, and all the
turns are weighed at once. A conversation's senses lie end to end along J.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from scain_torch.filter.branching import count_patterns, nth_pattern
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.noise import Purpose
from scain_torch.filter.resampling import take
from scain_torch.filter.rule import Space

_STRONGEST_PULL = 30.0


class Particles(NamedTuple):
    choice: Tensor
    """[B, T or 1, P, W]"""
    log_weight: Tensor
    """[B, T, P]"""
    confidence: Tensor
    """[B, T, W, S]"""


class Layout(NamedTuple):
    """What stays the same until a word is seated. T is 1 if none is."""

    places: Tensor
    """[B, 1, J]: each sense's place among the W·S."""
    member: Tensor
    """[B, J, W]: 1 at its word."""
    starts: Tensor
    """[B, 1, 1, W]: where each word's begin."""
    unpacked: Tensor
    """[B, 1, W, S]: each sense's place along J."""
    shown: Tensor
    """[B, T, W, S]: the senses that exist, of the words that are tracked."""
    tracked: Tensor
    """[B, T, 1, W]: 1 for those words."""
    potential: Tensor
    """[B, J, J]: how far two senses attract each other."""
    strength: Tensor
    """[B, T, 1, 1]"""
    patterns: Tensor
    """[B, T, P, W]: the first P patterns of senses."""
    spare: Tensor
    """[B, T, P]: -inf for a particle that no pattern needs, else 0."""
    sampled: Tensor
    """[B, T, 1]: there are more patterns than particles."""
    marks: Tensor | None
    """[W, P]: each particle's draws from [0, 1); None if no conversation can need them."""


def lay_out(state: PosteriorState, active: Tensor, senses: int | None, space: Space) -> Layout:
    """For the `active` [B, T, W] words. `senses` is that of `Hints`."""
    (batch, words, width), particles = state.known.shape, state.choice.shape[1]
    device, dtype = active.device, state.belief.dtype
    exists = pad(state.known[..., 1:], (1, 0), value=True)
    flat, counts = exists.flatten(1), exists.sum(2)
    room = words * width if senses is None else words + senses
    places = (~flat).byte().argsort(dim=1, stable=True)[:, :room]
    word = (places // width).masked_fill(~flat.gather(1, places), -1)
    member = (word.unsqueeze(2) == torch.arange(words, device=device)).to(dtype)
    starts = counts.cumsum(1) - counts

    # Each sense is taken less its word's mean, so that `<new>` is neutral, and so is a word that
    # could mean anything.
    vectors = take(state.sense_vectors.flatten(1, 2), places).nan_to_num(0, 0, 0)
    known = member * state.known.flatten(1).gather(1, places).unsqueeze(2)
    vectors = vectors - known @ (known.mT @ vectors / known.sum(1).clamp_min(1).unsqueeze(2))
    potential = (vectors @ vectors.mT).masked_fill_(word.unsqueeze(2) == word.unsqueeze(1), 0)
    tracked = active.unsqueeze(2).to(dtype)
    # Many words pull in many directions; together they should weigh like a few.
    others = (tracked.sum(3, True) - 1).clamp_min(1)

    number, marks = torch.arange(particles, device=device), None
    options = _options(state.known.unsqueeze(1), active)
    count = count_patterns(options).unsqueeze(2)
    if width**words > particles:
        # Stratified, and the same at every turn, so that a belief moves only if its evidence does.
        uniform = space.noise.uniform(number[:1], Purpose.BRANCH, particles, words)[0].T
        marks = ((uniform.argsort(1) + uniform) / particles).contiguous()
    unpacked = starts.unsqueeze(2) + torch.arange(width, device=device)
    return Layout(
        places=places.unsqueeze(1),
        member=member,
        starts=starts[:, None, None],
        unpacked=unpacked.clamp_max(places.shape[1] - 1).unsqueeze(1),
        shown=active.unsqueeze(3) & exists.unsqueeze(1),
        tracked=tracked,
        potential=potential,
        strength=others.rsqrt() * (space.settings.coupling / space.spread),
        patterns=nth_pattern(options.flatten(0, 1), number.unsqueeze(0)).unflatten(0, (batch, -1)),
        spare=torch.where(number < count, 0, -torch.inf).to(dtype),
        sampled=count > particles,
        marks=marks,
    )


def weigh_patterns(beliefs: Tensor, layout: Layout) -> Particles:
    """From each word's own log-`beliefs` [B, T, W, S]."""
    # The softmax is their exponential, without the slow path that log 0 takes.
    length, chances, choice = beliefs.shape[1], beliefs.softmax(3), layout.patterns
    if layout.marks is not None:
        cumulative = chances.detach().cumsum(3, dtype=torch.float64)
        drawn = torch.searchsorted(cumulative, layout.marks * cumulative[..., -1:], right=True)
        choice = torch.where(layout.sampled.unsqueeze(3), drawn.mT * layout.tracked.bool(), choice)
    held = choice + layout.starts
    pulls = _pulls(held, layout)
    packed = chances.flatten(2).gather(2, layout.places.expand(-1, length, -1)).unsqueeze(2)
    own = beliefs.mT.gather(2, choice.expand(-1, length, -1, -1)) * layout.tracked
    # A sample's weights leave out the beliefs that it was drawn from.
    log_weight = own.sum(3).masked_fill(layout.sampled, 0) + layout.spare
    log_weight = log_weight + pulls.gather(3, held).sum(3) / 2

    # Averaging each particle's conditional belief cannot lose a sense that none holds.
    given_others = packed * pulls.clamp(-_STRONGEST_PULL, _STRONGEST_PULL).exp_()
    totals = given_others.flatten(1, 2).bmm(layout.member).unflatten(1, (length, -1))
    shares = log_weight.softmax(2).unsqueeze(3) / totals
    coupled = (shares.mT @ given_others).gather(3, layout.unpacked.expand_as(chances))
    return Particles(choice, log_weight, torch.where(layout.shown, coupled, chances))


def likeliest_pattern(state: PosteriorState) -> Tensor:
    """The senses [B, W] of the particle that is likeliest after the last turn."""
    choice, active = state.choice.clamp_min(0), state.active
    held = torch.where(active.unsqueeze(1), state.belief.mT.gather(1, choice), 0).sum(2)
    sampled = count_patterns(_options(state.known, active)) > choice.shape[1]
    posterior = state.log_weight + held * sampled.unsqueeze(1)
    # Rounded, so that the last bits do not decide a tie.
    return take(choice, posterior.round(decimals=5).argmax(1, True))[:, 0]


def _options(known: Tensor, active: Tensor) -> Tensor:
    return known.sum(-1) * active + 1


def _pulls(held: Tensor, layout: Layout) -> Tensor:
    """The log-factor [B, T, P, J] that each particle's `held` senses put on every sense.

    A word that is not tracked holds `<new>`, which is neutral.
    """
    batch, room, _ = layout.potential.shape
    rows = held + torch.arange(0, batch * room, room, device=held.device).view(-1, 1, 1, 1)
    sums = embedding_bag(rows.flatten(0, 2), layout.potential.flatten(0, 1), mode="sum")
    return sums.view(*held.shape[:3], room).mul_(layout.strength)
