"""Scores from a caller's own embeddings. With no text, a sense is only its landmark."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import pad

from scain_torch.filter.default import likelihood
from scain_torch.filter.default.state import PosteriorState
from scain_torch.filter.rule import Space
from scain_torch.filter.sphere import to_sphere
from scain_torch.filter.state import Turns

_MANY = 1e4
"""Of words and examples: no description counts as thin or bare."""


def embedding_scores(state: PosteriorState, turns: Turns, earlier: Tensor, space: Space) -> Tensor:
    """[B, T, W, S], given the context [B, T, D] that is `earlier` than each turn."""
    assert turns.weight is not None
    assert turns.vectors is not None
    assert turns.angles is not None
    (batch, words, width), length = state.known.shape, turns.own.shape[1]
    senses, known = state.sense_vectors.flatten(1, 2), state.known.to(earlier.dtype)
    averages = (known / known.sum(2, True).clamp_min(1))[:, :, None, None]
    same = torch.eye(words, dtype=known.dtype, device=known.device)[:, None, :, None]
    siblings = (averages * same).expand(-1, -1, width, -1, -1).reshape(batch, words * width, -1)
    inside = torch.eye(length, dtype=known.dtype, device=known.device)
    inside = inside.repeat_interleave(turns.weight.shape[1] // length, 0).expand(batch, -1, -1)

    near = likelihood.nearness(to_sphere(senses, space.metric), turns.angles, space.spread)
    topic = earlier if space.settings.kalman else torch.zeros_like(earlier)
    present = torch.ones_like(turns.own) if turns.present is None else turns.present
    age = (state.turns.unsqueeze(1) + present.cumsum(1) - 1).to(known.dtype).unsqueeze(1)
    named = turns.mentioned if turns.stated is None else turns.mentioned | (turns.stated >= 0)
    opened = ~state.active.unsqueeze(1) & named & (named.cumsum(1) == 1)
    words_heard = likelihood.Measures(
        siblings=siblings,
        inside=inside,
        weight=turns.weight.clamp_min(0).unsqueeze(1),
        near=near,
        topical=likelihood.topicality(turns.vectors, topic, inside, space.spread),
        neighbours=likelihood.kernel(space.settings.neighbour_sharpness * near),
        rising=likelihood.rising(age),
        lead_in=senses @ earlier.mT / space.spread * opened.mT.repeat_interleave(width, 1),
    )
    coverage = state.coverage.repeat_interleave(width, 1).unsqueeze(2)
    many = torch.full_like(coverage, _MANY)
    factors = likelihood.factors_for(likelihood.Traits(coverage, many, many), space)
    scores, _ = likelihood.turn_scores(words_heard, factors, space.settings)
    return pad(scores.mT.unflatten(2, (words, width))[..., 1:], (1, 0))
