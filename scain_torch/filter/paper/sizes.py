"""How the paper's model's work is cut up."""

from __future__ import annotations

from collections.abc import Hashable

from scain_torch.filter.config import PaperConfig
from scain_torch.filter.rule import Load, Shape, Sizes

_USUAL_TURN = 32


class PaperSizes(Sizes):
    # Which particles survive a turn decides what the next one observes.
    span = 1
    side_by_side = True

    def __init__(self, config: PaperConfig, dimensions: int) -> None:
        self._config, self._dimensions = config, dimensions

    def particles(self, words: int, senses: int, candidates: int) -> int:
        config = self._config
        return min(config.max_particles, config.particles_per_sense * max(candidates, 1))

    def kind(self, own: bool, mentions: bool) -> Hashable:
        # A step skips much for one's own turns, and some for those with no mention.
        return own, mentions and not own

    def held(self, shape: Shape, heard: int) -> int:
        config = self._config
        each = 1 + 2 * shape.words + _USUAL_TURN * (config.window - 1)
        return (min(config.map_size, heard) + shape.particles * each) * self._dimensions

    def work(self, load: Load) -> int:
        particles, words, _ = load.shape
        copies = 1 if load.own else particles * self._config.window
        return (4 * particles * words + copies * load.heard) * self._dimensions

    def peak(self, load: Load) -> int:
        particles, words, senses = load.shape
        branches = 0 if load.own else min(self._config.max_branches, senses**words)
        return max(self.work(load), particles * words * branches * self._dimensions)


class FusedSizes(PaperSizes):
    """The kernel skips what a conversation does not need, and keeps no word's landmarks."""

    def kind(self, own: bool, mentions: bool) -> Hashable:
        return own

    def work(self, load: Load) -> int:
        # The same at every turn, so that a block can stay together, and its state is not copied.
        return self.held(load.shape, _USUAL_TURN)

    def peak(self, load: Load) -> int:
        # A long turn is refused on every device alike.
        return max(super().peak(load), PaperSizes.work(self, load))
