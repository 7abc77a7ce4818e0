"""What the filter said of one conversation's turns, with names for its numbers."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.inventory import NEW
from scain_torch.storage.records import Record
from scain_torch.tracking.progress import Progress

Beliefs = dict[str, dict[str, float]]
"""word -> sense -> confidence. Each word's confidences sum to 1, and end with `<new>`."""


class LastBelief(dict[str, float]):
    """That of a resting word. Every later row shows it, so its JSON is kept."""

    def __init__(self, word: str, belief: Mapping[str, float]) -> None:
        super().__init__(belief)
        self._word = word

    @cached_property
    def entry(self) -> str:
        return json.dumps({self._word: self})[1:-1]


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

    def row_end(self, values: NDArray[np.float64]) -> str:
        """`beliefs` as the last field of a line of JSON, several times faster than `json.dumps`."""
        resting, pattern, places = self._template
        return resting + pattern % (*values.take(places).tolist(),)

    @cached_property
    def _template(self) -> tuple[str, str, NDArray[np.intp]]:
        resting = [cast(LastBelief, belief).entry for belief in self.resting.values()]
        entries, places = [*map(_listening, self.words, self.senses)], list[int]()
        for slot, senses in enumerate(self.senses):
            start = slot * self.width
            places += *range(start + 1, start + 1 + len(senses)), start
        text = ', "words": {' + ", ".join([*resting, *[""] * bool(entries)])
        return text, ", ".join(entries) + "}}\n", np.array(places, np.intp)


class Place(NamedTuple):
    part: Outcome
    turn: int
    last: int
    """Of the earlier uses that are recalled after it. Its beliefs are those after that one."""


@dataclass(slots=True, eq=False)
class Outcome:
    """The conversation's new progress, and for each turn its confidences and their names."""

    progress: Progress
    turns: list[Turn]
    legends: list[Legend] = field(default_factory=list)
    values: list[NDArray[np.float64]] = field(default_factory=list)
    records: list[Record] = field(default_factory=list)
    scores: list[NDArray[np.floating]] = field(default_factory=list)
    """[W, S], beside each record."""
    strands: Sequence[Outcome] = ()
    places: list[Place] = field(default_factory=list)
    """If it has strands: theirs, and where each turn is in them."""

    def parts(self) -> Sequence[Outcome]:
        """Those that went through the filter."""
        return self.strands or [self]

    def placed(self) -> list[Place]:
        return self.places or [Place(self, turn, turn) for turn in range(len(self.turns))]

    def wanted_words(self) -> Collection[str]:
        """The one that is tracked, or else those that its turns mention."""
        if self.progress.only is not None:
            return (self.progress.only,)
        return {each.word: None for turn in self.turns for each in turn.reading.mentions}

    def beliefs(self) -> list[Beliefs]:
        turns = zip(self.legends, self.values, strict=True)
        return [legend.beliefs(values.tolist()) for legend, values in turns]


def latest_beliefs(progress: Progress) -> Beliefs:
    beliefs = {word: dict(belief) for word, belief in progress.resting.items()}
    if progress.batch is not None:
        rows = shares(progress.batch.confidence[progress.row]).tolist()
        for word, row in zip(progress.words(), rows, strict=False):
            beliefs[word] = named(list(progress.inventory[word]), row)
    return beliefs


def named(senses: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    """One word's confidences by name, from the filter's order: `<new>`, the senses, padding."""
    return {**dict(zip(senses, values[1:], strict=False)), NEW: values[0]}


def in_filter_order(belief: Mapping[str, float]) -> list[float]:
    """The inverse of `named`."""
    *known, new = belief.values()
    return [new, *known]


def on_host(values: Tensor) -> NDArray[Any]:
    """Of a tensor with no gradient. To force it takes four operators, which a live turn feels."""
    return values.numpy() if values.is_cpu else values.numpy(force=True)


def shares(confidence: Tensor) -> NDArray[np.float64]:
    """In float64, so that they sum to 1 as closely as a reader could check."""
    values = on_host(confidence)
    totals = np.add.reduce(values, -1, np.float64, keepdims=True, initial=1e-300)
    shares: NDArray[np.float64] = values / totals
    return shares


@lru_cache(2**14)
def _listening(word: str, senses: tuple[str, ...]) -> str:
    pairs = ", ".join(f"{_text(sense)}: %.9g" for sense in (*senses, NEW))
    return f"{_text(word)}: {{{pairs}}}"


def _text(value: str) -> str:
    return json.dumps(value).replace("%", "%%")
