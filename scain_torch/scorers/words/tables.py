"""What the word scorer keeps of each sense, on the host, in the rows that `Targets` gives them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from scain_torch.filter.default.likelihood import Factors, Traits, factors_for
from scain_torch.filter.rule import Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.scorers.words.learned import learned_evidence
from scain_torch.text.targets import Target, Targets

NEIGHBOURS = 32
"""The heaviest words of a description whose neighbours count. More earn nothing."""
NEAREST = 15.0
"""The sharpness of the softmax that picks a described word's nearest in a turn."""
_SHARPEST = 30.0

Array = NDArray[Any]


class SenseColumns(NamedTuple):
    described: Array
    """[NEIGHBOURS]: the rows of the description's heaviest words."""
    shares: Array
    """[2, NEIGHBOURS]: each one's share over its mean kernel in general language, and as it is."""
    spans: Array
    """[3]: how many of those it has, and its first and last place in `LemmaColumns`."""
    traits: Array
    factors: Array
    """The fields of `Traits` and of `Factors`."""
    angles: Array
    """[D]: a zero, then its landmark."""
    learned: Array
    """[D]: what `LearnedEvidence.landmarks` has for it, the last number first; or zeros."""


class LemmaColumns(NamedTuple):
    """For each sense, its lemmas in order."""

    lemma: Array
    values: Array
    """[2]: its weight in the description, and its learned log-ratio."""


def traits_of(target: Target) -> tuple[float, ...]:
    """In the order of `Traits`."""
    examples = sum(len(sense.examples) for sense in target.senses.values()) / max(
        len(target.names), 1
    )
    return target.coverage, target.size, examples


class SenseTables:
    """They hold as long as their `Targets` do."""

    def __init__(self, targets: Targets, space: Space) -> None:
        self._targets, self._space, like = targets, space, targets.vocabulary.sample
        sharpness = float(space.settings.neighbour_sharpness) / targets.vocabulary.general.spread
        self.sharpness = min(sharpness, _SHARPEST)
        """Of the kernel on cosines."""
        real, size = torch.empty(0, dtype=like.dtype, device="cpu").numpy().dtype, like.shape[1]
        self.senses = SenseColumns(
            np.zeros((1, NEIGHBOURS), np.int64),
            np.zeros((1, 2, NEIGHBOURS), real),
            np.zeros((1, 3), np.int64),
            *(
                np.zeros((1, n), real)
                for n in (len(Traits._fields), len(Factors._fields), size, size)
            ),
        )
        self.lemmas, self._used = LemmaColumns(np.zeros(1, np.int64), np.zeros((1, 2), real)), 0
        self._added: set[Target] = set()

    def add(self, targets: Sequence[Target]) -> None:
        """Those that are new. Many at once cost less."""
        if not (new := [each for each in dict.fromkeys(targets) if each not in self._added]):
            return
        self.senses = _with_room(self.senses, max(target.rows.stop for target in new))
        for target in new:
            self._describe(target)
        if rows := [row for target in new for row in target.rows]:
            self._measure(np.array(rows))
        self._added.update(new)

    def _describe(self, target: Target) -> None:
        senses, vocabulary, learned = self.senses, self._targets.vocabulary, None
        if target.learned:
            learned = learned_evidence(target.learned, target.names, vocabulary.vectors)
            senses.learned[target.rows] = np.roll(learned.landmarks, 1, 1)
            heard = np.array([vocabulary.lemma_number(each) for each in learned.lemmas], np.int64)
        senses.traits[target.rows] = traits_of(target)
        for number, (row, each) in enumerate(zip(target.rows, target.descriptions, strict=True)):
            size = np.count_nonzero(each.pull[:NEIGHBOURS])
            # A sense with no known word talks like general language, as the padding row does.
            senses.described[row, :size] = each.rows[:size]
            weights = each.weights[:size] if size else np.ones(1)
            senses.shares[row, :, : len(weights)] = weights / weights.sum()
            lemmas, values = vocabulary.lemma[each.rows], each.weights
            if learned:
                lemmas = np.concatenate([lemmas, heard])
                values = np.concatenate([values, learned.log_ratios[number]])
            distinct, places = np.unique(lemmas, return_inverse=True)
            start, stop = self._used, self._used + len(distinct)
            self.lemmas = _with_room(self.lemmas, stop)
            self.lemmas.lemma[start:stop], self._used = distinct, stop
            for kind, part in enumerate((slice(len(each.rows)), slice(len(each.rows), None))):
                sums = np.bincount(places[part], values[part], len(distinct))
                self.lemmas.values[start:stop, kind] = sums
            senses.spans[row] = len(weights), start, stop

    def _measure(self, rows: Array) -> None:
        """The columns that take tensor operations."""
        senses, vocabulary = self.senses, self._targets.vocabulary
        sample, (words, places) = (
            vocabulary.sample,
            np.unique(senses.described[rows], return_inverse=True),
        )
        directions = vocabulary.directions[torch.from_numpy(words).to(sample.device)]
        # Powers of 2 are several times faster than powers of e.
        parts = (directions * (self.sharpness / math.log(2))).split(2048)
        totals = torch.cat([(part @ sample.T).exp2_().sum(1) for part in parts]).cpu().numpy()
        # The mean counts one more word, so that an empty sample works.
        senses.shares[rows, 0] *= ((len(sample) + 1) / (totals + 1))[places.reshape(len(rows), -1)]
        traits = Traits(*torch.from_numpy(senses.traits[rows].T).to(sample))
        senses.factors[rows] = torch.stack(factors_for(traits, self._space), 1).cpu().numpy()
        vectors = self._targets.vectors[torch.from_numpy(rows).to(sample.device)]
        senses.angles[rows, 1:] = to_sphere(vectors, vocabulary.metric).cpu().numpy()


def _with_room(columns: Any, size: int) -> Any:
    if size <= len(columns[0]):
        return columns
    grown = [np.zeros((max(2 * size, 1024), *each.shape[1:]), each.dtype) for each in columns]
    for room, each in zip(grown, columns, strict=True):
        room[: len(each)] = each
    return type(columns)(*grown)
