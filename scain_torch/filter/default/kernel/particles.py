"""Step 4, for a conversation `b` that has room for several words."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scain_torch.filter import noise
from scain_torch.filter.default.kernel.arrays import Array, Fixed, Moving, Scratch
from scain_torch.filter.default.kernel.beliefs import log_sum
from scain_torch.filter.paper.simd import ZERO, add, clear, compiled, dots, draw, exponential

_BRANCH, _RESAMPLE = int(noise.Purpose.BRANCH), int(noise.Purpose.RESAMPLE)
_PRIME = noise.PRIME


@compiled
def couple(b: int, settings: Any, fixed: Fixed, at: Scratch) -> None:
    """Into `at.coupling`."""
    words, senses = fixed.known.shape[1:]
    for row in range(words * senses):
        clear(at.coupling[row])
    for w in range(words):
        for v in range(w if at.counts[w] else 0):
            total, others, count = 0.0, fixed.sense_vectors[b, v, 1:], at.counts[v]
            for s in range(1, at.counts[w] + 1):
                cosines = at.coupling[w * senses + s, v * senses + 1 :]
                dots(fixed.sense_vectors[b, w, s], others, count, cosines)
                for r in range(count):
                    total += cosines[r]
            average = total / max(at.counts[w] * count, 1)
            for i in range(w * senses + 1, w * senses + at.counts[w] + 1):
                for j in range(v * senses + 1, v * senses + count + 1):
                    potential = (at.coupling[i, j] - average) * settings.coupling / settings.spread
                    at.coupling[i, j] = at.coupling[j, i] = potential


@compiled
def weigh_patterns(b: int, keys: Array, state: Moving, at: Scratch) -> None:
    """From the chances `at.before` and `at.after`."""
    particles, words = state.choice.shape[1:]
    senses, logs, tracked = at.after.shape[1], at.by_particle[0], 0
    key = keys[state.turns[b] % len(keys)]
    _branch(b, key, state, at)
    for w in range(words):
        tracked += state.active[b, w]
    share = np.float32(1 / math.sqrt(max(tracked - 1, 1)))
    for p in range(particles):
        pull, coherence = at.pull[p], 0.0
        if logs[p] > -math.inf:
            clear(pull)
            for w in range(words):
                if state.active[b, w] and at.choice[p, w]:
                    add(at.coupling[w * senses + at.choice[p, w]], share, pull)
            for w in range(words):
                coherence += 0.5 * pull[w * senses + at.choice[p, w]] * state.active[b, w]
            for i in range(len(pull)):
                pull[i] = exponential(pull[i])
        at.by_particle[1, p] = coherence
        logs[p] += coherence
    total, squares = log_sum(logs, particles), 0.0
    for w in range(words):
        for s in range(senses):
            state.confidence[b, w, s] = ZERO if state.active[b, w] else at.after[w, s]
    for p in range(particles):
        weight = math.exp(logs[p] - total)
        squares += weight * weight
        for w in range(words if weight > 0 else 0):
            if state.active[b, w]:
                scale = ZERO
                for s in range(at.counts[w] + 1):
                    scale += at.after[w, s] * at.pull[p, w * senses + s]
                scale = np.float32(weight) / scale
                for s in range(at.counts[w] + 1):
                    state.confidence[b, w, s] += at.after[w, s] * at.pull[p, w * senses + s] * scale

    due, mark = (
        state.sampled[b] and 1 / squares < particles / 2,
        draw(key, _RESAMPLE, 0, 0) / _PRIME,
    )
    parent, reached = -1, 0.0
    for p in range(particles):
        while due and reached <= (p + mark) / particles and parent < particles - 1:
            parent += 1
            reached += math.exp(logs[parent] - total)
        parent = parent if due else p
        state.log_weight[b, p] = 0.0 if due else logs[p] - total
        state.coherence[b, p] = at.by_particle[1, parent]
        for w in range(words):
            state.choice[b, p, w] = at.choice[parent, w]


@compiled
def _branch(b: int, key: Array, state: Moving, at: Scratch) -> None:
    particles, words = state.choice.shape[1:]
    logs, patterns, follows = at.by_particle[0], 1.0, state.sampled[b]
    for w in range(words):
        patterns *= at.counts[w] + 1 if state.active[b, w] else 1
    state.sampled[b] = patterns > particles
    for p in range(particles):
        if state.sampled[b]:
            logs[p] = state.log_weight[b, p] - state.coherence[b, p] if follows else 0.0
            for w in range(words):
                uniform, held = (
                    draw(key, _BRANCH, p, w) / _PRIME,
                    max(state.choice[b, p, w], 0),
                )
                kept = 0.5 if follows else 0.0
                at.choice[p, w] = _follow(
                    held, kept, at.before[w], at.after[w], at.counts[w], uniform
                )
            continue
        rest, logs[p] = p, 0.0 if p < patterns else -math.inf
        for w in range(words):
            options = at.counts[w] + 1 if state.active[b, w] else 1
            rest, at.choice[p, w] = rest // options, rest % options
            logs[p] += state.belief[b, w, at.choice[p, w]] if state.active[b, w] else 0.0


@compiled
def _follow(held: int, most: float, before: Array, after: Array, known: int, uniform: float) -> int:
    """`follow_beliefs`, keeping a sense at `most` this often; with 0 it is `draw`."""
    keeping = most * min(before[held], after[held]) / max(before[held], 1e-38)
    if uniform < keeping:
        return held
    total, reached = 0.0, 0.0
    for s in range(known + 1):
        total += after[s] - most * min(before[s], after[s])
    mark = (uniform - keeping) / (1 - keeping) * total
    for s in range(known):
        reached += after[s] - most * min(before[s], after[s])
        if reached > mark:
            return s
    return known
