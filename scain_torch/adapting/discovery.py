"""A draft glossary from talk alone: its acronyms by use, and what they were said to stand for."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from scain_torch.adapting.mixture import same_phrase
from scain_torch.adapting.terms import ACRONYM, definitions_in
from scain_torch.conversation import Conversation
from scain_torch.dialogue.nicknames import Nicknames, note_speaker
from scain_torch.glossary.names import is_acronym
from scain_torch.inventory import Inventory
from scain_torch.text.excerpts import excerpt
from scain_torch.text.prose import prose
from scain_torch.vectors.frequencies import general_frequencies
from scain_torch.vectors.language import Language

_WORD = re.compile(r"[A-Za-z][A-Za-z0-9&]*+(?:['’][A-Za-z]+)?")
_NO_TERM = re.compile(r"(?i:.*(.)\1\1.*)|[IVX]+|[0-9A-F]*\d[0-9A-F]{2,}")
"""Drawn-out letters, Roman numerals and hexadecimal."""
_PART_OF_MORE = re.compile(r"['’](?![sd]\b)[A-Za-z]|-\d|=")
_AFTER_A_NUMBER = re.compile(r"\d ?$")
_MOST_TERMS, _MOST_SPELLINGS, _MOST_MEANINGS = 20_000, 200_000, 5
_COMMON, _CHAT_WORD = 1e-4, 1e-5
_LONGEST_WORD = 5
_GOOD_EXAMPLE = 60


class Found(NamedTuple):
    term: str
    meaning: str
    """Blank if nobody gave one."""
    uses: int
    example: str


@dataclass(slots=True)
class _Term:
    uses: int = 0
    example: str = ""
    meanings: dict[str, str] = field(default_factory=dict)
    """Each with the words that gave it."""
    is_person: bool = False


class Discovery:
    """Of the terms and meanings that the `inventory` lacks."""

    def __init__(self, inventory: Inventory, language: Language) -> None:
        self._inventory, self._language = inventory, language
        self._terms: dict[str, _Term] = {}
        self._spellings = Counter[str]()
        self._names: Nicknames = {}

    def read(self, conversation: Conversation) -> None:
        for turn in conversation.turns:
            if turn.name:
                note_speaker(self._names, turn.name)
                note_speaker(self._names, "".join(part[0] for part in turn.name.split()))
            text = self._language.joined(turn.text)
            plain = prose(text)
            self._spellings.update(_WORD.findall(plain))
            if ACRONYM.search(plain):
                self._read_terms(text, plain)
        if len(self._spellings) > _MOST_SPELLINGS:
            self._spellings = Counter(dict(self._spellings.most_common(_MOST_SPELLINGS // 2)))
        if len(self._terms) > _MOST_TERMS:
            self._terms = dict(self._ranked()[: _MOST_TERMS // 2])

    def found(self) -> list[Found]:
        """The most used first."""
        rows = []
        for word, term in self._ranked():
            if not term.meanings and (self._inventory.find(word) or not self._is_term(word, term)):
                continue
            meanings = term.meanings or {"": term.example}
            rows += [Found(word, meaning, term.uses, said) for meaning, said in meanings.items()]
        return rows

    def _ranked(self) -> list[tuple[str, _Term]]:
        return sorted(self._terms.items(), key=lambda each: (-each[1].uses, each[0]))

    def _read_terms(self, text: str, plain: str) -> None:
        spans = {}
        for found in ACRONYM.finditer(plain):
            spans[found[0]] = start, stop = found.span()
            is_part = _PART_OF_MORE.match(plain, stop) or _AFTER_A_NUMBER.search(
                plain, max(start - 2, 0), start
            )
            if not (is_part or self._is_shouted(plain, start, stop)):
                term = self._terms.setdefault(found[0], _Term())
                term.uses += 1
                example = excerpt(text, found.span())
                term.example = min(term.example or example, example, key=_as_an_example)
        for word, long_form, is_name in definitions_in(plain, self._inventory, self._language):
            term = self._terms.setdefault(word, _Term(1))
            term.is_person |= (
                is_name or self._names.get(long_form.lower().replace(" ", ".")) == long_form
            )
            is_new = not any(same_phrase(long_form, each) for each in term.meanings)
            if is_new and not term.is_person and len(term.meanings) < _MOST_MEANINGS:
                term.meanings[long_form] = excerpt(text, spans[word])

    def _is_shouted(self, text: str, start: int, stop: int) -> bool:
        """A word beside it is in capitals for no reason."""
        beside = *text[max(start - 20, 0) : start].split()[-1:], *text[stop : stop + 20].split()[:1]
        words = (word for each in beside for word in _WORD.findall(each) if len(word) > 1)
        return any(each.isupper() and self._is_common(each.lower(), _COMMON) for each in words)

    def _is_term(self, word: str, term: _Term) -> bool:
        lower, said = word.lower(), self._spellings
        if (
            term.is_person
            or lower in self._names
            or _NO_TERM.fullmatch(word)
            or not is_acronym(word)
        ):
            return False
        if self._language.is_everyday(lower) or self._language.is_name(lower):
            # As RAM is: a rare, short word that keeps coming in capitals.
            is_usual = term.uses >= max(3, (said[lower] + said[word.title()]) / 2)
            return is_usual and len(word) <= _LONGEST_WORD and not self._is_common(lower, _COMMON)
        is_word = self._is_common(lower, _CHAT_WORD) and said[lower] > 3 * term.uses
        return not (is_word or said[word.title()] > term.uses + said[lower])

    def _is_common(self, word: str, frequency: float) -> bool:
        return general_frequencies(self._language.code).get(word, 0) > frequency


def _as_an_example(text: str) -> int:
    return abs(len(text) - _GOOD_EXAMPLE)
