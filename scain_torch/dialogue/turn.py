"""A turn that has been read, with all that its speaker said about meaning."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from scain_torch.conversation import Utterance
from scain_torch.dialogue.definitions import Definition
from scain_torch.text.reader import Reading

CLOSE = 0.4
"""A turn that is overheard at less than this share is evidence, but no part of the dialogue."""


@dataclass(slots=True)
class Routed(Utterance):
    """A turn of a channel, as one of its strands takes it."""

    reading: Reading | None = None
    share: float = 1.0
    """The chance that it is part of the strand's talk."""
    about: str | None = None
    """The one word that it is recalled for, if it is out of its time."""
    overheard: bool = False

    @classmethod
    def of(cls, said: Utterance, own: bool, *others: Any) -> Self:
        fields = said.stated, None, said.denied, said.name, said.thread, said.time
        return cls(said.text, own, *fields, *others)

    @property
    def is_faint(self) -> bool:
        return self.share < CLOSE or self.about is not None


@dataclass(slots=True)
class OpenQuestion:
    """A yes-or-no question of either speaker's, until the other speaks."""

    text: str
    own: bool
    checks: bool
    """It asks what was meant, rather than what is wanted."""
    introduces: Collection[str] = ()
    """The words that its turn brought up. It is not about what the other meant by those."""


class Claim(NamedTuple):
    """A phrase that is said to be what was meant, or not to be."""

    phrase: Reading
    trust: float
    """Negative against."""
    explicit: bool = True
    answered: OpenQuestion | None = None
    """The question, if the phrase is one that got a yes or a no."""


class Turn:
    """Few turns have more than a reading, so the rest have their defaults here."""

    stated: Mapping[str, str] = MappingProxyType({})
    denied: Mapping[str, str] = MappingProxyType({})
    """By the caller, or in answer to the tracker's question."""
    defined: Mapping[str, Definition] = MappingProxyType({})
    doubted: Mapping[str, float] = MappingProxyType({})
    """Words with what may be an unlisted long form, and its log-odds against their senses."""
    claims: Sequence[Claim] = ()
    question: OpenQuestion | None = None
    asked: Collection[str] = ()
    refused: Collection[str] = ()
    """The words of its question and of its denials, which are no evidence."""
    asks_about: str | None = None
    """The word, if it is the tracker's own question."""
    aside = False
    """The speaker changes the subject."""
    introduces: Collection[str] = ()
    """The tracked words that it is the first to mention."""
    overheard: Routed | None = None
    """What was `said`, if it is another strand's turn."""

    def __init__(self, said: Utterance, reading: Reading, before: Sequence[Utterance] = ()) -> None:
        """The tracker's own question, or a bare answer to it, is `said` but read as silence."""
        self.said, self.reading, self.before = said, reading, before

    def is_answer(self) -> bool:
        """Whether it follows a question of the listener's."""
        asked = self.before[-1] if self.before and not self.said.own else None
        return bool(asked and asked.own and ("?" in asked.text or "？" in asked.text))

    def plain_share(self, word: str) -> float:
        """How much of the turn is ordinary talk about `word`, from 0 to 1."""
        if not ((self.asked or self.refused) and (content := self.reading.content)):
            return 1.0
        marked = {*self.refused, *(() if word in self.introduces else self.asked)}
        return (sum(each.text not in marked for each in content) / len(content)) ** 2
