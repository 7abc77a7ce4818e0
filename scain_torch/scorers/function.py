"""A user's function as a scorer. docs/scorers.md is its contract."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.errors import ScainError, quoted
from scain_torch.filter.rule import Space
from scain_torch.inventory import Inventory, Sense
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.text.mentions import Answer, Mention
from scain_torch.vectors.language import Language, Span

_LARGEST = 1e4
"""A score beyond this says no more, and would leave float32 no digits for the others."""
_SHAPE = 'a number for each sense, or {"scores": [...], "mention": chance}'


class EarlierTurn(str):
    """Its text, which also says whether the turn was the listener's `own`."""

    own: bool

    def __new__(cls, text: str, own: bool = False) -> Self:
        turn = super().__new__(cls, text)
        turn.own = own
        return turn

    @property
    def text(self) -> str:
        return str(self)


class Query(NamedTuple):
    """One turn and one tracked word."""

    word: str
    senses: Mapping[str, Sense]
    text: str
    span: Span | None
    """The mention's start and end in `text`, or None if the turn has none."""
    own: bool
    before: tuple[EarlierTurn, ...]
    """The last few turns, the oldest first."""


Function = Callable[[list[Query]], Any]


class FunctionScorer(Scorer[Tensor]):
    def __init__(self, function: Function, name: str, language: Language) -> None:
        self.name, self._function, self._language = name, function, language

    def score_mentions(self, talk: Sequence[tuple[Inventory, Sequence[Turn]]]) -> bool:
        asked = [
            (mention, self._query(turn, mention.word, inventory[mention.word], mention.span))
            for inventory, turns in talk
            for turn in turns
            for mention in turn.reading.mentions
        ]
        for (mention, _), answer in zip(asked, self._ask([q for _, q in asked]), strict=True):
            mention.answers += (answer,)
        return True

    def measure(self, queries: Queries) -> Tensor:
        scores, waiting = np.zeros(queries.shape), []
        for place, turn, target in queries:
            row = scores[place][: 1 + len(target.names)]
            share = turn.plain_share(target.word)
            mentions = [each for each in turn.reading.mentions if each.word == target.word]
            if answers := [a for each in mentions for a in each.answers if a.scorer is self]:
                row[:] = share * pooled([_as_evidence(each) for each in answers])
            elif share:
                waiting.append((row, share, self._query(turn, target.word, target.senses, None)))
        answers = self._ask([query for *_, query in waiting])
        for (row, share, _), answer in zip(waiting, answers, strict=True):
            row[:] = share * answer.scores
        return queries.tensor(scores)

    def weigh(self, measured: Tensor, space: Space) -> Scores:
        return Scores(measured)

    def _query(
        self, turn: Turn, word: str, senses: Mapping[str, Sense], span: Span | None
    ) -> Query:
        before = [EarlierTurn(self._language.joined(each.text), each.own) for each in turn.before]
        return Query(word, senses, turn.reading.text, span, turn.said.own, tuple(before))

    def _ask(self, queries: list[Query]) -> list[Answer]:
        if not queries:
            return []
        # The function may keep tensors, and train on them later.
        with torch.inference_mode(False), torch.no_grad():
            given = self._function(queries.copy())
            try:
                answers = None if isinstance(given, str | Mapping) else list(given)
            except TypeError:
                if hasattr(given, "__next__"):
                    raise
                answers = None
        if answers is None or len(answers) != len(queries):
            gave = type(given).__name__ if answers is None else f"{len(answers)} answers"
            raise ScainError(
                f"scorer {quoted(self.name)} gave {gave} for {len(queries)} queries; "
                "return a list with an answer for each"
            )
        return [self._checked(*each) for each in zip(answers, queries, strict=True)]

    def _checked(self, answer: object, query: Query) -> Answer:
        scores, chance, fault = answer, 1.0, None
        if isinstance(answer, Mapping):
            scores, chance = answer.get("scores"), _numbers(answer.get("mention", 1.0))
            if answer.keys() - {"scores", "mention"} or scores is None:
                fault = f"the keys {quoted(', '.join(map(str, answer)))}", _SHAPE
            elif chance is None or chance.ndim or not 0 <= chance <= 1:
                fault = f"a mention of {quoted(answer['mention'])}", "a chance from 0 to 1"
        values = _numbers(scores)
        if not fault and (values is None or values.ndim != 1):
            fault = quoted(repr(scores), 40), _SHAPE
        elif not fault and len(values) != len(query.senses):
            fault = (
                f"{len(values)} score{'s' * (len(values) != 1)}",
                f"one for each of its {len(query.senses)} senses",
            )
        elif not fault and not (values < np.inf).all():
            fault = "NaN" if np.isnan(values).any() else "infinity", "finite numbers"
        if fault:
            raise ScainError(
                f"scorer {quoted(self.name)} gave {fault[0]} for {quoted(query.word)} in "
                f"{quoted(query.text, 40)}; return {fault[1]}"
            )
        return Answer(self, np.concatenate([[0], values.clip(-_LARGEST, _LARGEST)]), float(chance))


def pooled(scores: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """A turn's scores from its mentions': the word has the sense of one of them."""
    total: NDArray[np.float64] = np.logaddexp.reduce(scores, 0) - np.log(len(scores))
    return total


def own_scores(mention: Mention) -> NDArray[np.float64]:
    """Of a mention that has answers."""
    total: NDArray[np.float64] = np.sum([*map(_as_evidence, mention.answers)], 0)
    return total


def _as_evidence(answer: Answer) -> NDArray[np.float64]:
    """What may be no use of the word says that much less."""
    return answer.scores * answer.chance


def _numbers(value: Any) -> Any:
    """A float array, or None."""
    if isinstance(value, list | tuple):
        value = [each.tolist() if isinstance(each, Tensor) else each for each in value]
    try:
        array = np.asarray(value.tolist() if isinstance(value, Tensor) else value)
    except (TypeError, ValueError):
        return None
    real = array.dtype.kind in "biuf" or all(isinstance(each, Real) for each in array.flat)
    return array.astype(np.float64) if real else None
