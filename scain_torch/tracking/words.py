"""Inventory words made ready for the filter, each when it is first needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import torch

from scain_torch.filter.config import ModelConfig, PosteriorConfig
from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import State
from scain_torch.inventory import Inventory, Sense
from scain_torch.text.descriptions import Description, LexicalEvidence, describe
from scain_torch.text.vocabulary import Vocabulary

_CACHED_WORDS = 1024
_CAPACITIES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 257)

Shape = tuple[int, int, int]
"""P, W and S."""


def capacity(needed: int) -> int:
    """Room for this many words or senses. A few sizes let more conversations share a batch."""
    return next(size for size in _CAPACITIES if size >= needed)


@dataclass(frozen=True, eq=False)
class Word:
    name: str
    senses: tuple[str, ...]
    waiting: State
    """A conversation that tracks only this word, and has yet to hear it."""
    lexical: LexicalEvidence | None

    @cached_property
    def listening(self) -> State:
        """The same conversation, tracking the word from its first turn."""
        return self.waiting.replace(active=~self.waiting.active)


def shape_of(state: State | None) -> Shape:
    return (0, 0, 0) if state is None else (*state.choice.shape[1:], state.known.shape[2])  # type: ignore[return-value]


class Words:
    def __init__(self, model: SCAIN, vocabulary: Vocabulary) -> None:
        self._model, self._vocabulary = model, vocabulary
        self._generation = vocabulary.generation
        self._describe = lru_cache(4 * _CACHED_WORDS)(self._described)
        self._prepare = lru_cache(_CACHED_WORDS)(self._prepared)

    def get(self, inventory: Inventory, name: str) -> Word:
        if self._generation != self._vocabulary.generation:
            self._generation = self._vocabulary.generation
            self._describe.cache_clear()
            self._prepare.cache_clear()
        return self._prepare(name, tuple(inventory[name].items()))

    def none(self) -> Word:
        """Stands in until a conversation mentions its first word."""
        return self._prepare("", ())

    def shape(self, sense_counts: list[int], held: Shape = (0, 0, 0)) -> Shape:
        """The size of a state that tracks words with this many senses. None ever shrinks."""
        words, senses = capacity(len(sense_counts)), max(sense_counts, default=0) + 1
        if isinstance(self._model.config, PosteriorConfig):
            senses = capacity(senses)
        senses = max(senses, held[2])
        particles = self._model.rule.particles(words, senses - 1, sum(sense_counts))
        return max(particles, held[0]), words, senses

    def _described(self, word: str, name: str, sense: Sense) -> Description:
        return describe(word, name, sense, self._vocabulary, self._model.config)

    def _prepared(self, word: str, senses: tuple[tuple[str, Sense], ...]) -> Word:
        model, vocabulary = self._model, self._vocabulary
        described = [self._describe(word, name, sense) for name, sense in senses]
        vectors = vocabulary.directions.new_zeros(
            self.shape([len(senses)])[2] - 1, model.dimensions
        )
        for index, description in enumerate(described):
            vectors[index] = description.vector
        known = torch.arange(len(vectors), device="cpu") < len(senses)
        lexical = coverage = None
        if isinstance(model.config, PosteriorConfig):
            lexical = LexicalEvidence(described, vocabulary, model.config)
            coverage = vectors.new_tensor(
                [[sum(d.coverage for d in described) / (len(senses) or 1)]]
            )
        state = model.start(
            vectors[None, None], known[None, None], tracked=False, coverage=coverage
        )
        return Word(word, tuple(name for name, _ in senses), state, lexical)


@lru_cache(4)
def shared_words(config: ModelConfig, vocabulary: Vocabulary, device: torch.device) -> Words:
    """Trackers with the same settings share their words, so that each is prepared only once."""
    model = SCAIN(vocabulary.dimensions, config, spread=vocabulary.general.spread)
    return Words(model.to(device, vocabulary.metric.dtype), vocabulary)
