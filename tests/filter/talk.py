"""Two made-up conversations, as the tensors that `SCAIN.turns` takes."""

from functools import partial

import torch
from torch.nn.functional import pad

from scain_torch.filter.state import Senses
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


def make_scored(model, length, words, seed=0):
    """Senses and scored turns, with all that text can add. Many turns are repairs or asides."""
    draw = partial(torch.rand, generator=torch.Generator().manual_seed(seed), dtype=torch.float64)
    vectors, known, talk = make_talk(length, words, model.dimensions)
    # A word with one sense has only `<new>` for a rival.
    known[1, -1, 1:] = seed % 2
    senses = Senses(vectors, known, (0.1 + draw(known.shape)) * known, size=30 * draw(2, words))
    stated = torch.full((2, length, words), -1)
    denied = torch.zeros(*stated.shape, 4, dtype=torch.bool)
    denied[0, 0, -1, 1] = denied[1, 3, 0, 0] = True
    if model.config.switch_rate and model.config.new_prior:
        stated[0, 4, 0], denied[0, 5, 0, 2], stated[1, 0, -1] = 2, True, 1
    turns = model.scored(6 * draw(2, length, words, 3) - 3, talk["mentioned"], stated=stated)
    repair = (6 * draw(2, length, words, 3) - 3) * (draw(2, length, 1, 1) < 0.4) * known[:, None]
    spoken = (draw(2, length) < 0.8) | talk["mentioned"].any(2)
    aside = draw(2, length) < 0.3
    repair = pad(repair, (1, 0)).to(turns.scores)
    idle = (draw(2, length, words) - 0.6).relu().to(turns.scores)
    return senses, turns.replace(
        denied=denied, repair=repair, spoken=spoken, aside=aside, idle=idle
    )
