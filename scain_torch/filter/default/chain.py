"""Each word's sense, and whether the talk is about it: a Markov chain that is summed exactly.

It takes scores, and knows nothing of where they came from. A live turn pays for each operator, so
what a batch has no use for is skipped.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import NEVER, PosteriorState, log_chance
from scain_torch.filter.state import Turns

ESTABLISHED = 4
"""The mentions that a sense is worth once it is stated or denied, or its word has rested."""
FALLBACK = 1e-9
"""If what is stated or denied rules out all that was believed, the priors take over."""
CLEAR_REPAIR = 1.0
"""A repair that moves a sense's log-odds by more than this is talk about the word."""


class Moves(NamedTuple):
    """Log-chances [..., from, to] that the talk is about a word or away from it, after a turn."""

    silent: Tensor
    spoken: Tensor
    aside: Tensor
    """It changes the subject."""
    named: Tensor
    """It mentions the word, or says what it means."""


class Events(NamedTuple):
    """What each turn does to each word [B, T, W], apart from its scores. None is nothing."""

    named: Tensor | None
    staying: Tensor | None
    """The log-chance that its sense is not drawn afresh."""
    dictated: Tensor | None
    """[B, T, W, S]: the log-likelihood of what is stated, denied or repaired."""
    active: Tensor
    """It is being tracked. [B, 1, W] if that does not change."""
    mentions: Tensor
    """[B, W]: as in the state, after the last turn."""


class Chain(NamedTuple):
    beliefs: Tensor
    """The log-posterior [B, T, W, S] after each turn."""
    kept: Tensor | None
    """As in `Trace`."""
    joint: Tensor
    """As in the state, after the last turn."""


def talk_moves(drift_rate: Tensor, settings: PosteriorConfig) -> Tensor:
    """`Moves` [B, W, 4, 2, 2] of words that the talk leaves at this rate [B, W]."""
    stay, one = (-drift_rate).exp(), torch.ones_like(drift_rate)
    back = one * settings.return_rate
    about = one, 0 * one, stay, back, stay * (1 - settings.aside_rate), back, one, one
    chances = torch.stack(about, 2).unflatten(2, (4, 2))
    # A move that never happens needs no exact zero, as it brings no sense back.
    return torch.stack([chances, 1 - chances], 4).clamp_min(torch.finfo(one.dtype).tiny).log()


def staying_chances(early_switch: Tensor, settings: PosteriorConfig) -> Tensor:
    """`PosteriorState.staying` of words whose first mentions switch at this rate [B, W]."""
    return torch.stack(
        [_log_against(settings.switch_rate).expand_as(early_switch), -early_switch], 2
    )


def list_events(state: PosteriorState, turns: Turns, settings: PosteriorConfig) -> Events:
    """A turn that is not present must have no mention, and state, deny and repair nothing."""
    named, staying, dictated = None, None, None
    active, mentions = state.active.unsqueeze(1), state.mentions
    ruled_out = _ruled_out(turns, state.known.shape[2])
    if turns.hints.anyone_mentions or ruled_out is not None:
        named, said = turns.mentioned, turns.mentioned.to(mentions.dtype)
        counted, earlier = said.cumsum(1), mentions.unsqueeze(1)
        if ruled_out is not None:
            told = ruled_out.any(3)
            named, dictated = named | told, ruled_out.to(said.dtype) * NEVER
            earlier = earlier.maximum(((ESTABLISHED - counted) * told).cummax(1).values)
        counted = earlier + counted
        # A word's sense is soon drawn afresh at its first mentions, and later seldom.
        late, early = state.staying.unsqueeze(1).unbind(3)
        staying = said * late.addcmul(early, torch.pow(settings.switch_decay, counted - said))
        staying = staying if ruled_out is None else staying - told.to(said.dtype) * FALLBACK
        mentions = counted.select(1, -1)
        if turns.hints.anyone_opens:
            active = active | (named.cumsum(1) > 0)
    if turns.repair is not None:
        repair = turns.repair * active.unsqueeze(3)
        repaired = repair.abs().amax(3) > CLEAR_REPAIR
        doubt = repaired * _log_against(settings.repair_switch)
        named = repaired if named is None else named | repaired
        staying = doubt if staying is None else staying + doubt
        dictated = repair if dictated is None else dictated + repair
    return Events(named, staying, dictated, active, mentions)


def sum_paths(state: PosteriorState, turns: Turns, scores: Tensor, events: Events) -> Chain:
    """The forward algorithm. At each turn the talk may leave a word or come back, its sense may be
    drawn afresh, and the `scores` [B, T, W, S] count if the talk is then about it."""
    emitted, drawn = torch.stack([scores, torch.zeros_like(scores)], 3), None
    if events.dictated is not None:
        emitted = emitted + events.dictated.unsqueeze(3)
    moves = _moves(kinds := Moves(*state.moves.unsqueeze(1).unbind(3)), turns)
    if events.named is not None and events.staying is not None:
        named, staying = (each.view(*each.shape, 1, 1) for each in (events.named, events.staying))
        moves = torch.where(named, kinds.named + staying, moves)
        drawn = state.prior.unsqueeze(1) + log_chance(staying.expm1().neg())
        draws = drawn.unbind(1)
    moves = moves.unsqueeze(5).expand(*scores.shape[:3], 2, 2, 1)

    joint, joints, stayed = state.joint, [], []
    for time, (move, emission) in enumerate(zip(moves.unbind(1), emitted.unbind(1), strict=True)):
        joint = torch.logaddexp(*(joint.unsqueeze(3) + move).unbind(2))
        if drawn is not None:
            stayed.append(joint)
            joint = torch.logaddexp(joint, draws[time])
        joint = (joint + emission).flatten(2).log_softmax(2).view_as(joint)
        joints.append(joint)

    beliefs, kept = torch.logaddexp(*torch.stack(joints, 1).unbind(3)), None
    if drawn is not None:
        kept = (torch.stack(stayed, 1) - drawn).select(3, 0).sigmoid()
    return Chain(beliefs, kept, joint)


def overruled(scores: Tensor, repair: Tensor, known: Tensor) -> Tensor:
    """A turn's `scores` [B, T, W, S] may not favour a sense that its `repair` speaks against."""
    repair = repair.masked_fill(~pad(known[..., 1:], (1, 0), value=True).unsqueeze(1), NEVER)
    favoured = (repair.softmax(3) * scores).sum(3, True)
    against = -(repair - repair.amax(3, True)).expm1()
    return scores - against * (scores - favoured).relu()


def _moves(kinds: Moves, turns: Turns) -> Tensor:
    """[B, T or 1, W, 2, 2], for turns that name no word."""
    moves = kinds.spoken
    if turns.aside is not None:
        moves = torch.where(turns.aside[..., None, None, None], kinds.aside, moves)
    if turns.spoken is not None:
        moves = torch.where(turns.spoken[..., None, None, None], moves, kinds.silent)
    return moves


def _log_against(chance: Any) -> Tensor:
    """Finite even if the `chance` is 1."""
    against: Tensor = (1 - chance).clamp_min(1e-30).log()
    return against


def _ruled_out(turns: Turns, senses: int) -> Tensor | None:
    """[B, T, W, S]. A stated sense rules out all the others, and outranks a denial."""
    if turns.stated is None:
        return turns.denied
    stated = turns.stated.unsqueeze(3)
    others = stated != torch.arange(senses, device=stated.device)
    return torch.where(stated >= 0, others, False if turns.denied is None else turns.denied)
