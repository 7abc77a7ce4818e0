"""A model's own random draws, for the NumPy filters."""

import torch

from scain_torch.filter.noise import Purpose


class TableDraws:
    def __init__(self, model):
        self.noise = model.noise

    def normal(self, turn, purpose, particles, positions):
        return self._pick(self.noise.normal, turn, purpose, particles, list(positions))

    def uniform(self, turn, purpose, particles, positions):
        return self._pick(self.noise.uniform, turn, purpose, particles, list(positions))

    @staticmethod
    def _pick(draw, turn, purpose, particles, positions):
        draws = draw(torch.tensor([turn]), Purpose[purpose], particles, max([0, *positions]) + 1)
        return draws[0].numpy()[:, positions]
