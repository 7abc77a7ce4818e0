"""Each word's sense, and whether the talk is about it: a Markov chain that is summed exactly.

It takes scores, and knows nothing of where they came from. A live turn pays for each operator, so
what a batch has no use for is skipped.
"""

from __future__ import annotations

from collections.abc import Sequence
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
_HARDLY = 1e-20


class Drift(NamedTuple):
    """The chances [B, W, 1] that a turn takes the talk away from a word."""

    most: Tensor
    by_gain: Tensor
    """Once its sense is settled; and until then, for each unit that its belief has gained."""
    aside: Tensor | None
    """A further chance, where the speaker changes the subject."""
    remaining: Tensor
    """If the talk is away already."""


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
    belief: Tensor
    away: Tensor
    """As in the state, after the last turn."""


def paces(prior: Tensor, thin: Tensor, settings: PosteriorConfig) -> dict[str, Tensor]:
    """The state's fields of these names, for words with this `prior` [B, W, S] and thinness."""
    usual = pad(prior[..., 1:], (1, 0))
    # What a belief can expect to gain over the prior.
    room = 1 - usual.square().sum(2, True) / usual.sum(2, True).clamp_min(_HARDLY)
    leaving = -(-settings.drift_rate * settings.thin_drift**thin).expm1().unsqueeze(2)
    return {
        "usual": pad(prior[..., 1:], (1, 0), value=1),
        "leaving": leaving,
        "leaving_by_gain": leaving / (room * settings.settling + _HARDLY),
        "late_staying": _log_against(settings.switch_rate) + torch.zeros_like(thin),
        "early_staying": -settings.early_switch * settings.thin_switch**thin,
    }


def list_events(state: PosteriorState, turns: Turns, settings: PosteriorConfig) -> Events:
    """A turn that is not present must have no mention, and state, deny and repair nothing."""
    named, staying, dictated = None, None, None
    active, mentions = state.active.unsqueeze(1), state.mentions
    ruled_out = _ruled_out(turns, state.known.shape[2])
    if turns.hints.anyone_mentions or ruled_out is not None:
        named, said = turns.mentioned, _shared(turns.mentioned.to(mentions.dtype), turns)
        sure = None
        if ruled_out is not None:
            told = ruled_out.any(3)
            named, dictated = named | told, ruled_out.to(said.dtype) * NEVER
            sure = _shared(told.to(said.dtype), turns)
        going_on = (
            None if turns.idle is None else turns.mentioned * turns.idle * -settings.lapse_rate
        )
        before = _mentions_before(mentions, said, sure, going_on)
        # A word's sense is soon drawn afresh at its first mentions, and later seldom.
        late, early = state.late_staying.unsqueeze(1), state.early_staying.unsqueeze(1)
        staying = said * late.addcmul(early, torch.pow(settings.switch_decay, before))
        staying = staying if sure is None else staying - sure * FALLBACK
        staying = staying if going_on is None else staying + going_on
        mentions = (before + said).select(1, -1)
        if turns.hints.anyone_opens:
            active = active | (named.cumsum(1) > 0)
    if turns.repair is not None:
        repair = turns.repair * active.unsqueeze(3)
        repaired = repair.abs().amax(3) > CLEAR_REPAIR
        doubt = _shared(repaired * _log_against(settings.repair_switch), turns)
        named = repaired if named is None else named | repaired
        staying = doubt if staying is None else staying + doubt
        dictated = repair if dictated is None else dictated + repair
    return Events(named, staying, dictated, active, mentions)


def _mentions_before(
    count: Tensor, said: Tensor, sure: Tensor | None, going_on: Tensor | None
) -> Tensor:
    """[B, T, W], from the state's `count`. Those of a talk that is not `going_on` are forgotten."""
    if sure is None and going_on is None:
        return (
            count.unsqueeze(1) if said.shape[1] == 1 else count.unsqueeze(1) + said.cumsum(1) - said
        )
    counts, kept = [], None if going_on is None else going_on.exp()
    for time, now in enumerate(said.unbind(1)):
        count = count if kept is None else count * kept.select(1, time)
        if sure is not None:
            count = count + (ESTABLISHED - count - now).relu() * sure.select(1, time)
        counts.append(count)
        count = count + now
    return _along_time(counts)


