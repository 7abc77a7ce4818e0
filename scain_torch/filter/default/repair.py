"""What answered questions, denials and corrections say of the senses that they point to."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad, softplus

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.default.timeline import Timeline
from scain_torch.filter.state import Opening, Role, Turns

SHARPNESS = 4.0
MOST = 2.5
"""A phrase cannot point to a sense more than by naming it."""
RECENCY = 0.9
"""Repair is mostly of the latest mention; it keeps this much for each turn since."""


class Repair(NamedTuple):
    gain: Tensor
    """Log-likelihood [B, T, W, S]."""
    doubt: Tensor
    """The chance [B, T, W] that the sense is drawn afresh first."""
    asked: Tensor
    question: Tensor
    """The state's fields of these names, after the last turn."""


def role_weights(turns: Turns, timeline: Timeline, settings: PosteriorConfig) -> Tensor:
    """What words count for [B, K, W] as ordinary evidence."""
    assert turns.role is not None
    role = turns.role.unsqueeze(2)
    # A question that brings a word up is not about what the other meant by it.
    plain = (role == Role.PLAIN.value) | (role == Role.MEANT.value) | turns.by_word(timeline.first)
    offered = (role == Role.OFFERED.value).to(turns.weight.dtype) * settings.offer_trust
    return torch.where(plain & (role != Role.DENIED.value), 1, offered)


def unanswered(state: PosteriorState, turns: Turns, timeline: Timeline) -> Tensor:
    """The state's `question`, unless the one who was asked speaks in these turns."""
    replies = timeline.spoken.squeeze(2) & (turns.own == (state.question < 0).unsqueeze(1))
    return state.question.masked_fill(replies.any(1), 0)


def repair(
    state: PosteriorState,
    evidence: Tensor,
    turns: Turns,
    timeline: Timeline,
    settings: PosteriorConfig,
) -> Repair:
    """From each word's `evidence` [B, K, W, S], whatever its role."""
    role = torch.zeros_like(turns.time) if turns.role is None else turns.role
    roles = one_hot(role, len(Role))[..., Role.OFFERED.value :].to(evidence.dtype)
    used = turns.by_turn(roles) > 0
    by_role = turns.by_turn((roles[..., None, None] * evidence.unsqueeze(2)).flatten(2))
    by_role = by_role.unflatten(2, (-1, *evidence.shape[2:]))
    heard = used.unsqueeze(3) & timeline.active.unsqueeze(2)
    pointing = _pointing(state, by_role, settings) * heard.unsqueeze(4)
    offered, checked, meant, denied = pointing.unbind(2)

    speaker = torch.where(turns.own, 1, -1)
    offers, checks = (used & timeline.taken)[..., :2].unbind(2)
    asked, question = _waiting(
        state,
        torch.where(checks[..., None, None], checked, offered) * ~timeline.first.unsqueeze(3),
        torch.where(checks, Role.CHECKED.value, offers * Role.OFFERED.value) * speaker,
        speaker * timeline.spoken.squeeze(2),
    )
    opening = torch.zeros_like(speaker) if turns.opening is None else turns.opening
    answer = opening.masked_fill(opening == Opening.ASIDE.value, 0).to(asked.dtype)[..., None, None]
    kind = (-question[:, :-1] * speaker)[..., None, None]
    answered = answer * asked[:, :-1]

    recent = settings.repair_trust * torch.pow(RECENCY, timeline.silence).unsqueeze(3)
    sure = recent * (meant - denied + answered * (kind == Role.CHECKED.value))
    mild = torch.where(
        answer > 0, settings.offer_accepted * answered, settings.offer_declined * answered
    )
    doubt = -(-sure.abs().amax(3)).expm1() * settings.repair_switch
    return Repair(sure + mild * (kind == Role.OFFERED.value), doubt, asked[:, -1], question[:, -1])


def _waiting(
    state: PosteriorState, asked: Tensor, question: Tensor, speaker: Tensor
) -> tuple[Tensor, Tensor]:
    """What awaits an answer before each turn and after the last, [B, T + 1, ...].

    It is the latest question, until the one who was asked speaks. `speaker` [B, T] is 0 in silence.
    """
    asked = torch.cat([state.asked.unsqueeze(1), asked], 1)
    question = torch.cat([state.question.unsqueeze(1), question], 1)
    times = torch.arange(question.shape[1], device=question.device)
    speaker = pad(speaker, (1, 0))
    events = torch.stack([question != 0, speaker > 0, speaker < 0])
    latest, own, other = (events * times).cummax(2).values
    question = question.gather(1, latest)
    replied = torch.where(question > 0, other, own) > latest
    return asked.take_along_dim(latest[..., None, None], 1), question.masked_fill(replied, 0)


def _pointing(state: PosteriorState, evidence: Tensor, settings: PosteriorConfig) -> Tensor:
    """How far phrases with this `evidence` [B, T, R, W, S] single out each known sense."""
    known = state.known[:, None, None]
    count = known.sum(4, True)
    others = ((evidence * known).sum(4, True) - evidence) / (count - 1).clamp_min(1)
    rival = torch.where(count > 1, others, evidence[..., :1])
    lead = softplus(evidence - rival - settings.repair_margin, SHARPNESS)
    return MOST * (lead / MOST).tanh() * known
