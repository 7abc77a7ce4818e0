"""Which heard words moved a belief: by the scorer's own account, or by leaving each one out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scain_torch.conversation import Utterance
from scain_torch.dialogue.listening import TURNS_BEFORE
from scain_torch.dialogue.turn import Turn
from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory
from scain_torch.scorers.queries import Queries, Segment
from scain_torch.scorers.scorer import Scorer, summed
from scain_torch.storage.records import Record
from scain_torch.tracking import history
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.outcome import Beliefs, in_filter_order

Evidence = NDArray[np.floating]
"""What each of a record's heard words added to each sense of one word [N, 1 + S]."""

_NOTABLE = 0.1
_NEGLIGIBLE = 1e-3
_TEXTS_AT_ONCE = 512
_MOST_LEFT_OUT = 100
"""Of one turn's words. Each takes another reading of the turn."""


class Explainer:
    """Of one conversation's `records`."""

    def __init__(self, engine: Engine, inventory: Inventory, records: Sequence[Record]) -> None:
        if engine.scorer is None:
            raise ScainError("the paper's weight has no share for each word; use model=default")
        silent = [part for part in engine.scorer.parts() if not part.explains]
        self._scorer = summed(silent) if silent else None
        self._engine, self._inventory, self._records = engine, inventory, records

    def supporting_words(self, word: str, sense: int) -> list[tuple[str, float]]:
        """How far each heard word moved the log-odds of `sense` against its average rival."""
        held = history.held_since(self._records, word, sense, 1 + len(self._inventory[word]))
        held = [(record, chance) for record, chance in held if chance > _NEGLIGIBLE]
        moved: dict[str, float] = {}
        evidence = self._evidence([record for record, _ in held], word)
        for (record, chance), each in zip(held, evidence, strict=True):
            for heard, odds in _log_odds(record, each, sense):
                moved[heard] = moved.get(heard, 0.0) + chance * odds
        return sorted((pair for pair in moved.items() if pair[1] > 0), key=lambda pair: -pair[1])

    def turn_reasons(self, record: Record, beliefs: Beliefs, top: int = 3) -> dict[str, list[str]]:
        """For each word, the words of this turn that most favoured its likeliest sense."""
        reasons = {}
        for word in record.tracked:
            chances, (evidence,) = in_filter_order(beliefs[word]), self._evidence([record], word)
            odds = _log_odds(record, evidence, chances.index(max(chances)))
            ranked = sorted(odds, key=lambda pair: -pair[1])[:top]
            reasons[word] = [heard for heard, moved in ranked if moved > _NOTABLE]
        return reasons

    def _evidence(self, records: Sequence[Record], word: str) -> list[Evidence]:
        senses, found = 1 + len(self._inventory[word]), list[Evidence]()
        if self._scorer is not None:
            new = [each for each in records if each.heard and (word, senses) not in each.left_out]
            self._leave_out(self._scorer, new, word)
        for record in records:
            evidence = np.zeros((len(record.heard), senses))
            if record.evidence is not None:
                evidence += record.evidence[:, record.tracked.index(word), :senses]
            found.append(evidence + record.left_out.get((word, senses), 0))
        return found

    def _leave_out(self, scorer: Scorer[Any], records: Sequence[Record], word: str) -> None:
        """Note in each record what its turn's scores lose without each of its words."""
        if not records:
            return
        engine, inventory = self._engine, self._inventory
        with engine.working():
            turns = [turn for record in records for turn in self._without_each(record, word)]
            target, parts = engine.targets.get(inventory, word), []
            engine.vocabulary.embed_new()
            for start in range(0, len(turns), _TEXTS_AT_ONCE):
                some = turns[start : start + _TEXTS_AT_ONCE]
                scorer.score_mentions([(inventory, some)])
                segments = [Segment.apart([turn], [target]) for turn in some]
                queries = Queries(segments, 1, 1 + len(target.names), engine.reader)
                scores = scorer.weigh(scorer.measure(queries), engine.model.space()).turns
                parts.append(scores[:, 0, 0].cpu().numpy())
        ends = np.cumsum([1 + len(record.heard[:_MOST_LEFT_OUT]) for record in records])
        for record, each in zip(records, np.split(np.concatenate(parts), ends), strict=False):
            rest = (0, len(record.heard[_MOST_LEFT_OUT:])), (0, 0)
            record.left_out[word, each.shape[1]] = np.pad(each[0] - each[1:], rest)

    def _without_each(self, record: Record, word: str) -> list[Turn]:
        """The whole turn, and then the turn with spaces for each word that was heard."""
        language = self._engine.vectors.language
        earlier = [each for each in self._records if each.turn < record.turn and each.text]
        before = [Utterance(each.text, each.own) for each in earlier[-TURNS_BEFORE:]]
        (whole,) = self._engine.reader.read([record.text], self._inventory, word)
        spans = language.spans(whole.prose if isinstance(record.text, str) else record.text)
        texts, content = [whole.text], set(whole.content)
        for heard in record.heard[:_MOST_LEFT_OUT]:
            letters = list(whole.text)
            for place, each in enumerate(whole.words):
                if each.text == heard and each in content:
                    letters[slice(*spans[place])] = " " * (spans[place][1] - spans[place][0])
            texts.append("".join(letters))
        readings = self._engine.reader.read(texts, self._inventory, word)
        return [Turn(Utterance(each.text, record.own), each, before) for each in readings]


def _log_odds(record: Record, evidence: Evidence, sense: int) -> list[tuple[str, float]]:
    rivals = (evidence.sum(1) - evidence[:, sense]) / max(evidence.shape[1] - 1, 1)
    return list(zip(record.heard, (evidence[:, sense] - rivals).tolist(), strict=True))
