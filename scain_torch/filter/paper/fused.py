"""Handing a heard turn to the CPU's kernel."""

from __future__ import annotations

import numpy as np
import torch
from torch.nn.functional import pad

from scain_torch.filter import hardware
from scain_torch.filter.config import PaperConfig
from scain_torch.filter.landmarks import Landmarks
from scain_torch.filter.paper import equations, word_map
from scain_torch.filter.paper.children import weighed_children as unfused
from scain_torch.filter.paper.kernel import Given, Made, Scratch, Settings, weigh
from scain_torch.filter.paper.state import EXPIRED, Branches, Children, PaperState, Turn, Window
from scain_torch.filter.rule import Space
from scain_torch.filter.simd import array_of, spaced

_WORTH_A_THREAD = 2**20
_SECONDS_A_CALL, _SECONDS_A_NUMBER = 5e-4, 4e-9
"""About what the kernel saves."""


def weighed_children(
    state: PaperState, turn: Turn, branches: Branches, config: PaperConfig, space: Space
) -> Children:
    """As in `children.py`. With a window of 1, all particles get the best one's word landmarks."""
    assert turn.vectors is not None
    whole, heard = branches, turn.vectors.shape[1] + state.window_ids.shape[1]
    numbers = state.context.numel() * (heard + branches.choice[0, 0].numel())
    if not weigh.is_wanted(_SECONDS_A_CALL + _SECONDS_A_NUMBER * numbers):
        return unfused(state, turn, whole, config, space)
    if not branches.alive[:, :, -1].any():
        branches = Branches._make([*(part[:, :, :-1] for part in branches[:4]), *branches[4:]])
    batch, particles, _, words = shape = branches.choice.shape
    ids, age = word_map.window_words(state, turn)
    prior, attenuation = word_map.recall(state, turn, config), word_map.attenuation(age, config)
    content, share = equations.mean_parts(turn, config)
    choice, dimensions, window = branches.outcome, content.shape[1], ids.shape[1]
    given = {
        "metric": pad(space.metric, (1, 0)),
        "noise": space.noise.table,
        "key": space.noise.keys[state.turns % len(space.noise.keys)],
        "content": content,
        "share": share,
        "vectors": turn.vectors,
        "prior_mean": pad(prior.mean, (1, 0)),
        "prior_variance": prior.variance,
        "age": age,
        "attenuation": attenuation.float(),
        "weighed": ((age < EXPIRED).sum(1) + state.active.sum(1)).clamp_min(1),
        "sense_angles": pad(state.sense_angles, (1, 0)),
        "fresh": torch.where(branches.choice != state.choice[:, :, None], branches.choice, -1),
        "born": branches.born,
        "alive": branches.alive & branches.hears[:, None, None],
        "log_gamma": equations.log_gamma(state, config),
        "log_prior": branches.log_prior,
    }
    inputs = Given(
        *(array_of(given[n] if n in given else getattr(state, n)) for n in Given._fields)
    )
    kept, empty = (batch, particles if config.window > 1 else 1, window), content.new_empty
    made = (
        empty(shape[:3], dtype=torch.float64),
        empty(*shape[:3], dimensions),
        empty(*shape, dimensions),
        empty(*shape, dimensions - 1),
        empty(shape),
        empty(*kept, dimensions - 1),
        empty(kept),
    )
    outputs = Made(*map(array_of, made))
    settings = Settings(*(np.float32(getattr(config, name)) for name in Settings._fields))

    taken = np.zeros(1, np.int64)

    def scratch() -> Scratch:
        heard, tracked, spare = spaced((window, dimensions), (words, dimensions), (3, dimensions))
        heard.fill(0)  # The rows of padding are never written, but are copied out.
        return Scratch(heard, np.empty(window, "f"), tracked, *spare)

    if not (weigh.is_ready or weigh.prepare(taken + batch, settings, inputs, outputs, scratch())):
        return unfused(state, turn, whole, config, space)
    helpers = min(batch - 1, numbers // _WORTH_A_THREAD)
    hardware.start_sharing(
        lambda: weigh.run(taken, settings, inputs, outputs, scratch()), helpers
    )()
    log_weight, context, reading, mean, variance, *words_heard = made
    landmarks = Landmarks(*(part.expand(-1, particles, *part.shape[2:]) for part in words_heard))
    return Children(
        choice, reading, Landmarks(mean, variance), context, log_weight, Window(ids, age, landmarks)
    )
