"""The children of each particle, at a heard turn."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from scain_torch.filter.branching import count_patterns, nth_pattern
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.noise import Purpose
from scain_torch.filter.paper import equations, newborns
from scain_torch.filter.paper.state import Branches, PaperState, Turn
from scain_torch.filter.rule import Space
from scain_torch.filter.state import UNDECIDED


def branch(
    state: PaperState, turn: Turn, hears: Tensor, config: PaperConfig, space: Space
) -> Branches:
    """One for each pattern of first senses, perhaps one with another sense, and a newborn."""
    choice, alive = _first_senses(state, turn, config, space)
    born = _open_to_question(state, turn, config)
    alive[..., -1] &= born.any(-1)
    if config.reconsidering:
        other = torch.where(born, _next_sense(state, born), choice[:, :, -1])
        differs = alive[..., -1] & (other != choice[:, :, -1]).any(-1)
        choice, alive = _before_last(choice, other), _before_last(alive, differs)
    outcome = choice.clone()
    outcome[:, :, -1].masked_fill_(born, 0)
    log_prior = equations.log_prior(state, outcome)
    if config.reconsidering:
        log_prior[..., -2] += math.log(config.reconsidering)
    branches = Branches(choice, outcome, log_prior, alive, born, hears)
    if config.newborn_from_talk:
        return newborns.judged_by_rivals(state, branches, config)
    return branches


def _first_senses(
    state: PaperState, turn: Turn, config: PaperConfig, space: Space
) -> tuple[Tensor, Tensor]:
    """Senses [B, P, K, W] for the words that have none yet, and which children exist."""
    batch, particles, words = state.choice.shape
    device, budget = state.choice.device, config.max_branches
    if turn.hints.patterns == 0:
        alive = (state.log_weight > -torch.inf)[..., None]
        return state.choice[:, :, None].repeat(1, 1, 2, 1), alive.repeat(1, 1, 2)
    # A product, as torch 2.5 cannot compile a power of sizes.
    most = math.prod([max(state.known.shape[-1] - 1, 1) for _ in range(words)])
    width = min(budget, turn.hints.patterns or most)
    counts = state.known.sum(-1)
    undecided = state.active & (state.choice[:, 0] == UNDECIDED)
    options = torch.where(undecided, counts.clamp_min(1), 1)
    patterns = count_patterns(options)[:, None, None]

    # The child kept for a new interpretation takes the patterns in rotation.
    number = torch.arange(width + 1, device=device).repeat(batch, particles, 1)
    alive = (number < patterns) | (number == width)
    number[..., -1:] = torch.arange(particles, device=device)[:, None] % patterns.clamp_max(budget)
    option = nth_pattern(options, number.flatten(1)).unflatten(1, (particles, -1))
    if width == budget:
        uniform = space.noise.uniform(state.turns, Purpose.BRANCH, particles, words * budget)
        uniform = uniform.unflatten(2, (words, budget)).mT
        uniform = uniform.gather(2, number[..., None].expand(-1, -1, -1, words))
        sampled = (uniform * options[:, None, None]).long()
        option = torch.where(patterns[..., None] > budget, sampled, option)
    option = option + (counts > 0)[:, None, None]
    choice = torch.where(undecided[:, None, None], option, state.choice[:, :, None])
    return choice, alive & (state.log_weight > -torch.inf)[..., None]


def _open_to_question(state: PaperState, turn: Turn, config: PaperConfig) -> Tensor:
    """The word [B, P, W] that each particle's last child interprets anew; words take turns."""
    ready = state.active & (state.age > 0)
    if config.births_at_mentions:
        ready = ready & turn.mentioned
    if config.reconsidering:
        ready = ready & ~state.told
    if turn.stated is not None:
        ready = ready & (turn.stated < 0)
    particle = torch.arange(state.choice.shape[1], device=ready.device)
    rank = (particle + state.turns[:, None]) % ready.sum(1, True).clamp_min(1)
    return ready[:, None] & (ready.cumsum(1)[:, None] == rank[..., None] + 1)


def _next_sense(state: PaperState, chosen: Tensor) -> Tensor:
    """Known senses [B, P, W], in rotation over the particles for which each word is `chosen`."""
    counts = state.known.sum(-1)[:, None]
    return (chosen.cumsum(1) + state.age[:, None]) % counts.clamp_min(1) + (counts > 0)


def _before_last(children: Tensor, child: Tensor) -> Tensor:
    return torch.cat([children[:, :, :-1], child[:, :, None], children[:, :, -1:]], 2)
