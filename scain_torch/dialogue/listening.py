"""From a conversation's next utterances to its turns. Each text passes through here once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from scain_torch.conversation import Utterance
from scain_torch.dialogue.answers import Asked, as_taken
from scain_torch.dialogue.cues import Opening, Role, Span, read_cues
from scain_torch.dialogue.definitions import find_definition, may_define
from scain_torch.dialogue.questions import recognise
from scain_torch.dialogue.turn import Claim, OpenQuestion, Routed, Turn
from scain_torch.errors import ScainError, quoted
from scain_torch.filter.config import PosteriorConfig
from scain_torch.inventory import Inventory, find_sense, find_word
from scain_torch.text.reader import Reader, Reading

TURNS_BEFORE = 4


class Pending(NamedTuple):
    """What the next turn needs of the earlier ones."""

    before: tuple[Utterance, ...] = ()
    """The last few that had text."""
    asked: Asked | None = None
    """The tracker's own question."""
    question: OpenQuestion | None = None


class Listener:
    def __init__(self, reader: Reader, config: PosteriorConfig | None) -> None:
        """Without a `config`, it reads neither repair nor definitions."""
        self.reader, self._language = reader, reader.vocabulary.language
        self._repair = config if config and config.repair else None
        self._definitions = bool(config and config.definitions)

    def turns(
        self,
        utterances: Sequence[Utterance],
        pending: Pending,
        inventory: Inventory,
        only: str | None,
        ready: Sequence[Reading | None] = (),
    ) -> tuple[list[Turn], Pending]:
        """With `only` one word tracked, or all. Also returns what is pending after them.

        `ready` has the readings of those that have been read already.
        """
        before, asked, question = pending
        taken, asked = as_taken(utterances, asked, inventory, only, self.reader.vocabulary)
        ready = [
            reading if given.text is said.text else None
            for reading, given, said in zip(ready, taken, utterances, strict=False)
        ]
        readings = self.reader.completed([each.text for each in taken], ready, inventory, only)
        turns = []
        for said, given, reading in zip(utterances, taken, readings, strict=True):
            turns.append(turn := Turn(said, reading, before))
            is_faint = False
            if type(said) is Routed and said.overheard:
                if said.share < 1 and not given.text:
                    turn.said = said = replace(said, text="")  # A question to someone else.
                turn.overheard, is_faint = said, said.is_faint
            if said.own and said.text and not given.text:
                found = recognise(said.text, inventory, self._language.code)
                turn.asks_about = found and found[0]
            if said.text and not is_faint:
                before = (*before[1 - TURNS_BEFORE :], said)
            if given.stated or given.denied:
                turn.stated = _resolved(given.stated, inventory, only)
                turn.denied = _resolved(given.denied, inventory, only)
            if is_faint:
                _set_apart(turn)
            if reading.mentions and self._definitions:
                _read_definitions(turn, inventory, self._language.is_known)
            if reading.text and self._repair and not is_faint:
                question = self._read_repair(turn, question, inventory, only)
        return turns, Pending(before, asked, question)

    def _read_repair(
        self, turn: Turn, question: OpenQuestion | None, inventory: Inventory, only: str | None
    ) -> OpenQuestion | None:
        """Returns the question that is open after it."""
        text, own, answered = turn.reading.prose, turn.said.own, None
        if question and question.own != own:
            answered, question = question, None
        opening, spans = read_cues(text, own, self._language.code, answered is not None)
        if opening is Opening.PLAIN and not spans:
            return question
        turn.aside = opening is Opening.ASIDE
        return self._read_claims(turn, opening, spans, answered, inventory, only) or question

    def _read_claims(
        self,
        turn: Turn,
        opening: Opening,
        spans: Sequence[Span],
        answered: OpenQuestion | None,
        inventory: Inventory,
        only: str | None,
    ) -> OpenQuestion | None:
        """Returns the question that it asks."""
        text, config, claims = turn.reading.prose, self._repair, []
        assert config is not None

        def claim(phrase: str, trust: float, *others: object) -> Claim:
            return Claim(self.reader.read([phrase], inventory, only)[0], trust, *others)  # type: ignore[arg-type]

        if answered and opening in (Opening.YES, Opening.NO):
            yes, no = config.offer_accepted, config.offer_declined
            yes, no = (config.repair_trust,) * 2 if answered.checks else (yes, no)
            trust = yes if opening is Opening.YES else -no
            claims.append(claim(answered.text, trust, answered.checks, answered))
        if meant := _phrase(text, spans, Role.MEANT):
            claims.append(claim(meant, config.repair_trust))
        if refused := _phrase(text, spans, Role.DENIED):
            claims.append(claim(refused, -config.repair_trust))
            turn.refused = {word.text for word in claims[-1].phrase.words}
        turn.claims = [each for each in claims if each.phrase.words]
        if asked := _phrase(text, spans, Role.CHECKED, Role.OFFERED):
            checked = _phrase(text, spans, Role.CHECKED)
            turn.question = OpenQuestion(checked or asked, turn.said.own, bool(checked))
            turn.asked = {*self._language.split(asked)}.difference(self._language.split(meant))
        return turn.question


def _set_apart(turn: Turn) -> None:
    """Nothing led up to it. If it is recalled for one word, it names no other."""
    assert turn.overheard is not None
    turn.before, about = (), turn.overheard.about
    if about is not None:
        turn.reading.mentions = [each for each in turn.reading.mentions if each.word == about]


def _phrase(text: str, spans: Sequence[Span], *roles: Role) -> str:
    return "\n".join([text[start:stop] for start, stop, role in spans if role in roles])


def _read_definitions(turn: Turn, inventory: Inventory, is_known: Callable[[str], bool]) -> None:
    text, tried = turn.reading.prose, set[str]()
    for mention in turn.reading.mentions:
        if may_define(text, *mention.span) and (word := mention.word) not in tried:
            tried.add(word)
            if definition := find_definition(text, word, inventory[word]):
                if (sureness := definition.sureness(is_known)) == math.inf:
                    turn.defined = {**turn.defined, word: definition}
                else:
                    turn.doubted = {**turn.doubted, word: sureness}


def _resolved(senses: object, inventory: Inventory, only: str | None) -> dict[str, str]:
    """A caller's word -> sense, in the inventory's spelling."""
    if not senses:
        return {}
    if not hasattr(senses, "items"):
        raise ScainError(f'stated is {quoted(senses)}; give {{"word": "sense"}}')
    told = {}
    for name, sense in senses.items():
        word = find_word(inventory, name)
        if only not in (None, word):
            raise ScainError(
                f"a sense is given for {quoted(word)}, but only {quoted(only)} is tracked"
            )
        told[word] = find_sense(inventory, word, sense)
    return told
