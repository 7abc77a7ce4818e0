"""A turn as it bears on one word: its mentions, the guess that it replies to, the talk before."""

from __future__ import annotations

from typing import NamedTuple

from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.encoder import SHORT
from scain_torch.scorers.neural.senses import PlacedSenses
from scain_torch.vectors.language import Span

_LEAD_IN = 2


class Said(NamedTuple):
    """A turn, with its mentions of the word in question."""

    text: str
    own: bool
    spans: tuple[Span, ...]

    def passages(self) -> list[Passage]:
        return [Passage(self.text, span) for span in self.spans or (None,)]

    def topic(self) -> list[Passage]:
        """The whole turn, unless that would take another reading than its mentions'."""
        return [Passage(self.text)] if len(self.text) < SHORT else self.passages()

    def has_whole_word(self) -> bool:
        """In unspaced text, a mention may be part of a longer word."""
        sides = (
            self.text[start - 1 : start] + self.text[end : end + 1] for start, end in self.spans
        )
        return any(not any(map(str.isalpha, each)) for each in sides)


class Case(NamedTuple):
    senses: PlacedSenses
    turn: Said
    before: tuple[Said, ...]
    is_early: bool = False
    """The word is tracked, but has not been mentioned yet."""
    is_alone: bool = False
    """It has been tracked from the first turn."""

    def age(self) -> int | None:
        """Turns since the word's last mention, if it is among these."""
        said = reversed((*self.before, self.turn))
        return next((age for age, each in enumerate(said) if each.spans), None)

    def is_first_mention(self) -> bool:
        return bool(self.turn.spans) and not any(each.spans for each in self.before)

    def is_guess(self) -> bool:
        """The listener may have the word wrong, unless it is they who are using it."""
        users = {each.own for each in (*self.before, self.turn) if each.spans}
        return self.turn.own and users != {True}

    def is_first_guess(self) -> bool:
        """Nobody has yet gone along with anything that the listener made of the word."""
        *earlier, last = [False, *(bool(each.spans) for each in self.before if not each.own)]
        return self.turn.own and last and not any(earlier)

    def guess(self) -> Case | None:
        """The guess that this turn replies to."""
        if self.turn.own or not self.before:
            return None
        earlier = Case(self.senses, self.before[-1], self.before[:-1], self.is_early)
        return earlier if earlier.is_guess() else None

    def pair(self) -> Passage:
        """What tells how the turn takes a guess."""
        guess = self.guess()
        return Passage.pair(guess.turn.text if guess else "", self.turn.text)

    def lead_in(self) -> list[Passage]:
        """The talk that led up to a mention, if it has not counted for an earlier one."""
        return [Passage(each.text) for each in self.before[-_LEAD_IN:] if self.is_first_mention()]
