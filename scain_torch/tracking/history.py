"""What a live tracker remembers of its turns, and what that says in hindsight."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from scain_torch.errors import ScainError
from scain_torch.storage.trackers import Record
from scain_torch.tracking.outcome import Beliefs, in_filter_order, named

_NOTABLE = 0.1
_MOST_EXAMPLES = 50
REMEMBERED_TURNS = 1000


def smooth(
    records: Sequence[Record], word: str, now: Sequence[float]
) -> Iterator[tuple[Record, list[float]]]:
    """The chance of each sense [1 + S] at each turn, the latest first, given that it is `now`.

    A model that records no beliefs never changes a particle's sense: its past is as its present.
    """
    smoothed, kept = np.array(now), np.ones(len(now))
    for record in reversed(records):
        if word not in record.tracked:
            continue
        slot = record.tracked.index(word)
        if record.belief is not None:
            logs = record.belief[slot, : len(now)].astype(np.float64)
            # A sense that was ruled out then can only have come by a change.
            stayed = smoothed * kept * (logs > -np.inf)
            # Before a change, the sense was whatever the turns up to then suggested.
            smoothed = stayed + max(1 - stayed.sum(), 0) * np.exp(logs)
            smoothed /= smoothed.sum()
        kept = np.ones(len(now)) if record.kept is None else record.kept[slot, : len(now)]
        yield record, smoothed.tolist()


def held_since(
    records: Sequence[Record], word: str, sense: int, senses: int
) -> list[tuple[Record, float]]:
    """Each turn, oldest first, with the chance that `sense` held then if it holds now."""
    turns = smooth(records, word, np.eye(senses)[sense].tolist())
    return [(record, chances[sense]) for record, chances in turns][::-1]


def supporting_words(
    records: Sequence[Record], word: str, sense: int, senses: int
) -> list[tuple[str, float]]:
    """How far each heard word moved the log-odds of `sense` against its average rival."""
    moved: dict[str, float] = {}
    for record, chance in held_since(records, word, sense, senses):
        for heard, odds in _log_odds(record, word, sense, senses):
            moved[heard] = moved.get(heard, 0.0) + chance * odds
    return sorted((pair for pair in moved.items() if pair[1] > 0), key=lambda pair: -pair[1])


def turn_reasons(record: Record, beliefs: Beliefs, top: int = 3) -> dict[str, list[str]]:
    """For each word, the words of this turn that most favoured its likeliest sense."""
    reasons = {}
    for word in record.tracked:
        chances = in_filter_order(beliefs[word])
        odds = _log_odds(record, word, chances.index(max(chances)), len(chances))
        ranked = sorted(odds, key=lambda pair: -pair[1])[:top]
        reasons[word] = [heard for heard, moved in ranked if moved > _NOTABLE]
    return reasons


def in_hindsight(records: Sequence[Record], beliefs: Sequence[Beliefs]) -> list[Beliefs]:
    """The beliefs of consecutive turns, each revised by all the later ones."""
    revised = [dict(turn) for turn in beliefs]
    for word, belief in (beliefs[-1] if beliefs else {}).items():
        for record, chances in smooth(records, word, in_filter_order(belief)):
            revised[record.turn - records[0].turn][word] = named(list(belief)[:-1], chances)
    return revised


def example_texts(turns: Sequence[tuple[Record, float]]) -> list[str]:
    """The latest turns that had something to say."""
    texts = (record.text for record, _ in turns if record.heard)
    joined = (text if isinstance(text, str) else " ".join(text) for text in texts)
    return list(dict.fromkeys(joined))[-_MOST_EXAMPLES:]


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
    kept = None if record.kept is None else np.pad(record.kept, [(0, 0), more])
    if kept is not None:
        kept[slot, sense] = kept[slot, 0]
    return record._replace(belief=belief, evidence=evidence, kept=kept)
