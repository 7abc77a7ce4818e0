"""The machine's limit for the paper's step: its unavoidable work, at measured rates."""

from __future__ import annotations

import torch

from benchmarks.episodes import count_turns, encode
from benchmarks.harness import seconds
from scain_torch.conversation import Conversation
from scain_torch.filter.rule import Shape
from scain_torch.tracking.engine import Engine

_SHAPE = (2048, 256)


def least_seconds_a_turn(engine: Engine, episodes: list[Conversation]) -> float:
    """Each vector turned into angles needs a running sum, a root and an arctangent a number.

    Its noise is read once, and its landmark written and read once: one and a half copies.
    """
    values = torch.rand(_SHAPE, device=engine.device) + 0.5
    other, out = values.flip(0), torch.empty_like(values)
    costs = [
        (1.0, lambda: torch.cumsum(values, 1, out=out)),
        (1.0, lambda: torch.rsqrt(values, out=out)),
        (1.0, lambda: torch.atan2(values, other, out=out)),
        (1.5, lambda: out.copy_(values)),
    ]
    each = sum(count * seconds(work, 30) for count, work in costs) / values.numel()
    vectors = 0
    for episode in episodes:
        senses = len(engine.inventory[episode.word or ""])
        particles = engine.model.rule.sizes.shape([senses], Shape()).particles
        for turn in encode(engine, episode):
            # The context before and after the turn; a mention adds itself and a second context.
            vectors += (
                0 if turn.own else particles * (len(set(turn.words)) + 2 + 2 * len(turn.mentions))
            )
    return each * vectors * engine.model.dimensions / count_turns(episodes)
