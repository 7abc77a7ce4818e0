"""A turn's mentions as rows show them, each with its own sense."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scain_torch.dialogue.turn import Turn
from scain_torch.scorers.function import own_scores, pooled
from scain_torch.text.mentions import Mention
from scain_torch.tracking.outcome import in_filter_order, named

_APART = 0.3
"""The chance that a mention has a sense of its own, if its scores are far from its fellows'."""
_NEW_SHARE = 0.05


def drop_unlikely(turn: Turn) -> None:
    """Keep the mentions that are likelier uses than not. That of a stated or defined word is."""
    for mention in turn.reading.mentions:
        if mention.word in turn.stated or mention.word in turn.defined:
            mention.answers = tuple(each._replace(chance=1) for each in mention.answers)
    turn.reading.mentions = [each for each in turn.reading.mentions if _chance(each) >= 0.5]


def located_mentions(turn: Turn) -> list[dict[str, Any]]:
    text = turn.reading.text
    return [
        {
            "word": each.word,
            "text": text[slice(*each.span)],
            "start": each.span[0],
            "end": each.span[1],
        }
        for each in turn.reading.mentions
    ]


def judged_mentions(turn: Turn, beliefs: Mapping[str, Mapping[str, float]]) -> list[dict[str, Any]]:
    """With each one's likeliest sense, given its word's belief at that turn."""
    mentions, rows = turn.reading.mentions, located_mentions(turn)
    for mention, row in zip(mentions, rows, strict=True):
        belief = beliefs[mention.word]
        if mention.answers:
            belief = _own_belief(mention, [m for m in mentions if m.word == mention.word], belief)
        row["sense"] = sense = max(belief, key=belief.__getitem__)
        row["confidence"] = belief[sense] * _chance(mention)
    return rows


def _chance(mention: Mention) -> float:
    return math.prod(answer.chance for answer in mention.answers)


def _own_belief(
    mention: Mention, fellows: Sequence[Mention], belief: Mapping[str, float]
) -> Mapping[str, float]:
    """The word's belief, with this mention's scores in place of those of all the turn's."""
    own, chances = own_scores(mention), np.array(in_filter_order(belief))
    if len(fellows) == 1 or len(own) != len(chances):
        return belief
    shared, possible = pooled([*map(own_scores, fellows)]), chances > 0
    apart = _APART * -np.expm1(-np.ptp(own - shared))
    afresh = np.array([_NEW_SHARE, *[(1 - _NEW_SHARE) / (len(own) - 1 or 1)] * (len(own) - 1)])
    with np.errstate(divide="ignore"):
        earlier = np.log(chances) - shared
        earlier -= np.logaddexp.reduce(earlier)
        logs = np.logaddexp(earlier + np.log1p(-apart), np.log(apart * afresh * possible)) + own
    return named(list(belief)[:-1], np.exp(logs - np.logaddexp.reduce(logs)).tolist())
