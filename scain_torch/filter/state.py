"""What goes into a step, and what it carries on.

Axes: B conversations, P particles, W ambiguous words, S senses, N words of a turn, D dimensions
and A = D - 1 angles. In a state, sense 0 is `<new>` and the known senses follow it.
"""

from __future__ import annotations

from typing import NamedTuple

from torch import Tensor

from scain_torch.filter.batch import Batch, batched, tensor
from scain_torch.filter.landmarks import Landmarks

UNDECIDED = -1


class Hints(NamedTuple):
    """Facts about a whole batch that let a step skip work; see `SCAIN.hinted`."""

    anyone_says: bool = True
    anyone_hears: bool = True
    anyone_mentions: bool = True
    patterns: int | None = None
    """The most patterns of senses that a particle must try; 0 if every word has its sense."""
    anyone_opens: bool = True
    """Whether a word is mentioned or stated for the first time."""


@batched
class Turn(Batch):
    """One utterance of each conversation. `SCAIN.turn` builds it from word vectors."""

    own: Tensor = tensor("B")
    """Spoken by the listener."""
    weight: Tensor = tensor("BN")
    """What each distinct word counts for; 0 on padding."""
    angles: Tensor = tensor("BNA")
    total: Tensor = tensor("BD")
    """The weighted sum of the words' vectors."""
    mentioned: Tensor = tensor("BW")
    vectors: Tensor | None = tensor("BND", default=None)
    """The paper's model needs them; the default one does not."""
    ids: Tensor | None = tensor("BN", -1, default=None)
    """Which word each is, so that the map knows it again; -1 for a word not to remember."""
    lexical: Tensor | None = tensor("BNWS", default=None)
    """Each word's likelihood ratio under each sense's description; 0 for `<new>` and padding."""
    mention_of: Tensor | None = tensor("BN", -1, default=None)
    """The ambiguous word that each word is, if any: it is no evidence about itself."""
    stated: Tensor | None = tensor("BW", UNDECIDED, default=None)
    """Senses that the caller knows."""
    present: Tensor | None = tensor("B", default=None)
    """False where a conversation has no turn now."""
    hints: Hints = Hints()


@batched
class State(Batch):
    """What both models carry from turn to turn."""

    sense_vectors: Tensor = tensor("BWSD")
    known: Tensor = tensor("BWS", False)
    """Which senses the inventory has."""
    active: Tensor = tensor("BW", False)
    """Which words are being tracked."""
    choice: Tensor = tensor("BPW", UNDECIDED)
    """The sense that each particle gives each word."""
    log_weight: Tensor = tensor("BP", -float("inf"))
    """-inf marks an empty slot."""
    context: Tensor = tensor("BPD")
    confidence: Tensor = tensor("BWS")
    turns: Tensor = tensor("B")
    faults: Tensor = tensor("B")
    """How many turns were skipped because their weights were NaN or all -inf."""


class Best(NamedTuple):
    """The particle with the largest weight."""

    context: Tensor
    """[B, D]"""
    senses: Tensor
    """[B, W]"""
    sense_landmarks: Landmarks
    """[B, W]"""
    word_ids: Tensor
    """[B, V]: the other words in its map, or -1."""
    word_landmarks: Landmarks
    """[B, V]"""
