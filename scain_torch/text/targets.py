"""The inventory's words, made ready for the filter and the scorers when they are first needed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from types import MappingProxyType
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import embedding_bag, normalize

from scain_torch.filter.state import Senses
from scain_torch.inventory import Inventory, Sense, prior_shares
from scain_torch.learned import Learned
from scain_torch.text.descriptions import Description, Naming, describe
from scain_torch.text.vocabulary import Table, Vocabulary

_MOST_SENSES = 2**15
_Key = tuple[str, tuple[tuple[str, Sense], ...], Learned | None]


@dataclass(frozen=True, eq=False)
class Target:
    """An ambiguous word."""

    word: str
    senses: Mapping[str, Sense]
    names: tuple[str, ...]
    descriptions: Sequence[Description]
    learned: Learned | None
    rows: range
    """Of its senses, in `Targets.vectors`."""
    priors: NDArray[np.float64]
    coverage: float
    size: float
    """The means of its descriptions' coverage, and of their distinct words."""
    prepared: dict[object, Any] = field(default_factory=dict)
    """What each scorer has worked out about it."""


class Targets:
    """They hold until `trim`, like the vocabulary's rows, and under its lock."""

    def __init__(self, vocabulary: Vocabulary, naming: Naming) -> None:
        self.vocabulary, self.naming = vocabulary, naming
        self._clear()

    def get(self, inventory: Inventory, word: str) -> Target:
        # Hashing every example at every turn is slow, so the very same senses are known by sight.
        seen = self._latest.get(word)
        if not seen or seen[0] is not inventory:
            self.prepare([(inventory, word)])
        return self._latest[word][1]

    def prepare(self, wanted: Iterable[tuple[Inventory, str]]) -> None:
        """Make these words' targets together, which costs less than to `get` each."""
        keys = []
        for inventory, word in wanted:
            seen = self._latest.get(word)
            if not seen or seen[0] is not inventory:
                senses = tuple(inventory[word].items())
                keys.append((inventory, (word, senses, inventory.learned.get(word))))
        if new := [*dict.fromkeys(key for _, key in keys if key not in self._targets)]:
            self._targets.update(zip(new, self._make(new), strict=True))
        for inventory, key in keys:
            self._latest[key[0]] = inventory, self._targets[key]

    def senses(self, targets: Sequence[Sequence[Target]], words: int, senses: int) -> Senses:
        """Each conversation's, with room for this many words and senses, `<new>` among them."""
        rows = np.zeros((len(targets), words, senses), np.int64)
        priors, facts = np.zeros(rows[..., 1:].shape), np.zeros((2, len(targets), words))
        for row, tracked in enumerate(targets):
            for slot, target in enumerate(tracked):
                rows[row, slot, 1 : 1 + len(target.rows)] = target.rows
                priors[row, slot, : len(target.rows)] = target.priors
                facts[:, row, slot] = target.coverage, target.size
        device = self.vocabulary.sample.device
        index, prior, coverage, size = (
            torch.from_numpy(a).to(device) for a in (rows, priors, *facts)
        )
        return Senses(
            self.vectors[index], index[..., 1:].bool(), prior, coverage, size, as_in_state=True
        )

    def on_host(self, target: Target) -> NDArray[np.floating]:
        """Its senses' vectors [S, D]."""
        rows = slice(target.rows.start, target.rows.stop)
        host = self.vectors.array
        return self.vectors.values[rows].numpy(force=True) if host is None else host[rows]

    def trim(self) -> None:
        """Start afresh when large, or when the vocabulary has."""
        self.vocabulary.trim()
        if self._made_from is not self.vocabulary.directions or self._used > _MOST_SENSES:
            self._clear()

    @torch.inference_mode()
    def _clear(self) -> None:
        self._made_from, self.vectors = self.vocabulary.directions, Table(self.vocabulary.sample)
        self.prepared: dict[object, Any] = {}
        """What scorers have worked out about all the targets."""
        self._used = 1
        self._described: dict[tuple[str, str, Sense], Description] = {}
        self._targets: dict[_Key, Target] = {}
        self._latest: dict[str, tuple[Inventory, Target]] = {}

    def _make(self, keys: Sequence[_Key]) -> Iterator[Target]:
        listed = [(word, *each) for word, senses, _ in keys for each in senses]
        new = [*dict.fromkeys(each for each in listed if each not in self._described)]
        self._described.update(zip(new, describe(new, self.vocabulary, self.naming), strict=True))
        if every := [self._described[each] for each in listed]:
            self._place(self._used, every)
        remaining = iter(every)
        for word, pairs, learned in keys:
            senses, described = dict(pairs), [*islice(remaining, len(pairs))]
            learned, count = learned if senses else None, max(len(senses), 1)
            rows = range(self._used, self._used + len(senses))
            priors = np.array(prior_shares(senses)) * (learned.popularity(senses) if learned else 1)
            self._used = rows.stop
            yield Target(
                word,
                MappingProxyType(senses),
                tuple(senses),
                described,
                learned,
                rows,
                priors / priors.sum(),
                sum([each.coverage for each in described]) / count,
                sum([len(each.rows) for each in described]) / count,
            )

    def _place(self, start: int, described: Sequence[Description]) -> None:
        """A sense's vector is the weighted mean direction of its words."""
        like = self.vocabulary.sample
        rows = torch.from_numpy(np.concatenate([each.rows for each in described])).to(like.device)
        pull = torch.from_numpy(np.concatenate([each.pull for each in described])).to(like)
        starts = np.cumsum([0, *(len(each.rows) for each in described[:-1])])
        bags = rows, self.vocabulary.directions.values, torch.from_numpy(starts).to(like.device)
        vectors = normalize(embedding_bag(*bags, mode="sum", per_sample_weights=pull), dim=1)
        self.vectors.put(start, vectors)


@lru_cache(4)
def shared_targets(vocabulary: Vocabulary, naming: Naming) -> Targets:
    """Trackers share them, so that each sense is described only once."""
    return Targets(vocabulary, naming)
