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
