"""The machine's limit for the paper's step: its unavoidable work, at measured rates."""

from __future__ import annotations

import numpy as np
import torch

from benchmarks.episodes import count_turns, encode
from benchmarks.harness import seconds
from scain_torch.conversation import Conversation
from scain_torch.filter.rule import Shape
from scain_torch.filter.simd import Row, entry_point, spaced, to_sphere
from scain_torch.tracking.engine import Engine

_SHAPE = (2048, 256)


def least_seconds_a_turn(engine: Engine, episodes: list[Conversation]) -> float:
    """The time to turn the step's vectors into angles, and to do nothing else."""
    each = _by_kernel() if engine.device.type == "cpu" else _by_operators(engine.device)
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


def _by_kernel() -> float:
    """Seconds a number, for a vector that never leaves the first cache, if every core helped."""
    count, size = _SHAPE
    (vector,), (metric,), (out,) = spaced(*[(1, size)] * 3)
    vector[:], metric[:] = np.linspace(-1, 1, size), 1
    time = seconds(lambda: _convert.run(vector, metric, out, count), 30)
    return time / (count * size * torch.get_num_threads())


@entry_point()
def _convert(vector: Row, metric: Row, out: Row, count: int) -> None:
    for n in range(count):
        vector[n % len(vector)] += np.float32(1e-3)  # Or the compiler could convert it only once.
        to_sphere(vector, metric, out)


def _by_operators(device: torch.device) -> float:
    """Seconds a number for a running sum, a root and an arctangent."""
    values = torch.rand(_SHAPE, device=device) + 0.5
    other, out = values.flip(0), torch.empty_like(values)
    steps = (
        lambda: torch.cumsum(values, 1, out=out),
        lambda: torch.rsqrt(values, out=out),
        lambda: torch.atan2(values, other, out=out),
    )
    return sum(seconds(step, 30) for step in steps) / values.numel()
