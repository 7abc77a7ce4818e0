"""Names for the numbers that the filter returns."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.inventory import NEW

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
        entries = [f"{_text(word)}: {_text(belief)}" for word, belief in self.resting.items()]
        for slot, (word, senses) in enumerate(zip(self.words, self.senses, strict=True)):
            places = named(senses, range(slot * self.width, (slot + 1) * self.width))
            pairs = ", ".join(f"{_text(sense)}: {{{at}:.9g}}" for sense, at in places.items())
            entries.append(f"{_text(word)}: {{{{{pairs}}}}}")
        return "{{" + ", ".join(entries) + "}}"


def named(senses: Sequence[str], values: Sequence[float]) -> dict[str, float]:
    """One word's confidences by name, from the filter's order: `<new>`, the senses, padding."""
    return {**dict(zip(senses, values[1:], strict=False)), NEW: values[0]}


def in_filter_order(belief: Mapping[str, float]) -> NDArray[np.float64]:
    """The inverse of `named`."""
    return np.roll(np.array(list(belief.values())), 1)


def shares(confidence: Tensor) -> Tensor:
    """In float64, so that they sum to 1 as closely as a reader could check."""
    exact = confidence.double()
    return exact / exact.sum(-1, True).clamp_min(1e-300)


def _text(value: object) -> str:
    return json.dumps(value).replace("{", "{{").replace("}", "}}")
