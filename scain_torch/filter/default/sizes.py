"""How the default model's work is cut up."""

from __future__ import annotations

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.rule import Load, Shape, Sizes, capacity


class PosteriorSizes(Sizes):
    # A product sums the words of each turn in a pass, so a pass is kept short.
    span = 48
    spare_senses = 1000

    def __init__(self, config: PosteriorConfig, dimensions: int) -> None:
        self._most, self._dimensions = config.particles, dimensions

    def particles(self, words: int, senses: int, candidates: int) -> int:
        return senses + 1 if words == 1 else min(self._most, (senses + 1) ** words)

    def sense_room(self, senses: int) -> int:
        return capacity(senses)

    def held(self, shape: Shape, heard: int) -> int:
        return shape.words * ((shape.senses + 1) * self._dimensions + 2 * shape.particles)

    def work(self, load: Load) -> int:
        (particles, words, width), senses = load.shape, load.senses + load.shape.words
        by_word = load.heard * (self._dimensions + load.described + senses + load.turns)
        by_turn = load.turns * (particles * senses + 4 * words * width)
        return by_word + by_turn + (load.described + senses) * self._dimensions + senses**2
