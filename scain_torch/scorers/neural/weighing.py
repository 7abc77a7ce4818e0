"""From evidence to log-likelihood ratios. The settings may be tensors, which get gradients."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.scorers.neural.evidence import Evidence
from scain_torch.scorers.neural.heads import guess_evidence

_USUAL_CLOSENESS = 0.35
_USUAL_BREVITY = 0.5
_EARLY_WORDS = 0.05


def log_ratios(evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """Each `known` sense's [..., S] against an unlisted meaning."""
    heed = (settings.thick_sharpness ** (1 - evidence.thinness))[..., None]
    said = _as_said(evidence, known, heed, settings) + heed * _answer(evidence, known, settings)
    guessed = heed * _as_guessed(evidence.near, known, settings)
    ratios = torch.where(evidence.guess[..., None] > 0, guessed, said)
    share = evidence.read * torch.where(evidence.early > 0, settings.early_share, 1)
    return ratios * share[..., None] * known


def word_share(evidence: Evidence, settings: Any) -> Tensor:
    """How much the word vectors' scores count [...] beside the encoder's."""
    thin = torch.where(evidence.mention > 0, settings.mention_words, settings.reply_words)
    thin = torch.where(evidence.read > 0, thin, 1)
    thin = torch.where(evidence.guess > 0, settings.guess_words, thin)
    share: Tensor = torch.where(evidence.early > 0, _EARLY_WORDS, thin) ** evidence.thinness
    return share


def _as_said(evidence: Evidence, known: Tensor, heed: Tensor, settings: Any) -> Tensor:
    """The best sense gets a level, which says whether any is meant; the rest fall short of it."""
    near = evidence.near + settings.lead_in_share * evidence.lead_in
    near = near - settings.bare_share * evidence.bare
    best = pad(near.masked_fill(~known, -9), (0, 1), value=-9).amax(-1, keepdim=True)
    short = (best - near) * known
    reply = settings.reply_sharpness * settings.reply_fading**evidence.age
    reply = reply * (1 - settings.denial_share * (1 - evidence.trust))
    sharpness = torch.where(evidence.mention > 0, settings.mention_sharpness, reply)
    sharpness = sharpness * (settings.sharpness_by_length * evidence.length).exp()
    ratios: Tensor = _level(evidence, short, known, settings)[..., None]
    return ratios - heed * sharpness[..., None] * short


def _level(evidence: Evidence, short: Tensor, known: Tensor, settings: Any) -> Tensor:
    """The log-likelihood ratio of the best sense, which the others are `short` of."""
    familiar, rivals = evidence.familiar - _USUAL_CLOSENESS, known.sum(-1) - 1
    lone = settings.lone_margin + familiar / 2
    margin = torch.where(rivals > 0, short.sum(-1) / rivals.clamp_min(1), lone)
    at_mention = (
        settings.mention_level
        + settings.mention_familiarity * familiar
        + settings.mention_margin * margin
        + settings.level_by_brevity * (evidence.brevity - _USUAL_BREVITY)
        + settings.level_by_length * evidence.length
    )
    at_reply = (
        settings.reply_level
        + settings.reply_familiarity * familiar
        + settings.reply_margin * margin
    )
    # "Still no" fits no sense, and yet says nothing for a new one.
    at_reply = at_reply * evidence.length.clamp_max(0).exp()
    level = torch.where(evidence.mention > 0, at_mention, at_reply)
    # Before its first mention, a word has no meaning that could be new.
    level = level * (1 - evidence.early)
    return level * settings.thick_level ** (1 - evidence.thinness)


def _as_guessed(near: Tensor, known: Tensor, settings: Any) -> Tensor:
    """A guess that is not yet answered may be mere chance, so what it can say is bounded."""
    trust = settings.guess_trust + near.new_zeros(())
    stance = torch.stack([trust, 0 * trust, 1 - trust])
    return guess_evidence(stance, settings.guess_sharpness * near, known)


def _answer(evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """How a reply takes the guess stands in for what the guess had counted for."""
    replies = evidence.stance.sum(-1, keepdim=True)
    stance = evidence.stance + pad(1 - replies, (2, 0))
    taken = guess_evidence(stance, settings.guess_sharpness * evidence.guessed, known)
    revised = settings.answer_trust * taken - _as_guessed(evidence.guessed, known, settings)
    answer: Tensor = revised * replies * settings.answer_fading ** evidence.age[..., None]
    return answer
