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
_HARDLY = 0.03


def log_ratios(evidence: Evidence, known: Tensor, plain: Tensor | float, settings: Any) -> Tensor:
    """Each `known` sense's [..., S] against an unlisted meaning.

    `plain` [..., 1] is how much of the turn is ordinary talk about the word.
    """
    heed = (settings.thick_sharpness ** (1 - evidence.thinness))[..., None]
    guessed = heed * _as_guessed(evidence, known, settings)
    said = _as_said(evidence, known, heed, settings)
    ratios = plain * torch.where(evidence.guess[..., None] > 0, guessed, said)
    ratios = ratios + heed * _answer(evidence, known, settings)
    share = evidence.read * torch.where(evidence.early > 0, settings.early_share, 1)
    return ratios * share[..., None] * known


def from_words(scores: Tensor, evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """What the word vectors' `scores` [..., S] add to the encoder's.

    At a first mention they know less than it does of which sense is meant, but as much of whether
    any is. A turn that it has not read may be about anything, so it says nothing for a new sense.
    """
    best = pad(scores.masked_fill(~known, -1e4), (0, 1), value=-1e4).amax(-1, keepdim=True)
    kept = settings.mention_words ** (evidence.first_mention * evidence.thinness)
    scores = scores + (1 - kept[..., None]) * (best - scores) * known
    usual = (scores * known).sum(-1, keepdim=True) / known.sum(-1, keepdim=True).clamp_min(1)
    scores = scores - ((1 - evidence.read) * evidence.thinness)[..., None] * usual * known
    return _word_share(evidence, settings)[..., None] * scores


def _word_share(evidence: Evidence, settings: Any) -> Tensor:
    thin = torch.where(evidence.stance.any(-1), settings.answer_words, settings.reply_words)
    thin = torch.where(evidence.first_mention > 0, 1, thin)
    # They would take "she has no arthritis" for talk about arthritis.
    thin = torch.where(evidence.read > 0, thin * (1 + evidence.trust).clamp_min(_HARDLY) / 2, thin)
    thin = torch.where(evidence.guess > 0, settings.guess_words, thin)
    thin = torch.where(evidence.early + evidence.first_guess > 0, _HARDLY, thin)
    share: Tensor = thin**evidence.thinness
    return share


def _beyond_small_talk(near: Tensor, evidence: Evidence, settings: Any) -> Tensor:
    """Or a gloss that sounds chatty would gain a little at every turn."""
    beyond: Tensor = near - settings.small_talk_share * evidence.idle
    return beyond


def _as_said(evidence: Evidence, known: Tensor, heed: Tensor, settings: Any) -> Tensor:
    """The best sense gets a level, which says whether any is meant; the rest fall short of it."""
    topic = _beyond_small_talk(evidence.topic, evidence, settings)
    own = evidence.near - settings.bare_share * evidence.bare
    near = topic + evidence.mention[..., None] * (1 - settings.topic_weight) * (own - topic)
    near = near + settings.lead_in_share * evidence.lead_in
    best = pad(near.masked_fill(~known, -9), (0, 1), value=-9).amax(-1, keepdim=True)
    short = (best - near) * known
    reply = settings.reply_sharpness * settings.reply_fading**evidence.age
    reply = reply * (1 - settings.denial_share * (1 - evidence.trust))
    reply = reply * (settings.reply_by_length * evidence.length).exp()
    mention = settings.mention_sharpness * (settings.mention_by_length * evidence.length).exp()
    mention = mention * torch.where(evidence.led_in > 0, settings.led_in_mention, 1)
    fit = settings.sharpness_by_fit * (best[..., 0] - _USUAL_CLOSENESS).clamp(-0.5, 0.3)
    sharpness = torch.where(evidence.mention > 0, mention, reply) * fit.exp()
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


def _as_guessed(evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """The first guess says nothing until it is answered. A later one may be mere chance too, so
    what it can say is bounded."""
    trust = settings.guess_trust * (1 - evidence.first_guess)
    stance = torch.stack([trust, 0 * trust, 1 - trust], -1)
    near = _beyond_small_talk(evidence.topic, evidence, settings)
    return guess_evidence(stance, settings.guess_sharpness * near, known)


def _answer(evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """What it says that a reply goes along with the guess before it, or against it."""
    stance = evidence.stance + pad(1 - evidence.stance.sum(-1, keepdim=True), (2, 0))
    guessed = settings.guess_sharpness * _beyond_small_talk(evidence.guessed, evidence, settings)
    trust: Tensor = settings.answer_trust * settings.later_answers ** (1 - evidence.first_answer)
    return trust[..., None] * guess_evidence(stance, guessed, known)
