"""What corrections, denials and answered questions say of the senses that they point to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from scain_torch.conversation import Utterance
from scain_torch.dialogue.turn import Turn
from scain_torch.filter.rule import Space
from scain_torch.scorers.queries import Queries, Segment
from scain_torch.scorers.scorer import Scorer
from scain_torch.text.reader import Reading

SHARPNESS = 4.0
MOST = 2.5
"""A phrase cannot point to a sense more than by naming it."""
RECENCY = 0.9
"""Repair is mostly of the latest mention; it keeps this much for each turn since."""


class WeighedClaim(NamedTuple):
    time: int
    phrase: Reading
    weights: list[float]
    """What pointing to a sense counts for, by slot; negative against."""


def repair_scores(
    claims: Sequence[Sequence[WeighedClaim]],
    queries: Queries,
    known: Tensor,
    scorer: Scorer[Any],
    space: Space,
) -> Tensor | None:
    """[B, T, W, S], from each segment's `claims`, whose phrases the `scorer` judges as turns."""
    if not (rows := [row for row, made in enumerate(claims) if made]):
        return None
    batch, length, words, senses = queries.shape
    segments = [
        Segment.apart(
            [Turn(Utterance(each.phrase.text), each.phrase) for each in claims[row]],
            queries.segments[row].targets,
        )
        for row in rows
    ]
    phrases = Queries(segments, words, senses, queries.reader)
    weights, places = np.zeros((*phrases.shape[:3], 1)), np.zeros(phrases.shape[:2], np.int64)
    for number, row in enumerate(rows):
        for place, (time, _, trust) in enumerate(claims[row]):
            weights[number, place, : len(trust), 0] = trust
            places[number, place] = row * length + time
    scores = scorer.weigh(scorer.measure(phrases), space).turns
    known = known[queries.tensor(np.array(rows))].unsqueeze(1)
    gains = pointing(scores, known, space.settings.repair_margin) * queries.tensor(weights)
    repair = gains.new_zeros(batch * length, words * senses)
    repair.index_add_(0, queries.tensor(places.ravel()), gains.reshape(-1, words * senses))
    return repair.view(queries.shape)


def pointing(scores: Tensor, known: Tensor, margin: Tensor | float) -> Tensor:
    """How far phrases with these `scores` [..., S] single out each `known` sense: by their lead
    over the others' mean, or over `<new>` for a lone sense, beyond the `margin`."""
    others = (known.sum(-1, True) - 1).clamp_min(1)
    rival = (torch.where(known, scores, 0).sum(-1, True) - scores) / others
    return MOST * (softplus(scores - rival - margin, SHARPNESS) / MOST).tanh() * known
