"""Two made-up conversations, as the tensors that `SCAIN.turns` takes."""

from functools import partial

import torch
from torch.nn.functional import pad

from scain_torch.filter.state import Opening, Role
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


def make_facts(known, seed=0):
    """Every field of `Described` but the vectors."""
    draw = partial(torch.rand, generator=torch.Generator().manual_seed(seed), dtype=torch.float64)
    words = known.shape[:2]
    facts = {"coverage": draw(words), "size": 30 * draw(words), "examples": 4 * draw(words)}
    return {"known": known, "prior": (0.1 + draw(known.shape)) * known, **facts}


def make_notes(turns, known, seed=0):
    """The fields of `turns` that only text fills in. Most turns ask, answer or repair."""
    draw = partial(torch.rand, generator=torch.Generator().manual_seed(seed), dtype=torch.float64)
    (batch, length, words), heard = turns.mentioned.shape, turns.weight.shape[1]
    known = pad(known, (1, 0)).unsqueeze(1)
    neighbours, exact, matched = draw(3, batch, heard, *known.shape[2:]) * known
    role = (draw(batch, length) * len(Role)).long().gather(1, turns.time)
    role = torch.where(
        draw(batch, heard) < 0.7, role, (draw(batch, heard) * 2).long() * Role.CHECKED
    )
    slot = (draw(batch, heard) * words).long()
    said = turns.by_word(turns.mentioned).gather(2, slot.unsqueeze(2))[..., 0]
    openings = torch.tensor([*Opening, Opening.NO, Opening.YES])
    return {
        "neighbours": 9 * neighbours**3,
        "exact": 9 * exact,
        "matched": matched,
        "rarity": draw(batch, heard),
        "focus": draw(batch, heard, words),
        "mention_of": slot.masked_fill(~said | (draw(batch, heard) < 0.5), -1),
        "role": role * (turns.weight > 0),
        "opening": openings[(draw(batch, length) * len(openings)).long()],
        "encoded": (draw(batch, length, *known.shape[2:], 2) - 0.5) * known[..., None],
    }