def sum_paths(
    state: PosteriorState, turns: Turns, scores: Tensor, events: Events, settings: PosteriorConfig
) -> Chain:
    """The forward algorithm. At each turn the talk may leave a word or come back, its sense may be
    drawn afresh, and the `scores` [B, T, W, S] count if the talk is then about it."""
    drifts = _drifts(state, turns, events.named, settings) if turns.hints.anyone_drifts else None
    dictated, drawn = events.dictated, None
    if turns.share is not None:
        scores = _overheard(scores, turns.share, state.prior)
        dictated = None if dictated is None else _overheard(dictated, turns.share, state.prior)
    if turns.idle is not None:  # A later talk has a sense of its own, like one that is overheard.
        going_on = (-turns.idle * settings.lapse_rate).exp()
        going_on = going_on if events.named is None else going_on.masked_fill(events.named, 1)
        scores = _overheard(scores, going_on, state.prior)
    if events.staying is not None:
        staying = events.staying.unsqueeze(3)
        drawn = state.prior.unsqueeze(1) + log_chance(staying.expm1().neg())
    belief, beliefs, stayed = state.belief, [], []
    away = state.away if drifts else torch.zeros_like(belief)
    for time, score in enumerate(scores.unbind(1)):
        if drifts:
            score, away = _about_or_away(score, _gone(belief, away, state.usual, drifts[time]))
        if drawn is not None:
            stayed.append(belief + staying.select(1, time))
            belief = torch.logaddexp(stayed[-1], drawn.select(1, time))
        belief = belief + (score if dictated is None else score + dictated.select(1, time))
        beliefs.append(belief := belief.log_softmax(2))
    kept = None if drawn is None else (_along_time(stayed) - drawn).sigmoid()
    return Chain(_along_time(beliefs), kept, belief, away)


def overruled(scores: Tensor, repair: Tensor, known: Tensor) -> Tensor:
    """A turn's `scores` [B, T, W, S] may not favour a sense that its `repair` speaks against."""
    repair = repair.masked_fill(~pad(known[..., 1:], (1, 0), value=True).unsqueeze(1), NEVER)
    favoured = (repair.softmax(3) * scores).sum(3, True)
    against = -(repair - repair.amax(3, True)).expm1()
    return scores - against * (scores - favoured).relu()


def _overheard(scores: Tensor, share: Tensor, prior: Tensor) -> Tensor:
    """What is left of `scores` [B, T, W, S] if the turn may be of another talk, whose sense is
    drawn from the `prior`. However sure they are, they then move a belief only so far."""
    here = log_chance(share).unsqueeze(3)
    elsewhere = log_chance(1 - share).unsqueeze(3) + (prior[:, None] + scores).logsumexp(3, True)
    return torch.logaddexp(here + scores, elsewhere) - torch.logaddexp(here, elsewhere)


def _shared(values: Tensor, turns: Turns) -> Tensor:
    return values if turns.share is None else values * turns.share


def _drifts(
    state: PosteriorState, turns: Turns, named: Tensor | None, settings: Any
) -> list[Drift]:
    """One for each turn. Silence moves nothing, and a word that is named is talked about."""
    length = turns.own.shape[1]
    if named is None and turns.spoken is None and turns.aside is None:
        return [Drift(state.leaving, state.leaving_by_gain, None, settings.remaining)] * length
    free = torch.ones_like(turns.mentioned) if named is None else ~named
    free = moving = free.unsqueeze(3).to(state.leaving.dtype)
    if turns.spoken is not None:
        moving = free * turns.spoken[..., None, None]
    asides: Sequence[Tensor | None] = [None] * length
    if turns.aside is not None:
        asides = (moving * turns.aside[..., None, None] * settings.aside_rate).unbind(1)
    leaving, remaining = moving * state.leaving.unsqueeze(1), free - moving * settings.return_rate
    by_turn = zip(leaving.unbind(1), asides, remaining.unbind(1), strict=True)
    return [Drift(most, state.leaving_by_gain, aside, rest) for most, aside, rest in by_turn]


def _gone(belief: Tensor, away: Tensor, usual: Tensor, drift: Drift) -> Tensor:
    """The chance [B, W, S], given each sense, that the next turn is not about the word.

    Talk tends to stay with a word until it has said which sense is meant.
    """
    gained = (belief.softmax(2) - usual).clamp_min(_HARDLY).sum(2, True)
    leaving = torch.minimum(gained * drift.by_gain, drift.most)
    if drift.aside is not None:
        leaving = torch.lerp(leaving, torch.ones_like(leaving), drift.aside)
    precision = torch.finfo(away.dtype)
    # A move that never happens needs no exact zero, as it brings no sense back.
    return torch.lerp(leaving, drift.remaining, away).clamp(precision.tiny, 1 - precision.eps)


def _about_or_away(score: Tensor, gone: Tensor) -> tuple[Tensor, Tensor]:
    """A turn's log-likelihood either way, and the chance, once it is heard, that it was away."""
    if_about, if_away = score + gone.neg().log1p(), gone.log()
    return torch.logaddexp(if_about, if_away), (if_away - if_about).sigmoid()


def _along_time(values: list[Tensor]) -> Tensor:
    return values[0].unsqueeze(1) if len(values) == 1 else torch.stack(values, 1)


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
