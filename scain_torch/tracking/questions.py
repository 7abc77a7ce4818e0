"""Which question is worth asking, if any."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Self

from scain_torch.dialogue.questions import recognise, wordings
from scain_torch.errors import ScainError, quoted
from scain_torch.inventory import NEW, Inventory

if TYPE_CHECKING:
    from scain_torch.storage.records import Record
    from scain_torch.tracking.outcome import Beliefs
    from scain_torch.tracking.progress import Progress

ASK_COST = 0.15
"""The accuracy that a question must be expected to gain."""
_LATELY = 6
"""A word that has not come up for this many turns is not worth an interruption."""
_RULED_OUT = 1e-6


class Question(str):
    """The text to say. It asks whether `word` has `sense`, or for `<new>`, what it means."""

    word: str
    sense: str

    def __new__(cls, text: str, word: str, sense: str) -> Self:
        question = super().__new__(cls, text)
        question.word, question.sense = word, sense
        return question

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.text, self.word, self.sense

    @property
    def text(self) -> str:
        return str(self)


def checked_cost(cost: float, name: str = "cost") -> float:
    if isinstance(cost, bool) or not (isinstance(cost, Real) and float(cost) >= 0):
        cure = f"give the accuracy that a question must gain, 0 or more, like {ASK_COST}"
        raise ScainError(f"{name} is {quoted(cost)}; {cure}")
    return cost


def gains(belief: Mapping[str, float]) -> dict[str, float]:
    """How far a truthful answer about each sense is expected to raise the chance of being right.

    A yes makes the sense sure, and a no leaves the best of the others. So asking about the leader
    gains the runner-up's chance, and asking about any other sense gains its own. To know that a
    sense is new is not yet to know it, so the open question always gains the chance of `<new>`.
    """
    leader, *others = sorted(belief, key=belief.__getitem__, reverse=True)
    lead = belief[NEW] if leader == NEW else belief[others[0]]
    return {leader: lead} | {sense: belief[sense] for sense in others}


def best_question(
    progress: Progress,
    beliefs: Beliefs,
    history: Sequence[Record],
    language: str,
    cost: float,
    is_defined: Callable[[str], bool],
) -> Question | None:
    """`is_defined` says whether the talk has spelled out a word's new sense."""
    inventory = progress.inventory
    if progress.pending.asked:
        return None
    worthwhile = [
        (gain, word, sense)
        for word in _current_words(progress, history, language)
        if word in beliefs
        for sense, gain in gains(beliefs[word]).items()
        if gain > max(cost, _RULED_OUT)
    ]
    # The sort is stable, so of equal gains the latest word and the likelier sense come first.
    for _, word, sense in sorted(worthwhile, key=lambda each: -each[0]):
        asked = list(_asked(word, history, inventory, language))
        if any(sense == about for about, _ in asked):
            continue
        # After a question that got no answer, another would only nag. A no leaves the matter open.
        if asked and not asked[0][1] and beliefs[word][asked[0][0]] > _RULED_OUT:
            continue
        if sense == NEW and (_told_new(word, history) or is_defined(word)):
            continue
        return Question(wordings(word, inventory[word], language)[sense], word, sense)
    return None


def _current_words(progress: Progress, history: Sequence[Record], language: str) -> list[str]:
    """Those that the other has used lately, or is being asked about; the latest first."""
    if progress.only is not None:
        return [progress.only]
    words: list[str] = []
    for record in reversed(history):
        if record.turn < progress.turns - _LATELY:
            break
        if not record.own:
            words += record.mentioned
        elif asked := recognise(record.text, progress.inventory, language):
            words.append(asked[0])
    return list(dict.fromkeys(words))


def _asked(
    word: str, history: Sequence[Record], inventory: Inventory, language: str
) -> Iterator[tuple[str, bool]]:
    """The senses asked about, the latest first, and whether the word was used after the reply."""
    senses = {text: sense for sense, text in wordings(word, inventory[word], language).items()}
    last_use = -1
    for record in reversed(history):
        if not record.own:
            last_use = max(last_use, record.turn if word in record.mentioned else -1)
        elif isinstance(record.text, str) and (sense := senses.get(record.text.strip())):
            yield sense, last_use > record.turn + 1


def _told_new(word: str, history: Sequence[Record]) -> bool:
    stated = (record.stated[word] for record in reversed(history) if word in record.stated)
    return next(stated, None) == NEW
