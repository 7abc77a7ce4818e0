"""Finding inventory words in text, through case, inflection, symbols and multi-word terms."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import filterfalse, pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.conversation import Text
from scain_torch.spelling import fold, keeps_places
from scain_torch.text.prose import BLANKED_AMPERSAND
from scain_torch.text.terms import Term, terms_of
from scain_torch.text.vocabulary import Word
from scain_torch.vectors.language import Language, Span

LONGEST_ACRONYM = 4
"""A longer word in capitals is taken for emphasis."""
_MOST_IDLE = 2**16
_SHOUT = 200
_GLANCE = 1000
_SPACE = re.compile(r"[*_]*(?:[^\S\n]+\n?|\n)[^\S\n]*[*_]*")
_DASHES = str.maketrans(dict.fromkeys("‐‑–_・", "-"))
_AFTER_INITIAL = re.compile(r"[^\W\d_][.&]$")
_BEFORE_INITIAL = re.compile(r"[.&][^\W\d_](?![^\W_])|\+(?!\w)")
_AFTER_AMPERSAND = re.compile(rf"(?<![^\W_])[^\W\d_](?:&|{BLANKED_AMPERSAND})$")
_AMPERSAND = re.compile(rf"(?:&|{BLANKED_AMPERSAND})[^\W\d_](?![^\W_])")
"""A lone letter beyond it makes one name, as in AT&T."""
_OPENS_SENTENCE = re.compile(r"(?:^|[.!?:\n])[\s\"'“‘(*_>-]*$")
_PART_OF_MORE = re.compile(r"(?<=[°+]).|.-(?!based|like|related)[a-z]")
_AS_A_NOUN = re.compile(r"(?i)(?:\d|\b(?:the|an?|type|class|phase)) ?$")
_PLAIN = re.compile("[a-z]{2,}")
_HOUR = re.compile(r"\d ?$")


class Answer(NamedTuple):
    """What a scorer made of one mention."""

    scorer: object
    scores: NDArray[np.float64]
    """[1 + S], with 0 for `<new>`."""
    chance: float
    """That it is a use of the word at all."""


@dataclass(slots=True, eq=False)
class Mention:
    word: str
    """As the inventory spells it."""
    start: int
    stop: int
    """Among its text's words."""
    span: Span
    """Among its characters."""
    chance: float = 1.0
    """That it is a use of the word, by how it is written."""
    corrected: str | None = None
    """The sense that a person gave this very one."""
    answers: tuple[Answer, ...] = ()
    """From each scorer that judges mentions one by one."""

    def unscored(self) -> Mention:
        return Mention(self.word, self.start, self.stop, self.span, self.chance, self.corrected)


Readings = list[tuple[Term, bool]]
"""Terms, each with whether it is inflected."""


