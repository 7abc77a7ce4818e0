"""What the filter said of one conversation's turns, with names for its numbers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.inventory import NEW
from scain_torch.storage.trackers import Record
from scain_torch.tracking.progress import Progress

Beliefs = dict[str, dict[str, float]]
"""word -> sense -> confidence. Each word's confidences sum to 1, and end with `<new>`."""


@dataclass(frozen=True, eq=False)
class Legend:
    """Which word and sense each confidence of a flattened [W, S] belongs to."""

    words: tuple[str, ...]
    senses: tuple[tuple[str, ...], ...]
    width: int
    resting: Mapping[str, Mapping[str, float]]
    """The last beliefs of the words that are no longer listening."""

    def beliefs(self, values: Sequence[float]) -> Beliefs:
        beliefs = {word: dict(belief) for word, belief in self.resting.items()}
        for slot, (word, senses) in enumerate(zip(self.words, self.senses, strict=True)):
            beliefs[word] = named(senses, values[slot * self.width : (slot + 1) * self.width])
        return beliefs

    @cached_property
    def template(self) -> str:
        """`template.format(*values)` is `beliefs(values)` as JSON, several times faster."""
        entries = [_resting(word, tuple(belief.items())) for word, belief in self.resting.items()]
        starts = range(0, len(self.words) * self.width, self.width)
        entries += map(_listening, self.words, self.senses, starts)
        return "{{" + ", ".join(entries) + "}}"


@dataclass(slots=True)
class Outcome:
    """The conversation's new progress, and for each turn its confidences and their names."""

    progress: Progress
    turns: list[Turn]
    legends: list[Legend] = field(default_factory=list)
    values: list[NDArray[np.float64]] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    scores: list[NDArray[np.floating]] = field(default_factory=list)
    """[W, S], beside each record."""

    def beliefs(self) -> list[Beliefs]:
        turns = zip(self.legends, self.values, strict=True)
        return [legend.beliefs(values.tolist()) for legend, values in turns]


def named(senses: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    """One word's confidences by name, from the filter's order: `<new>`, the senses, padding."""
    return {**dict(zip(senses, values[1:], strict=False)), NEW: values[0]}


def in_filter_order(belief: Mapping[str, float]) -> list[float]:
    """The inverse of `named`."""
    *known, new = belief.values()
    return [new, *known]


def shares(confidence: Tensor) -> NDArray[np.float64]:
    """In float64, so that they sum to 1 as closely as a reader could check."""
    exact = confidence.numpy(force=True).astype(np.float64)
    shares: NDArray[np.float64] = exact / (np.add.reduce(exact, -1, keepdims=True) + 1e-300)
    return shares


@lru_cache(2**12)
def _resting(word: str, belief: tuple[tuple[str, float], ...]) -> str:
    return f"{_text(word)}: {_text(dict(belief))}"


@lru_cache(2**14)
def _listening(word: str, senses: tuple[str, ...], start: int) -> str:
    places = named(senses, range(start, start + len(senses) + 1))
    pairs = ", ".join(f"{_text(sense)}: {{{at}:.9g}}" for sense, at in places.items())
    return f"{_text(word)}: {{{{{pairs}}}}}"


def _text(value: object) -> str:
    return json.dumps(value).replace("{", "{{").replace("}", "}}")
