"""Inventory words made ready for the filter, each when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from scain_torch.filter.config import ModelConfig
from scain_torch.filter.model import SCAIN
from scain_torch.inventory import Inventory, Sense
from scain_torch.text.descriptions import describe
from scain_torch.text.encoding import Encoding
from scain_torch.text.vocabulary import Vocabulary

_MOST_SENSES = 2**15


@dataclass(frozen=True, eq=False)
class Word:
    name: str
    senses: tuple[str, ...]
    rows: tuple[int, ...]
    """Its senses' rows in the table."""
    size: int
    """The sum of the table's sizes for them."""


class Senses:
    """Rows hold until `trim`, like the vocabulary's, and under its lock."""

    def __init__(
        self, config: ModelConfig, vocabulary: Vocabulary, encoding: Encoding | None
    ) -> None:
        self.config, self.vocabulary, self.encoding = config, vocabulary, encoding
        self._rule = SCAIN(vocabulary.dimensions, config).rule
        self._clear()

    def word(self, inventory: Inventory, name: str) -> Word:
        key = name, tuple(inventory[name].items())
        if key not in self._words:
            rows = tuple(self._row(name, *sense) for sense in key[1])
            size = sum(self.table.sizes[row] for row in rows)
            self._words[key] = Word(name, tuple(inventory[name]), rows, size)
        return self._words[key]

    def encode_new(self) -> None:
        """Give the encoder all the senses that it has not seen, in one batch."""
        if self.encoding is not None and self._encoded < len(self._rows):
            new = list(islice(self._rows, self._encoded, None))
            vectors = self.encoding.senses(new, self.config.use_names)
            self._half_made = True
            self.table.add_encodings(vectors)
            self._encoded, self._half_made = len(self._rows), False

    def trim(self) -> None:
        """Start afresh when large, or when the vocabulary has."""
        self.vocabulary.trim()
        renumbered = self.table.lexicon is not self.vocabulary.lexicon
        if renumbered or self._half_made or len(self._rows) + len(self._words) > _MOST_SENSES:
            self._clear()

    def _clear(self) -> None:
        self.table = self._rule.sense_table(self.vocabulary.lexicon)
        self._rows: dict[tuple[str, str, Sense], int] = {}
        self._words: dict[object, Word] = {}
        self._encoded: int = 0
        self._half_made = False

    def _row(self, word: str, name: str, sense: Sense) -> int:
        if (word, name, sense) not in self._rows:
            description = describe(word, name, sense, self.vocabulary, self.config)
            self._half_made = True  # An interruption would leave the table's columns out of step.
            self._rows[word, name, sense] = self.table.add(description)
            self._half_made = False
        return self._rows[word, name, sense]


@lru_cache(4)
def shared_senses(config: ModelConfig, vocabulary: Vocabulary, encoding: Encoding | None) -> Senses:
    """Trackers with the same settings share their senses, so that each is described only once."""
    return Senses(config, vocabulary, encoding)
