"""What is trained: small networks over the base model's readings.

Untrained, they give the base model's own vectors, take every span for a use of its word, and take
every reply alike.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, normalize

from scain_torch.scorers.neural.base import DEPTHS

WORD_CLASSES = ("noun", "verb", "adjective", "adverb", "other")

_HIDDEN = 256
_TONE = 48
_GUESS_TONE = 8
_NARROW_CONE = 0.6
"""A mean cosine between unrelated texts from which all that they share is taken out."""


class Encoded(NamedTuple):
    """Passages as the heads see them, each field [N, ...]."""

    vector: Tensor
    """Of unit length."""
    word_class: Tensor
    """The span's logits over `WORD_CLASSES`."""
    tone: Tensor
    """How it sounds as a reply, then as a guess."""


class Tower(nn.Module):
    """Corrects a reading's sentence vector, and tells the word class of its span."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(2 * DEPTHS * width, _HIDDEN)
        self.correction = _constant(_HIDDEN, [0.0] * width)
        self.word_class = _constant(2 * DEPTHS * width, [0.0] * len(WORD_CLASSES))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Features [N, 2, DEPTHS, E] to corrections [N, E] and class logits [N, C]."""
        flat = features.flatten(1)
        correction = self.correction(gelu(self.hidden(flat))) / features.shape[-1] ** 0.5
        return correction, self.word_class(flat) / 4


class Heads(nn.Module):
    centre: Tensor
    spread: Tensor
    common: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(2, DEPTHS, width))
        self.register_buffer("spread", torch.ones(2, DEPTHS, width))
        self.register_buffer("common", torch.zeros(width))
        self.log_scale = nn.Parameter(torch.tensor(14.0).log())
        self.threshold = nn.Parameter(torch.tensor(0.35))
        self.dropout = nn.Dropout(0.3)
        self.mention_tower, self.sense_tower = Tower(width), Tower(width)
        self.use_gate = nn.Sequential(nn.Linear(4, 16), nn.Tanh(), _constant(16, [1.5]))
        self.tone = nn.Linear(DEPTHS * width, _TONE + _GUESS_TONE)
        self.stance_gate = nn.Sequential(
            nn.Linear(_TONE + _GUESS_TONE + 2, _TONE),
            nn.GELU(),
            _constant(_TONE, [0.0, 0.0, 1.0, 1.5]),
        )

    def standardise(self, readings: Tensor) -> None:
        """Take the usual mean and spread from a sample of `readings` [N, 2, DEPTHS, E]."""
        spread = readings.std(0, correction=0)
        self.centre.copy_(readings.mean(0))
        # Some of a model's numbers never change.
        self.spread.copy_(spread.maximum(spread.median(-1, keepdim=True).values / 2) + 1e-6)
        mean = normalize(readings[:, 0, -1], dim=-1).mean(0)
        self.common.copy_(mean * (mean.square().sum() / _NARROW_CONE).clamp_max(1))

    def base_vectors(self, readings: Tensor) -> Tensor:
        """The base model's own unit vectors [N, E], out of any narrow cone that they lie in."""
        return normalize(normalize(readings[:, 0, -1], dim=-1) - self.common, dim=-1)

    def encode(self, readings: Tensor, describes: bool, share: float = 1) -> Encoded:
        """Of turns, or of what `describes` senses. Vectors get this `share` of their correction."""
        features = self.dropout((readings - self.centre) / self.spread)
        correction, word_class = (self.sense_tower if describes else self.mention_tower)(features)
        vector = normalize(self.base_vectors(readings) + share * correction, dim=-1)
        return Encoded(vector, word_class, self.tone(features[:, 0].flatten(1)) / 4)

    def logits(self, cosines: Tensor) -> Tensor:
        """Each sense's log-odds against a meaning that is not listed, as in training."""
        return self.log_scale.exp() * (cosines - self.threshold)

    def use(self, agreement: Tensor, nearest: Tensor, capitals: Tensor) -> Tensor:
        """The log-odds [N] that a span is a use of the listed word at all.

        `agreement` [N] is that of their word classes, `nearest` [N] the best sense's cosine, and
        `capitals` [N, 2] whether the span and the word are written in capitals.
        """
        evidence = torch.stack([agreement.logit(1e-3) / 4, 4 * nearest], -1)
        logits: Tensor = self.use_gate(torch.cat([evidence, capitals], -1))
        return 4 * logits[..., 0]

    def stance(self, replies: Encoded, guesses: Encoded, guessed: Tensor) -> tuple[Tensor, Tensor]:
        """How each reply takes the listener's turn before it, where there was one (`guessed`).

        The chances [N, 3] that it goes along, goes against, or says neither; and how far its own
        topic is what it means [N], from -1 for a topic that it denies to 1.
        """
        guessed = guessed[:, None].to(replies.tone.dtype)
        likeness = (replies.vector * guesses.vector).sum(-1, keepdim=True).detach()
        pair = torch.cat([guesses.tone[:, _TONE:].tanh(), 8 * likeness], -1) * guessed
        output = self.stance_gate(torch.cat([gelu(replies.tone[:, :_TONE]), pair, guessed], -1))
        return output[:, :3].softmax(-1), output[:, 3].tanh()


def class_agreement(mentions: Tensor, senses: Tensor, listed: Tensor) -> Tensor:
    """The chance [N] that a mention [N, C] is of a class that a listed sense [N, S, C] has."""
    offered = (senses.softmax(-1) * listed[..., None]).amax(-2)
    return (mentions.softmax(-1) * offered).sum(-1)


def guess_evidence(stance: Tensor, guess: Tensor, listed: Tensor) -> Tensor:
    """Log-likelihood ratios [N, S] of a reply's `stance` [N, 3] to a `guess` [N, S] of logits."""
    count = listed.sum(-1, keepdim=True)
    meant = guess.masked_fill(~listed, -torch.inf).softmax(-1)
    others = torch.where(count > 1, (1 - meant) / (count - 1).clamp_min(1), 1)
    along, against, neither = stance[..., None].unbind(-2)
    return (count * (along * meant + against * others) + neither).clamp_min(1e-6).log()


def _constant(inputs: int, outputs: list[float]) -> nn.Linear:
    """A layer that gives `outputs` until it is trained."""
    layer = nn.Linear(inputs, len(outputs))
    nn.init.zeros_(layer.weight)
    layer.bias = nn.Parameter(torch.tensor(outputs))
    return layer
