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
from scain_torch.text.descriptions import Description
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
        self._usual = np.zeros(0)
        self._added: set[Target] = set()

    def add(self, targets: Sequence[Target]) -> None:
        """Those that are new. Many at once cost less."""
        if not (new := [each for each in dict.fromkeys(targets) if each not in self._added]):
            return
        self.senses = _with_room(self.senses, max(target.rows.stop for target in new))
        if new_senses := [target for target in new if target.rows]:
            rows = np.array([row for target in new_senses for row in target.rows])
            self._list_heaviest(rows, [each for t in new_senses for each in t.descriptions])
            self._list_lemmas(rows, new_senses)
            traits = np.array([*map(traits_of, new_senses)])
            self.senses.traits[rows] = traits.repeat([len(t.rows) for t in new_senses], 0)
            self._measure(rows)
        self._added.update(new)

    def _list_heaviest(self, rows: Array, descriptions: Sequence[Description]) -> None:
        senses, (words, weights, pull) = self.senses, np.zeros((3, len(rows), NEIGHBOURS))
        present = np.arange(NEIGHBOURS) < np.array([[len(each.rows)] for each in descriptions])
        for field, table in enumerate((words, weights, pull)):
            columns: list[Any] = [each[field] for each in descriptions]
            table[present] = np.concatenate([each[:NEIGHBOURS] for each in columns])
        counted = pull != 0
        weights *= counted
        # A sense with no known word talks like general language, as the padding row does.
        weights[~counted[:, 0], 0] = 1
        weights /= weights.sum(1, keepdims=True)
        senses.described[rows] = words * counted
        usual = self._usual_kernels(senses.described[rows])
        senses.shares[rows] = np.stack([weights / usual, weights], 1)
        senses.spans[rows, 0] = np.maximum(counted.sum(1), 1)

    def _usual_kernels(self, words: Array) -> Array:
        """The mean kernel of each of these words with general language."""
        vocabulary, sample = self._targets.vocabulary, self._targets.vocabulary.sample
        if (lacking := len(vocabulary.weight) - len(self._usual)) > 0:
            self._usual = np.pad(self._usual, (0, lacking))
        if len(new := np.unique(words[self._usual[words] == 0])):
            directions = vocabulary.directions[torch.from_numpy(new).to(sample.device)]
            # Powers of 2 are several times faster than powers of e.
            parts = (directions * (self.sharpness / math.log(2))).split(256)
            totals = torch.cat([(part @ sample.T).exp2_().sum(1) for part in parts])
            # The mean counts one more word, so that an empty sample works.
            self._usual[new] = (totals.cpu().numpy() + 1) / (len(sample) + 1)
        usual: Array = self._usual[words]
        return usual

    def _list_lemmas(self, rows: Array, targets: Sequence[Target]) -> None:
        vocabulary, parts = self._targets.vocabulary, list[tuple[int, int, Array, Array]]()
        for target in targets:
            for row, each in zip(target.rows, target.descriptions, strict=True):
                parts.append((row, 0, vocabulary.lemma[each.rows], each.weights))
            if target.learned:
                learned = learned_evidence(target.learned, target.names, vocabulary.vectors)
                self.senses.learned[target.rows] = np.roll(learned.landmarks, 1, 1)
                heard = np.array([*map(vocabulary.lemma_number, learned.lemmas)], np.int64)
                ratios = zip(target.rows, learned.log_ratios, strict=True)
                parts += [(row, 1, heard, each) for row, each in ratios]
        owners, kinds, lemmas, values = zip(*parts, strict=True)
        sizes = [*map(len, lemmas)]
        keys, same = np.unique(np.repeat(owners, sizes) << 32 | np.concatenate(lemmas), False, True)
        sums = np.bincount(
            2 * same + np.repeat(kinds, sizes), np.concatenate(values), 2 * len(keys)
        )
        start, self._used = self._used, self._used + len(keys)
        self.lemmas = _with_room(self.lemmas, self._used)
        self.lemmas.lemma[start : self._used] = keys & (2**32 - 1)
        self.lemmas.values[start : self._used] = sums.reshape(-1, 2)
        self.senses.spans[rows, 1:] = start + keys.searchsorted(np.add.outer(rows, (0, 1)) << 32)

    def _measure(self, rows: Array) -> None:
        """The columns that take tensor operations."""
        senses, vocabulary = self.senses, self._targets.vocabulary
        sample = vocabulary.sample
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
