"""Small trained networks over the base model's readings.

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

_HIDDEN = 96
_ASPECTS = 16
_FOCUS = 0.7
"""How much a mention's own tokens count beside its sentence, at first."""


class Encoded(NamedTuple):
    """Passages as the heads see them, each field [N, ...]."""

    vector: Tensor
    """Of unit length."""
    word_class: Tensor
    """The span's logits over `WORD_CLASSES`."""
    aspects: Tensor
    """What else bears on whether the span is a use of the word, or on how a reply takes a guess."""


class Tower(nn.Module):
    """Corrects a reading's vector, and tells the word class and the aspects of its span."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(2 * DEPTHS * width, _HIDDEN)
        self.correction = _constant(_HIDDEN, [0.0] * width)
        self.word_class = _constant(2 * DEPTHS * width, [0.0] * len(WORD_CLASSES))
        self.aspects = nn.Linear(2 * DEPTHS * width, _ASPECTS)

    def forward(self, features: Tensor) -> Encoded:
        """Of features [N, 2, DEPTHS, E]."""
        flat = features.flatten(1)
        correction = self.correction(gelu(self.hidden(flat) / 2)) / features.shape[-1] ** 0.5
        return Encoded(correction, self.word_class(flat) / 8, (self.aspects(flat) / 8).tanh())


class Heads(nn.Module):
    centre: Tensor
    spread: Tensor
    common: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(2, DEPTHS, width))
        self.register_buffer("spread", torch.ones(2, DEPTHS, width))
        self.register_buffer("common", torch.zeros(width))
        self.log_scale = nn.Parameter(torch.tensor(16.0).log())
        self.threshold = nn.Parameter(torch.tensor(0.35))
        self.focus = nn.Parameter(torch.tensor(_FOCUS))
        self.dropout = nn.Dropout(0.2)
        self.mention_tower, self.sense_tower = Tower(width), Tower(width)
        self.use_gate = _gate(4 + _ASPECTS, [0.75])
        self.pair = nn.Linear(2 * DEPTHS * width, _ASPECTS)
        self.stance_gate = _gate(_ASPECTS + 2, [0.0, 0.0, 0.25, 0.375])

    def standardise(self, readings: Tensor) -> None:
        """Take the usual mean and spread from a sample of `readings` [N, 2, DEPTHS, E]."""
        spread = readings.std(0, correction=0)
        self.centre.copy_(readings.mean(0))
        # Some of a model's numbers never change.
        self.spread.copy_(spread.maximum(spread.median(-1, keepdim=True).values / 2) + 1e-6)
        self.common.copy_(normalize(readings[:, 0, -1], dim=-1).mean(0))

    def topics(self, readings: Tensor) -> Tensor:
        """The base model's own unit vectors [N, E], less what all texts have in common."""
        return normalize(normalize(readings[:, 0, -1], dim=-1) - self.common, dim=-1)

    def encode(self, readings: Tensor, describes: bool) -> Encoded:
        """Of turns, or of what `describes` senses."""
        tower = self.sense_tower if describes else self.mention_tower
        correction, *others = tower(self._features(readings))
        vector = self.topics(readings)
        if not describes:
            span = normalize(readings[:, 1, -1], dim=-1) - self.common
            vector = normalize(vector + self.focus * normalize(span, dim=-1), dim=-1)
        return Encoded(normalize(vector + correction, dim=-1), *others)

    def logits(self, cosines: Tensor) -> Tensor:
        """Each sense's log-odds against a meaning that is not listed, as in training."""
        return self.log_scale.exp() * (cosines - self.threshold)

    def use(self, aspects: Tensor, agreement: Tensor, nearest: Tensor, capitals: Tensor) -> Tensor:
        """The log-odds [N] that a span with these `aspects` is a use of the listed word at all.

        `agreement` [N] is that of their word classes, `nearest` [N] the best sense's cosine, and
        `capitals` [N, 2] whether the span and the word are written in capitals.
        """
        evidence = torch.stack([agreement.logit(1e-3) / 4, 4 * nearest - 2], -1)
        logits: Tensor = self.use_gate(torch.cat([aspects, evidence, capitals], -1))
        return 8 * logits[..., 0]

    def pair_aspects(self, readings: Tensor) -> Tensor:
        """Of the readings of `Passage.pair`."""
        aspects: Tensor = (self.pair(self._features(readings).flatten(1)) / 8).tanh()
        return aspects

    def stance(self, aspects: Tensor, likeness: Tensor, guessed: Tensor) -> tuple[Tensor, Tensor]:
        """How each reply takes the listener's turn before it, where there was one (`guessed`).

        From the pair's `aspects` and the cosine of its turns: the chances [N, 3] that it goes
        along, goes against, or says neither; and how far its own topic is what it means [N], from
        -1 for a topic that it denies to 1.
        """
        guessed = guessed.to(aspects.dtype)
        pair = torch.stack([(6 * likeness - 1) * guessed, guessed], -1)
        output = 4 * self.stance_gate(torch.cat([aspects, pair], -1))
        return output[:, :3].softmax(-1), output[:, 3].tanh()

    def _features(self, readings: Tensor) -> Tensor:
        features: Tensor = self.dropout((readings - self.centre) / self.spread)
        return features


def class_agreement(mentions: Tensor, senses: Tensor, listed: Tensor) -> Tensor:
    """The chance [N] that a mention [N, C] is of a class that a listed sense [N, S, C] has."""
    offered = (senses.softmax(-1) * listed[..., None]).amax(-2)
    return (mentions.softmax(-1) * offered).sum(-1)


def guess_evidence(stance: Tensor, guess: Tensor, listed: Tensor) -> Tensor:
    """Log-likelihood ratios [..., S] of a reply's `stance` [..., 3] to a `guess` of logits."""
    count = listed.sum(-1, keepdim=True)
    meant = guess.masked_fill(~listed, -1e4).softmax(-1)
    others = torch.where(count > 1, (1 - meant) / (count - 1).clamp_min(1), 1)
    along, against, neither = stance[..., None].unbind(-2)
    return (count * (along * meant + against * others) + neither).clamp_min(1e-6).log()


def _gate(inputs: int, outputs: list[float]) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 32), nn.Tanh(), _constant(32, outputs))


def _constant(inputs: int, outputs: list[float]) -> nn.Linear:
    """A layer that gives `outputs` until it is trained."""
    layer = nn.Linear(inputs, len(outputs))
    nn.init.zeros_(layer.weight)
    layer.bias = nn.Parameter(torch.tensor(outputs))
    return layer
