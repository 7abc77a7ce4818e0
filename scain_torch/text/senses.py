"""Inventory words made ready for the filter, each when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import torch

from scain_torch.filter.config import ModelConfig
from scain_torch.filter.lexicon import Lore, thinness
from scain_torch.filter.model import SCAIN
from scain_torch.inventory import Inventory, Sense
from scain_torch.text.descriptions import Texts, describe, described_texts
from scain_torch.text.encoding import Encoding
from scain_torch.text.lore import lore_of
from scain_torch.text.vocabulary import Vocabulary

_MOST_SENSES = 2**15
_THIN_SIZE = 45.0


@dataclass(frozen=True, eq=False)
class Word:
    name: str
    senses: tuple[str, ...]
    rows: tuple[int, ...]
    """Its senses' rows in the table."""
    size: int
    """The sum of the table's sizes for them."""
    learned: bool


class Senses:
    """Rows hold until `trim`, like the vocabulary's, and under its lock."""

    _unencoded: list[tuple[str, str, Sense]]

    def __init__(
        self, config: ModelConfig, vocabulary: Vocabulary, encoding: Encoding | None
    ) -> None:
        self.config, self.vocabulary, self.encoding = config, vocabulary, encoding
        self._rule = SCAIN(vocabulary.dimensions, config).rule
        self._clear()

    def word(self, inventory: Inventory, name: str) -> Word:
        # Hashing every example at every turn is slow, so the very same senses are known by sight.
        seen = self._latest.get(name)
        if seen and seen[0] is inventory:
            return seen[1]
        senses, learned = inventory[name], inventory.learned.get(name)
        key = name, tuple(senses.items()), learned
        if key not in self._words:
            lore = lore_of(learned, senses, self.vocabulary) if learned and senses else {}
            texts = [described_texts(*each, self.vocabulary, self.config) for each in key[1]]
            self.vocabulary.rows(chain(*chain(*texts)))  # New words cost less all at once.
            rows = tuple(
                self._row(name, *each, lore.get(each[0]), split)
                for each, split in zip(key[1], texts, strict=True)
            )
            size = sum(self.table.sizes[row] for row in rows)
            self._words[key] = Word(name, tuple(senses), rows, size, bool(lore))
        self._latest[name] = inventory, (word := self._words[key])
        return word

    def thinness(self, inventory: Inventory, word: str) -> dict[str, float]:
        """Of each of the word's descriptions."""
        described = [
            describe(word, *each, self.vocabulary, self.config) for each in inventory[word].items()
        ]
        sizes = torch.tensor([len(each.rows) for each in described], device="cpu")
        return dict(zip(inventory[word], thinness(sizes, _THIN_SIZE).tolist(), strict=True))

    def encode_new(self) -> None:
        """Give the encoder all the senses that it has not seen, in one batch."""
        if self.encoding is not None and self._unencoded:
            vectors = self.encoding.senses(self._unencoded, self.config.use_names)
            self._half_made = True
            self.table.add_encodings(vectors)
            self._unencoded, self._half_made = [], False

    def trim(self) -> None:
        """Start afresh when large, or when the vocabulary has."""
        self.vocabulary.trim()
        renumbered = self.table.lexicon is not self.vocabulary.lexicon
        if renumbered or self._half_made or len(self.table.sizes) + len(self._words) > _MOST_SENSES:
            self._clear()

    def _clear(self) -> None:
        self.table = self._rule.sense_table(self.vocabulary.lexicon)
        self._rows: dict[tuple[str, str, Sense], int] = {}
        self._words: dict[object, Word] = {}
        self._latest: dict[str, tuple[Inventory, Word]] = {}
        self._unencoded = []
        self._half_made = False

    def _row(
        self, word: str, name: str, sense: Sense, learned: tuple[float, Lore] | None, texts: Texts
    ) -> int:
        # What was learned depends on the other senses, so such a row is not shared.
        if learned is None and (word, name, sense) in self._rows:
            return self._rows[word, name, sense]
        description = describe(word, name, sense, self.vocabulary, self.config, texts)
        if learned is not None:
            description = description._replace(prior=learned[0], lore=learned[1])
        self._half_made = True  # An interruption would leave the table's columns out of step.
        row = self.table.add(description)
        self._unencoded += [(word, name, sense)] if self.encoding else []
        self._half_made = False
        if learned is None:
            self._rows[word, name, sense] = row
        return row


@lru_cache(4)
def shared_senses(config: ModelConfig, vocabulary: Vocabulary, encoding: Encoding | None) -> Senses:
    """Trackers with the same settings share their senses, so that each is described only once."""
    return Senses(config, vocabulary, encoding)
