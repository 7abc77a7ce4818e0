"""What goes into the filter, and what it carries on.

Axes: B conversations, T turns, K words of those turns, N words of one turn, P particles,
W ambiguous words, S senses, D dimensions and A = D - 1 angles. In a state, sense 0 is `<new>` and
the known senses follow it.
"""

from __future__ import annotations

from dataclasses import field
from enum import IntEnum
from typing import NamedTuple, Self

import torch
from torch import Tensor

from scain_torch.filter.batch import Batch, batched, tensor
from scain_torch.filter.landmarks import Landmarks

UNDECIDED = -1


class Opening(IntEnum):
    """How a turn starts."""

    NO = -1
    PLAIN = 0
    YES = 1
    ASIDE = 2
    """With a change of subject, like "by the way"."""


class Role(IntEnum):
    """What a word does in its turn. Tensors meet a `.value`, so that torch 2.5 can compile it."""

    PLAIN = 0
    OFFERED = 1
    """In one's own yes-or-no question, like "are you looking for X?"."""
    CHECKED = 2
    """In a question about what was meant, like "the X?"."""
    MEANT = 3
    DENIED = 4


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
class Talk(Batch):
    """Consecutive turns of each conversation. Their words lie end to end."""

    own: Tensor = tensor("BT")
    """Spoken by the listener."""
    mentioned: Tensor = tensor("BTW")
    stated: Tensor | None = tensor("BTW", UNDECIDED, default=None)
    """Senses that the caller knows."""
    denied: Tensor | None = tensor("BTWS", False, default=None)
    """Senses that are ruled out."""
    opening: Tensor | None = tensor("BT", default=None)
    role: Tensor | None = tensor("BK", default=None)
    present: Tensor | None = tensor("BT", default=None)
    """False where a conversation has no turn."""
    time: Tensor = tensor("BK")
    """The turn that each word is in."""
    mention_of: Tensor | None = tensor("BK", -1, default=None)
    """The ambiguous word that each word is, if any: it is no evidence about itself."""
    hints: Hints = field(default_factory=Hints)

    def by_turn(self, values: Tensor) -> Tensor:
        """The sums [B, T, X] of the words' finite `values` [B, K, X]."""
        turns = self.own.shape[1]
        if turns == 1:
            return values.sum(1, True)
        inside = self.time.unsqueeze(1) == torch.arange(turns, device=values.device).unsqueeze(1)
        return inside.to(values.dtype) @ values

    def by_word(self, values: Tensor) -> Tensor:
        """For each word [B, K or 1, X], its turn's `values` [B, T, X]."""
        if self.own.shape[1] == 1:
            return values
        return values.gather(1, self.time.unsqueeze(2).expand(-1, -1, values.shape[2]))


@batched
class Turns(Talk):
    """Talk as vectors. `SCAIN.turns` builds it from embeddings, and a `SenseTable` from ids."""

    weight: Tensor = tensor("BK")
    """What each of a turn's distinct words counts for; 0 on padding."""
    angles: Tensor = tensor("BKA")
    total: Tensor = tensor("BTD")
    """The weighted sum of each turn's vectors."""
    vectors: Tensor | None = tensor("BKD", default=None)
    ids: Tensor | None = tensor("BK", -1, default=None)
    """Which word each is, so that a map knows it again; -1 for a word not to remember."""
    neighbours: Tensor | None = tensor("BKWS", default=None)
    """How much likelier each word is near the words of each description than in general."""
    exact: Tensor | None = tensor("BKWS", default=None)
    """How much likelier it is among those very words. Both are 0 for `<new>` and padding."""

    matched: Tensor | None = tensor("BKWS", default=None)
    """The closeness to it of the described words whose nearest in the turn it is."""
    learned: Tensor | None = tensor("BKWSV", default=None)
    """Its two log-likelihood ratios by what each sense has learned; see `Lore`."""
    rarity: Tensor | None = tensor("BK", default=None)
    """0 for a common word, and 1 for one in a million."""
    focus: Tensor | None = tensor("BKW", default=None)
    """1 next to a mention, and less further off."""
    encoded: Tensor | None = tensor("BTWSV", default=None)
    """An encoder's agreement with each sense, in two views: the turn's, and the mention's."""

    near: Tensor | None = tensor("BKWS", default=None)
    topical: Tensor | None = tensor("BKW", default=None)
    """Agreements with the landmarks that an earlier pass measured; see `Trace.measured`."""

    def cut(self, start: int, stop: int) -> Self:
        """Some of the turns. All must have the same room for words, as from `SCAIN.turns`."""
        room = self.time.shape[1] // self.own.shape[1]
        spans = {"T": slice(start, stop), "K": slice(start * room, stop * room)}
        parts = {
            name: value[:, spans[self.LAYOUT[name].axes[1]]]
            for name, value in self.tensors().items()
        }
        return self.replace(**{**parts, "time": parts["time"] - start})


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


class Trace(NamedTuple):
    """The state after some turns, and what happened at each."""

    state: State
    confidence: Tensor
    """[B, T, W, S]"""
    skipped: Tensor
    """[B, T]: the turns that were counted as faults."""
    belief: Tensor | None = None
    """[B, T, W, S]: each word's log-posterior by itself, if the model has one."""
    evidence: Tensor | None = None
    """[B, K, W, S]: what each word added to it."""
    kept: Tensor | None = None
    """[B, T, W, S]: the chance that a sense which holds at a turn was not newly drawn there."""
    measured: Turns | None = None
    """The turns with their agreements. A fit that reads them again leaves the landmarks be."""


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
