"""Two made-up conversations, as the tensors that `SCAIN.turns` takes."""

import torch

from tests.filter.scripts import DIMENSIONS


def make_talk(turns, words, dimensions=DIMENSIONS):
    """Sense vectors, `known`, and the arguments of `turns`.

    Word i is first mentioned at turn i + 1. One conversation's first turn is empty, every third
    turn is one's own, and both words and senses have padding.
    """
    generator = torch.Generator().manual_seed(0)

    def draw(kind, *shape):
        return kind(*shape, generator=generator, dtype=torch.float64)

    vocabulary, senses = (
        draw(torch.randn, 12, dimensions),
        draw(torch.randn, 2, words, 3, dimensions),
    )
    known = torch.ones(2, words, 3, dtype=torch.bool)
    known[1, 0, 2] = known[0, -1, 2] = False
    ids = draw(torch.rand, 2, turns, 12).argsort()[..., :3]
    weight = 0.5 + draw(torch.rand, 2, turns, 3)
    weight[0, 0] = weight[0, 1::2, 2] = weight[1, ::4, 1:] = 0
    time, first = torch.arange(turns)[:, None], torch.arange(words) + 1
    again = (time > first) & (draw(torch.rand, 2, turns, words) < 0.3)
    talk = {
        "vectors": vocabulary[ids],
        "weight": weight,
        "own": (time.T + torch.arange(2)[:, None]) % 3 == 2,
        "mentioned": (time == first) | again,
        "ids": ids,
    }
    return senses, known, talk