class MentionFinder:
    """Only whole words match, as written or by their dictionary form; the longest term wins."""

    def __init__(
        self,
        words: Iterable[str],
        language: Language,
        match_case: Mapping[str, bool] = MappingProxyType({}),
        lenient: Container[str] = (),
    ) -> None:
        """The `lenient` acronyms are found in lower case even if they spell an everyday word."""
        self._language, self._match_case, self._lenient = language, match_case, lenient
        self._starting: dict[str, dict[str, list[Term]]] = {}
        """Terms by their first part, and then by their second, or by "" if they have none."""
        self._plain: set[str] = set()
        self._idle = set[Word]()
        """Words that start no term. A look in this set is all that most words cost."""
        self.spellings: set[str] = set()
        self.unfindable: list[str] = []
        """Words with no letter or digit, which no text is split into."""
        for word in words:
            terms = terms_of(word, language)
            self.unfindable += [] if terms else [word]
            self.spellings.add(word.lower())
            if _PLAIN.fullmatch(word) and word not in match_case:
                self._plain.add(word)
            for term in terms:
                first, second, *_ = *term.parts, ""
                self._starting.setdefault(first, {}).setdefault(second, []).append(term)

    def find(self, text: Text, words: Sequence[Word], only: str | None) -> list[Mention]:
        """Those of `only` one word, or of any, in a `text` that has these `words`."""
        found: list[Mention] = []
        covered, spans = 0, None
        for start, terms in self.candidates(words, only):
            if start < covered:
                continue
            if len(text) < _GLANCE and (span := self._at_a_glance(text, terms)):
                covered = start + 1
                found.append(Mention(terms[0][0].word, start, covered, span))
                continue
            if spans is None:
                joined, spans = self._language.joined(text), self._language.spans(text)
            fitting = []
            for term, inflected in terms:
                parts = [spans[place] for place in range(start, start + len(term.parts))]
                span = _extent(term, joined, parts)
                if span and self._is_cased_as(term, inflected, joined, parts):
                    fitting.append((term, inflected, span))
            if fitting:
                term, _, span = min(fitting, key=partial(_preference, joined))
                covered = start + len(term.parts)
                found.append(Mention(term.word, start, covered, span))
        return found

    def _at_a_glance(self, text: Text, terms: Readings) -> Span | None:
        """The usual case, for speed: a plain word, as listed, whose letters stand only once."""
        (term, inflected), *others = terms
        if others or inflected or not isinstance(text, str) or term.word not in self._plain:
            return None
        lowered = fold(text) if self._language.space else ""
        if not keeps_places(text, lowered):
            return None
        at = lowered.find(term.word)
        if at < 0 or lowered.find(term.word, at + 1) > 0 or text[at - 1 : at] == ".":
            return None
        return at, at + len(term.word)

    def may_open(self, word: Word) -> bool:
        return word.text in self._starting or word.lemma in self._starting

    def sole_term(self, word: Word) -> str | None:
        """The plain term that `word` is a form of, whatever stands around it."""
        forms = filter(None, map(self._starting.get, _forms(word)))
        terms = [term for by_second in forms for terms in by_second.values() for term in terms]
        term, *others = {term.word for term in terms}
        is_plain = not others and term in self._plain and all(len(t.parts) == 1 for t in terms)
        # In capitals, a short inflected word is no form of it.
        is_safe = word.text == term or len(word.text) > LONGEST_ACRONYM
        return term if is_plain and is_safe else None

    def candidates(self, words: Sequence[Word], only: str | None) -> list[tuple[int, Readings]]:
        """By words alone: each place at which terms start, and those terms."""
        starting, idle, found, place = self._starting, self._idle, [], -1
        if len(idle) > _MOST_IDLE:
            idle.clear()
        for first in filterfalse(idle.__contains__, words):
            if not self.may_open(first):
                idle.add(first)
                continue
            place, readings = words.index(first, place + 1), []
            seconds = ("", *_forms(words[place + 1])) if place + 1 < len(words) else ("",)
            for by_second in filter(None, map(starting.get, _forms(first))):
                for terms in filter(None, map(by_second.get, seconds)):
                    for term in terms:
                        stop = place + len(term.parts)
                        if only in (None, term.word) and _spells(words[place:stop], term.parts):
                            inflected = term.inflected or words[stop - 1].text != term.parts[-1]
                            readings.append((term, inflected))
            if readings:
                found.append((place, readings))
        return found

    def _is_cased_as(self, term: Term, inflected: bool, text: str, parts: list[Span]) -> bool:
        """Whether the capitals allow this reading."""
        strict = self._match_case.get(term.word)
        if not (strict or inflected or term.acronym):
            return True
        written, last = text[parts[0][0] : parts[-1][1]], text[slice(*parts[-1])]
        if strict and not _same_capitals(written, term.word):
            return False
        stem = re.split("['’]", written)[0]
        if inflected and stem == written:
            if last.isupper() and (term.acronym or len(last) <= LONGEST_ACRONYM):
                # LED is no form of "lead", nor AWS of AW.
                return not term.acronym and self._is_shouted(text)
            if term.acronym and strict is None and not any(map(str.isupper, written[1:])):
                return term.inflected and self._language.is_plural_acronym(last.lower())
            return True
        if not term.acronym or strict is not None or term.lead or term.tail:
            return True
        if len(term.word) == 1:
            return stem == term.word and self._is_letter_meant(text, parts[0][0])
        if term.word.upper() in ("AM", "PM") and _HOUR.search(text, parts[0][0] - 2, parts[0][0]):
            return False
        if _same_capitals(stem, term.word) and not self._is_shouted(text):
            return True
        return term.word in self._lenient or not self._language.is_everyday(stem.lower())

    def _is_letter_meant(self, text: str, start: int) -> bool:
        """Not in "X-ray" or "°C", nor where a word of one letter has a capital anyway."""
        letter, lead = text[start], max(start - 8, 0)
        if _PART_OF_MORE.match(text, start):
            return False
        if not self._language.is_everyday(letter.lower()) or "=" in text[start : start + 3]:
            return True
        if letter == "I":
            return bool(_AS_A_NOUN.search(text, lead, start))
        return not (_OPENS_SENTENCE.search(text, lead, start) or self._is_shouted(text))

    def _is_shouted(self, text: str) -> bool:
        """Capitals say nothing where everyday words have them too."""
        opening, language = text[:_SHOUT], self._language
        return opening.isupper() and sum(map(language.is_everyday, language.split(opening))) > 2


