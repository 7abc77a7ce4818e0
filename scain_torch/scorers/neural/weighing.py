"""From evidence to log-likelihood ratios. The settings may be tensors, which get gradients."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.scorers.neural.evidence import Evidence

_USUAL_CLOSENESS = 0.35
_USUAL_BREVITY = 0.5
_EARLY_WORDS = 0.05


def log_ratios(evidence: Evidence, known: Tensor, settings: Any) -> Tensor:
    """Each `known` sense's [..., S] against an unlisted meaning.

    The best sense gets a level, which says whether any is meant; the rest fall short of it.
    """
    near = evidence.near + settings.lead_in_share * evidence.lead_in
    short = (
        pad(near.masked_fill(~known, -9), (0, 1), value=-9).amax(-1, keepdim=True) - near
    ) * known
    is_mention = evidence.mention > 0
    level = _level(evidence, short, known, settings)
    reply = settings.reply_sharpness * settings.reply_fading**evidence.age
    reply = reply * (1 - settings.denial_share * (1 - evidence.trust))
    sharpness = torch.where(is_mention, settings.mention_sharpness, reply)
    sharpness = sharpness * (settings.sharpness_by_length * evidence.length).exp()
    answer = settings.answer_trust * evidence.answer
    # The word vectors tell senses with many examples apart by their very words.
    heed = (settings.thick_sharpness ** (1 - evidence.thinness))[..., None]
    ratios: Tensor = level[..., None] + heed * (answer - sharpness[..., None] * short)
    share = evidence.read * torch.where(evidence.early > 0, settings.early_share, 1)
    return ratios * share[..., None] * known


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
    # "Still no" fits no sense, and yet says nothing for a new one.
    content = evidence.length.clamp_max(0).exp()
    at_reply = content * (settings.reply_level + settings.reply_margin * margin)
    level = torch.where(evidence.mention > 0, at_mention, at_reply)
    # Before its first mention, a word has no meaning that could be new.
    level = level * (1 - evidence.early)
    return level * settings.thick_level ** (1 - evidence.thinness)


def word_share(evidence: Evidence, settings: Any) -> Tensor:
    """How much the word vectors' scores count [...] beside the encoder's."""
    thin = torch.where(evidence.read > 0, settings.thin_words, 1)
    thin = torch.where(evidence.guess > 0, settings.thin_guess, thin)
    share: Tensor = torch.where(evidence.early > 0, _EARLY_WORDS, thin) ** evidence.thinness
    return share
