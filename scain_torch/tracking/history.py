"""What a live tracker remembers of its turns, and what that says in hindsight."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.conversation import Text
from scain_torch.errors import ScainError
from scain_torch.filter.config import ModelConfig, PosteriorConfig
from scain_torch.tracking.beliefs import Beliefs, in_filter_order, named

_NOTABLE = 0.1
REMEMBERED_TURNS = 1000


class Record(NamedTuple):
    turn: int
    text: Text
    heard: tuple[str, ...]
    """Its N distinct content words."""
    tracked: tuple[str, ...]
    """The listening words, by slot."""
    mentioned: tuple[str, ...]
    belief: NDArray[np.floating] | None
    """The default model's log-beliefs [W, S] after the turn."""
    evidence: NDArray[np.floating] | None
    """What each word added to them [N, W, S]."""


def smooth(
    records: Sequence[Record], word: str, now: NDArray[np.float64], config: ModelConfig
) -> Iterator[tuple[Record, NDArray[np.float64]]]:
    """The chance of each sense [1 + S] at each turn, the latest first, given that it is `now`.

    In the paper's model a particle never changes its sense, so the past is as the present.
    """
    smoothed, may_have_switched = now, False
    for record in reversed(records):
        if word not in record.tracked:
            continue
        if isinstance(config, PosteriorConfig) and record.belief is not None:
            logs = record.belief[record.tracked.index(word), : len(now)]
            # A sense that was ruled out then can only have come by a change, stated or mentioned.
            if may_have_switched or smoothed[logs == -np.inf].any():
                smoothed = _step_back(np.exp(logs.astype(np.float64)), smoothed, config)
        may_have_switched = word in record.mentioned
        yield record, smoothed


def _step_back(
    filtered: NDArray[np.float64], later: NDArray[np.float64], config: PosteriorConfig
) -> NDArray[np.float64]:
    known = len(later) - 1
    prior = np.array([config.new_prior, *[(1 - config.new_prior) / max(known, 1)] * known])
    stayed = (1 - config.switch_rate) * filtered
    predicted = stayed + config.switch_rate * prior
    kept = later * np.divide(stayed, predicted, np.zeros_like(stayed), where=predicted > 0)
    # Before a switch the sense was whatever the turns up to then suggested.
    smoothed: NDArray[np.float64] = kept + max(1 - kept.sum(), 0) * filtered
    return smoothed / smoothed.sum()


def held_since(
    records: Sequence[Record], word: str, sense: int, senses: int, config: ModelConfig
) -> list[tuple[Record, float]]:
    """Each turn, oldest first, with the chance that `sense` held then if it holds now."""
    turns = smooth(records, word, np.eye(senses)[sense], config)
    return [(record, float(chances[sense])) for record, chances in turns][::-1]


def supporting_words(
    records: Sequence[Record], word: str, sense: int, senses: int, config: ModelConfig
) -> list[tuple[str, float]]:
    """How far each heard word moved the log-odds of `sense` against its average rival."""
    moved: dict[str, float] = {}
    for record, chance in held_since(records, word, sense, senses, config):
        for heard, odds in _log_odds(record, word, sense, senses):
            moved[heard] = moved.get(heard, 0.0) + chance * odds
    return sorted((pair for pair in moved.items() if pair[1] > 0), key=lambda pair: -pair[1])


def turn_reasons(record: Record, beliefs: Beliefs, top: int = 3) -> dict[str, list[str]]:
    """For each word, the words of this turn that most favoured its likeliest sense."""
    reasons = {}
    for word in record.tracked:
        chances = in_filter_order(beliefs[word])
        odds = _log_odds(record, word, int(chances.argmax()), len(chances))
        ranked = sorted(odds, key=lambda pair: -pair[1])[:top]
        reasons[word] = [heard for heard, moved in ranked if moved > _NOTABLE]
    return reasons


def in_hindsight(
    records: Sequence[Record], beliefs: Sequence[Beliefs], config: ModelConfig
) -> list[Beliefs]:
    """The beliefs of consecutive turns, each revised by all the later ones."""
    revised = [dict(turn) for turn in beliefs]
    for word, belief in (beliefs[-1] if beliefs else {}).items():
        for record, chances in smooth(records, word, in_filter_order(belief), config):
            revised[record.turn - records[0].turn][word] = named(
                list(belief)[:-1], chances.tolist()
            )
    return revised


def _log_odds(record: Record, word: str, sense: int, senses: int) -> list[tuple[str, float]]:
    if record.evidence is None:
        raise ScainError("the paper's weight has no share for each word; use model=default")
    evidence = record.evidence[:, record.tracked.index(word), :senses].astype(np.float64)
    rivals = (evidence.sum(1) - evidence[:, sense]) / max(senses - 1, 1)
    return list(zip(record.heard, (evidence[:, sense] - rivals).tolist(), strict=True))


def with_new_named(record: Record, word: str, sense: int) -> Record:
    """The record as if `<new>` had always been the sense at place `sense`."""
    if word not in record.tracked or record.belief is None or record.evidence is None:
        return record
    slot, more = record.tracked.index(word), (0, max(sense + 1 - record.belief.shape[1], 0))
    belief = np.pad(record.belief, [(0, 0), more], constant_values=-np.inf)
    evidence = np.pad(record.evidence, [(0, 0), (0, 0), more])
    belief[slot, [0, sense]] = -np.inf, belief[slot, 0]
    evidence[:, slot, sense] = evidence[:, slot, 0]
    return record._replace(belief=belief, evidence=evidence)
