"""A turn's mentions as rows show them, each with its own sense."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scain_torch.dialogue.turn import Turn
from scain_torch.scorers.function import own_scores, pooled
from scain_torch.text.mentions import Mention
from scain_torch.tracking.outcome import in_filter_order, named

_APART = 0.3
"""The chance that a mention has a sense of its own, if its scores are far from its fellows'."""
_NEW_SHARE = 0.05


def drop_unlikely(talk: Sequence[tuple[object, Sequence[Turn]]]) -> None:
    """Keep the mentions that are likelier uses than not. That of a stated or defined word is."""
    for turn in (turn for _, turns in talk for turn in turns if turn.reading.mentions):
        corrected = {m.word: m.corrected for m in turn.reading.mentions if m.corrected}
        if corrected:
            turn.stated = {**corrected, **turn.stated}
        for mention in turn.reading.mentions:
            if mention.word in turn.stated or mention.word in turn.defined:
                mention.chance = 1.0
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
    fellows = defaultdict(list)
    for mention in (each for each in mentions if each.answers):
        fellows[mention.word].append(own_scores(mention))
    shared = {word: pooled(scores) for word, scores in fellows.items() if len(scores) > 1}
    for mention, row in zip(mentions, rows, strict=True):
        belief = beliefs[mention.word]
        if mention.corrected and mention.corrected in belief:
            belief = {mention.corrected: 1.0}
        elif mention.word in shared:
            belief = _own_belief(own_scores(mention), shared[mention.word], belief)
        row["sense"] = sense = max(belief, key=belief.__getitem__)
        row["confidence"] = belief[sense] * _chance(mention)
    return rows


def _chance(mention: Mention) -> float:
    return mention.chance * math.prod(answer.chance for answer in mention.answers)


def _own_belief(
    own: NDArray[np.float64], shared: NDArray[np.float64], belief: Mapping[str, float]
) -> Mapping[str, float]:
    """The word's belief, with a mention's `own` scores in place of those of all the turn's."""
    chances = np.array(in_filter_order(belief))
    if len(own) != len(chances):
        return belief
    possible = chances > 0
    apart = _APART * -np.expm1(-np.ptp(own - shared))
    afresh = np.array([_NEW_SHARE, *[(1 - _NEW_SHARE) / (len(own) - 1 or 1)] * (len(own) - 1)])
    with np.errstate(divide="ignore"):
        earlier = np.log(chances) - shared
        earlier -= np.logaddexp.reduce(earlier)
        logs = np.logaddexp(earlier + np.log1p(-apart), np.log(apart * afresh * possible)) + own
    return named(list(belief)[:-1], np.exp(logs - np.logaddexp.reduce(logs)).tolist())
