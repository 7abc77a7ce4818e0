"""Finding inventory words in text, through case, inflection, symbols and multi-word terms."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.conversation import Text
from scain_torch.spelling import fold, keeps_places
from scain_torch.text.terms import Term, terms_of
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.language import Language, Span

_LONGEST_ACRONYM = 4
"""A longer word in capitals is taken for emphasis."""
_SPACE = re.compile(r"[*_]*(?:[^\S\n]+\n?|\n)[^\S\n]*[*_]*")
_DASHES = str.maketrans(dict.fromkeys("‐‑–_・", "-"))
_AFTER_INITIAL = re.compile(r"[^\W\d_][.&]$")
_BEFORE_INITIAL = re.compile(r"[.&][^\W\d_](?![^\W_])|\+(?!\w)")
_PLAIN = re.compile("[a-z]{2,}")
_HOUR = re.compile(r"\d ?$")


class Mention(NamedTuple):
    text: int
    word: str
    start: int
    stop: int
    """Among the words of all the texts."""
    span: Span
    """Among its text's characters."""


class MentionFinder:
    """Only whole words match, as written or by their dictionary form; the longest term wins."""

    def __init__(
        self,
        words: Iterable[str],
        language: Language,
        match_case: Mapping[str, bool] = MappingProxyType({}),
    ) -> None:
        self._language, self._match_case = language, match_case
        self._starting: dict[str, list[Term]] = {}
        self._plain: set[str] = set()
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
                self._starting.setdefault(term.parts[0], []).append(term)

    def find(
        self,
        texts: Sequence[Text],
        rows: NDArray[np.int64],
        ends: NDArray[np.int64],
        only: Sequence[str | None],
        vocabulary: Vocabulary,
    ) -> list[Mention]:
        """Mentions in texts whose words `rows` lie end to end. Each may want `only` one word."""
        found, covered, current, starts = [], 0, -1, [0, *ends.tolist()]
        for number, start, terms in self.candidates(rows, ends, only, vocabulary):
            if start < covered:
                continue
            if span := self._at_a_glance(texts[number], terms):
                covered = start + 1
                found.append(Mention(number, terms[0][0].word, start, covered, span))
                continue
            if number != current:
                current, text = number, self._language.joined(texts[number])
                spans = self._language.spans(texts[number])
            first, fitting = start - starts[number], []
            for term, inflected in terms:
                parts = [spans[place] for place in range(first, first + len(term.parts))]
                span = _extent(term, text, parts)
                if span and self._is_cased_as(term, inflected, text, parts):
                    fitting.append((term, inflected, span))
            if len(fitting) > 1:
                fitting.sort(key=partial(_preference, text))
            for term, _, span in fitting[:1]:
                covered = start + len(term.parts)
                found.append(Mention(number, term.word, start, covered, span))
        return found

    def _at_a_glance(self, text: Text, terms: list[tuple[Term, bool]]) -> Span | None:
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

    def candidates(
        self,
        rows: NDArray[np.int64],
        ends: NDArray[np.int64],
        only: Sequence[str | None],
        vocabulary: Vocabulary,
    ) -> Iterator[tuple[int, int, list[tuple[Term, bool]]]]:
        """By words alone: a text, a place, and the terms that start there, inflected or not."""
        opening, words = {}, vocabulary.words
        for row in _distinct(rows, len(words)):
            form, lemma = words[row], vocabulary.lemmas[row]
            if form in self._starting or lemma in self._starting:
                forms = dict.fromkeys([form, lemma])
                opening[row] = [term for each in forms for term in self._starting.get(each, ())]
        if not opening:
            return
        opens = np.zeros(len(words), np.bool_)
        opens[list(opening)] = True
        (places,), limits = opens[rows].nonzero(), ends.tolist()
        for place, row in zip(places.tolist(), rows[places].tolist(), strict=True):
            text, terms = bisect_right(limits, place), []
            for term in opening[row]:
                stop, last = place + len(term.parts), row
                if only[text] not in (None, term.word):
                    continue
                if stop > place + 1:
                    if stop > limits[text] or not _spells(rows[place:stop], term.parts, vocabulary):
                        continue
                    last = rows[stop - 1]
                terms.append((term, term.inflected or words[last] != term.parts[-1]))
            if terms:
                yield text, place, terms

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
            if last.isupper() and (term.acronym or len(last) <= _LONGEST_ACRONYM):
                # LED is no form of "lead", nor AWS of AW.
                return not term.acronym and text.isupper() and self._is_shouted(text)
            if term.acronym and strict is None and not any(map(str.isupper, written[1:])):
                return term.inflected and self._language.is_plural_acronym(last.lower())
            return True
        if not term.acronym or strict is not None or term.lead or term.tail:
            return True
        if term.word.upper() in ("AM", "PM") and _HOUR.search(text, parts[0][0] - 2, parts[0][0]):
            return False
        if _same_capitals(stem, term.word) and not (text.isupper() and self._is_shouted(text)):
            return True
        return not self._language.is_everyday(stem.lower())

    def _is_shouted(self, text: str) -> bool:
        """Capitals say nothing where everyday words have them too."""
        return sum(map(self._language.is_everyday, self._language.split(text[:200]))) > 2


def _extent(term: Term, text: str, parts: list[Span]) -> Span | None:
    """Where the term stands with its symbols, unless the punctuation makes it something else."""
    start, stop = parts[0][0] - len(term.lead), parts[-1][1] + len(term.tail)
    for (_, left), (right, _) in pairwise(parts):
        gap = _plain(text[left:right])
        if (" " if _SPACE.fullmatch(gap) else gap.translate(_DASHES)) not in term.gaps:
            return None
    if term.lead or term.tail:
        symbols = text[max(start, 0) : parts[0][0]], text[parts[-1][1] : stop]
        glued = (term.lead and text[start - 1 : start].islower()) or (
            term.tail and text[stop : stop + 1].isascii() and text[stop : stop + 1].isalpha()
        )
        return (start, stop) if tuple(map(_plain, symbols)) == term[3:5] and not glued else None
    if start and text[start - 1] == "." and not text[max(start - 2, 0) : start - 1].strip():
        return None
    if len(term.parts[0]) == 1 and _AFTER_INITIAL.search(text, max(start - 2, 0), start):
        return None
    if len(term.parts[-1]) == 1 and _BEFORE_INITIAL.match(text, stop):
        return None
    return start, stop + (len(parts) > 1 and term.dotted and text.startswith(".", stop))


def _preference(text: str, reading: tuple[Term, bool, Span]) -> tuple[int, bool, bool]:
    term, inflected, span = reading
    return span[0] - span[1], inflected, not _same_capitals(text[slice(*span)], term.word)


def _same_capitals(written: str, word: str) -> bool:
    letters = zip(filter(str.isalpha, written), filter(str.isalpha, word), strict=False)
    return written == word or all(one.isupper() == other.isupper() for one, other in letters)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _distinct(rows: NDArray[np.int64], size: int) -> Iterable[int]:
    """The distinct values of `rows`, all below `size`."""
    if len(rows) < 256 or len(rows) * 64 < size:
        return set(rows.tolist())
    present = np.zeros(size, np.bool_)
    present[rows] = True
    return list(np.flatnonzero(present).tolist())


def _spells(rows: NDArray[np.int64], parts: tuple[str, ...], vocabulary: Vocabulary) -> bool:
    return all(
        part in (vocabulary.words[row], vocabulary.lemmas[row])
        for row, part in zip(rows.tolist(), parts, strict=True)
    )