def _extent(term: Term, text: str, parts: list[Span]) -> Span | None:
    """Where the term stands with its symbols, unless the punctuation makes it something else."""
    start, stop = parts[0][0] - len(term.lead), parts[-1][1] + len(term.tail)
    for (_, left), (right, _) in pairwise(parts):
        gap = _plain(text[left:right]).replace(BLANKED_AMPERSAND, "&")
        if (" " if _SPACE.fullmatch(gap) else gap.translate(_DASHES)) not in term.gaps:
            return None
    if term.lead or term.tail:
        symbols = text[max(start, 0) : parts[0][0]], text[parts[-1][1] : stop]
        glued = (term.lead and text[start - 1 : start].islower()) or (
            term.tail and text[stop : stop + 1].isascii() and text[stop : stop + 1].isalpha()
        )
        return (start, stop) if tuple(map(_plain, symbols)) == term[3:5] and not glued else None
    if _AFTER_AMPERSAND.search(text, max(start - 8, 0), start) or _AMPERSAND.match(text, stop):
        return None
    if start and text[start - 1] == "." and not text[max(start - 2, 0) : start - 1].strip():
        return None
    if len(term.parts[0]) == 1 and _AFTER_INITIAL.search(text, max(start - 2, 0), start):
        return None
    if len(term.parts[-1]) == 1 and _BEFORE_INITIAL.match(text, stop):
        return None
    return start, stop + (len(parts) > 1 and term.dotted and text.startswith(".", stop))


def _preference(text: str, reading: tuple[Term, bool, Span]) -> tuple[int, bool, bool, bool]:
    (term, inflected, (start, stop)), written = reading, text[slice(*reading[2])]
    is_respelled = written.lower() != term.word.lower()
    return start - stop, inflected, not _same_capitals(written, term.word), is_respelled


def _same_capitals(written: str, word: str) -> bool:
    letters = zip(filter(str.isalpha, written), filter(str.isalpha, word), strict=False)
    return written == word or all(one.isupper() == other.isupper() for one, other in letters)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _forms(word: Word) -> tuple[str, ...]:
    return (word.text,) if word.text == word.lemma else (word.text, word.lemma)


def _spells(words: Sequence[Word], parts: tuple[str, ...]) -> bool:
    """The first word is known to fit."""
    return len(parts) == 1 or (
        len(words) == len(parts)
        and all(part in (word.text, word.lemma) for word, part in zip(words, parts, strict=True))
    )
