"""How the default model's work is cut up."""

from __future__ import annotations

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.rule import Load, Shape, Sizes, capacity


class PosteriorSizes(Sizes):
    # Each word is held against the topic of every turn in its pass, so a pass is kept short.
    span = 32

    def __init__(self, config: PosteriorConfig, dimensions: int) -> None:
        self._most, self._dimensions = config.particles, dimensions

    def particles(self, words: int, senses: int, candidates: int) -> int:
        return senses + 1 if words == 1 else min(self._most, (senses + 1) ** words)

    def sense_room(self, senses: int) -> int:
        return capacity(senses)

    def held(self, shape: Shape, heard: int) -> int:
        return shape.words * (2 * (shape.senses + 1) * self._dimensions + 2 * shape.particles)

    def work(self, load: Load) -> int:
        (particles, words, senses), dimensions = load.shape, self._dimensions
        landmarks = words * (senses + load.turns)
        by_word = load.heard * (dimensions + landmarks + load.described)
        joint = words * senses * (particles + words * senses)
        return by_word + (landmarks + load.described) * dimensions + joint


class FusedSizes(PosteriorSizes):
    """The kernel holds one turn's products at a time, and they stay in cache."""

    def work(self, load: Load) -> int:
        _, words, senses = load.shape
        by_word = load.heard * (words * senses + 16)
        return by_word + (self.held(load.shape, 0) + load.turns * words * senses * 8) // 4

    def peak(self, load: Load) -> int:
        return super().work(load)
