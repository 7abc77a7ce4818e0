"""Checks on what callers pass in. Those of a step never wait for the device."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.filter.state import UNDECIDED, State, Turns


def check_shape(name: str, value: Tensor | None, shape: tuple[int | str | None, ...]) -> None:
    """`None` or an axis's letter in `shape` stands for any length."""
    if value is None:
        return
    if not isinstance(value, Tensor):
        raise ScainError(f"{name} is a {type(value).__name__}; pass a tensor")
    if value.ndim != len(shape) or any(
        isinstance(wanted, int) and wanted != size
        for wanted, size in zip(shape, value.shape, strict=True)
    ):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise ScainError(f"{name} has shape {list(value.shape)}; it must be [{wanted}]")


def check_flags(name: str, value: Tensor | bool, shape: tuple[int, ...]) -> None:
    if not isinstance(value, bool):
        check_shape(name, value, shape)


def fit_turns(state: State, turns: Turns) -> tuple[Turns, Tensor | None]:
    """The turns in the state's shape, and which [B, T] are finite and state only real senses.

    That is None if there is nothing to check.
    """
    batch, words, senses = state.known.shape
    if turns.own.shape[0] != batch:
        raise ScainError(f"the turn has {len(turns.own)} conversations; the state, {batch}")
    if turns.mentioned.shape[2] == 1 < words:
        turns = turns.replace(mentioned=turns.mentioned.expand(-1, -1, words))
    if turns.scores is not None and turns.scores.shape[2:] != (words, senses):
        given = [turns.scores.shape[2], turns.scores.shape[3] - 1]
        raise ScainError(
            f"scores ends in {given} words and senses; the state, {[words, senses - 1]}"
        )
    for name, value in (("mentioned", turns.mentioned), ("stated", turns.stated)):
        if value is not None and value.shape[2] != words:
            raise ScainError(f"{name} has {value.shape[2]} words; the state, {words}")
    if turns.denied is not None and turns.denied.shape[2:] != (words, senses):
        raise ScainError(f"denied must end in the axes of confidence, {[words, senses]}")
    valid = None if turns.total is None else turns.total.detach().sum(2).abs() < math.inf
    if turns.stated is None:
        return turns, valid
    exists = turns.stated <= state.known.sum(-1).unsqueeze(1)
    turns = turns.replace(stated=turns.stated.masked_fill(~exists, UNDECIDED))
    return turns, exists.all(2) if valid is None else valid & exists.all(2)


def check_senses(senses: Tensor, known: Tensor | None, dimensions: int) -> tuple[Tensor, Tensor]:
    check_shape("senses", senses, (None, None, None, dimensions))
    check_shape("known", known, senses.shape[:3])
    if 0 in senses.shape[:2]:
        raise ScainError(f"senses has shape {list(senses.shape)}; give a conversation and a word")
    if known is None:
        return senses, senses.new_ones((), dtype=torch.bool).expand(senses.shape[:3])
    known = known.bool()
    if not known.is_meta and (known[..., 1:] & ~known[..., :-1]).any():
        raise ScainError("known has a gap; put each word's senses before its padding")
    return senses, known


def check_particles(batch: int, particles: int) -> None:
    if batch * particles > limits.PARTICLES_TIMES_BATCH:
        raise ScainError(
            f"{batch:,} conversations of {particles:,} particles pass the limit of "
            f"{limits.PARTICLES_TIMES_BATCH:,} particles a batch; use a smaller batch"
        )
