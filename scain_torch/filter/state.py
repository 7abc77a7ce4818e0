"""What goes into the filter, and what it carries on.

Axes: B conversations, T turns, K words of those turns, N words of one turn, P particles,
W ambiguous words, S senses, J senses of all a conversation's words, D dimensions and A = D - 1
angles. In a state, sense 0 is `<new>` and the known senses follow it.
"""

from __future__ import annotations

from dataclasses import field
from typing import NamedTuple, Self

import torch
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
    senses: int | None = None
    """The most senses, `<new>` aside, that one conversation's words have in all."""
    sound: bool = False
    """The scores are finite, and 0 wherever there is no turn, tracked word or sense."""
    anyone_drifts: bool = True
    """Whether some turn, or some padding, does not mention one of the words."""


@batched
class Turns(Batch):
    """Consecutive turns of each conversation, as scores or as words.

    `SCAIN.scored` builds it from scores, and `SCAIN.turns` from embeddings.
    """

    own: Tensor = tensor("BT")
    """Spoken by the listener."""
    mentioned: Tensor = tensor("BTW")
    stated: Tensor | None = tensor("BTW", UNDECIDED, default=None)
    """Senses that the caller knows."""
    denied: Tensor | None = tensor("BTWS", False, default=None)
    """Senses that are ruled out."""
    present: Tensor | None = tensor("BT", default=None)
    """False where a conversation has no turn."""
    spoken: Tensor | None = tensor("BT", default=None)
    """False where there is no turn, or neither a word nor a mention, so that no time passes."""
    aside: Tensor | None = tensor("BT", default=None)
    """The speaker changes the subject, as with "by the way"."""
    share: Tensor | None = tensor("BTW", 1, default=None)
    """The chance that a turn is part of this talk, and not overheard from another."""
    idle: Tensor | None = tensor("BTW", default=None)
    """The hours for which the talk about each word may have been over."""

    scores: Tensor | None = tensor("BTWS", default=None)
    """Each sense's log-likelihood ratio against `<new>`, if the turn is about the word."""
    repair: Tensor | None = tensor("BTWS", default=None)
    """What corrections and answers add to that."""
    context: Tensor | None = tensor("BTD", default=None)
    """The context after each turn, if it has been worked out."""

    total: Tensor | None = tensor("BTD", default=None)
    """The weighted sum of each turn's vectors."""
    weight: Tensor | None = tensor("BK", default=None)
    """What each distinct word counts for; 0 on padding. Each turn has an equal share of K."""
    vectors: Tensor | None = tensor("BKD", default=None)
    angles: Tensor | None = tensor("BKA", default=None)
    ids: Tensor | None = tensor("BK", -1, default=None)
    """Which word each is, so that a map knows it again; -1 for a word not to remember."""
    hints: Hints = field(default_factory=Hints)

    def cut(self, start: int, stop: int) -> Self:
        """The turns from `start` up to `stop`."""
        room = 0 if self.weight is None else self.weight.shape[1] // self.own.shape[1]
        spans = {"T": slice(start, stop), "K": slice(start * room, stop * room)}
        held = self.tensors().items()
        return self.replace(**{k: v[:, spans[self.LAYOUT[k].axes[1]]] for k, v in held})


class Senses(NamedTuple):
    """What a first state is made of: senses [B, W, S], without `<new>`."""

    vectors: Tensor
    known: Tensor
    prior: Tensor | None = None
    """On any scale; 0 where none was given."""
    coverage: Tensor | None = None
    """[B, W]: the share of the words about a sense that its description is expected to have."""
    size: Tensor | None = None
    """[B, W]: the distinct words in the average description, if the scores lean on those."""
    leaning: Tensor | None = None
    """[B, W, 1 + S]: logits to add to the prior, `<new>` first."""
    as_in_state: bool = False
    """The vectors are `State.sense_vectors` already, which saves copying them."""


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

    def with_words(self, fresh: Self, rows: Tensor, slots: Tensor) -> Self:
        """With the words of `fresh`, each alone in its row, seated at `rows` and `slots` [N]."""
        changed = {}
        for name, (axes, _) in self.LAYOUT.items():
            if "W" in axes:
                changed[name], axis = getattr(self, name).clone(), axes.index("W")
                changed[name].movedim(axis, 1)[rows, slots] = getattr(fresh, name).select(axis, 0)
        return self.replace(**changed)

    def with_slots(self, slots: Tensor) -> Self:
        """With each conversation's words in the order of their present `slots` [B, W]."""
        changed, rows = {}, torch.arange(len(slots), device=slots.device).unsqueeze(1)
        for name, (axes, _) in self.LAYOUT.items():
            if "W" in axes:
                axis = axes.index("W")
                changed[name] = getattr(self, name).movedim(axis, 1)[rows, slots].movedim(1, axis)
        return self.replace(**changed)


class Trace(NamedTuple):
    """The state after some turns, and what happened at each."""

    state: State
    confidence: Tensor
    """[B, T, W, S]"""
    skipped: Tensor | None
    """[B, T]: the turns that were counted as faults, if any could be."""
    belief: Tensor | None = None
    """[B, T, W, S]: each word's log-posterior by itself, if the model has one."""
    kept: Tensor | None = None
    """[B, T, W, S]: the chance that a sense which holds at a turn was not newly drawn there."""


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
