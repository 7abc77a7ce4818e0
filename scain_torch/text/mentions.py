"""Finding inventory words in text, through case, inflection and multi-word terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.spelling import fold
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.language import Language


class Term(NamedTuple):
    word: str
    """As the inventory spells it."""
    parts: tuple[str, ...]


class Mention(NamedTuple):
    text: int
    word: str
    start: int
    stop: int


class MentionFinder:
    """Only whole words match, as written or by their dictionary form; the longest term wins."""

    def __init__(self, words: Iterable[str], language: Language) -> None:
        self._starting: dict[str, list[Term]] = {}
        self.unfindable: list[str] = []
        """Words with no letter or digit, which no text is split into."""
        for word in words:
            split = tuple(language.split(word))
            self.unfindable += [] if split else [word]
            # The user's own analyser may leave whole what ours would split.
            for parts in dict.fromkeys([split, (fold(word).strip(),)]):
                if parts:
                    self._starting.setdefault(parts[0], []).append(Term(word, parts))

    def find(
        self,
        rows: NDArray[np.int64],
        ends: NDArray[np.int64],
        only: Sequence[str | None],
        vocabulary: Vocabulary,
    ) -> list[Mention]:
        """Mentions in texts whose words `rows` lie end to end. Each may want `only` one word."""
        candidates = {}
        for row in _distinct(rows, len(vocabulary.words)).tolist():
            form, lemma = vocabulary.words[row], vocabulary.lemmas[row]
            if form in self._starting or lemma in self._starting:
                terms = [*self._starting.get(form, ()), *self._starting.get(lemma, ())]
                candidates[row] = sorted(terms, key=lambda term: -len(term.parts))
        if not candidates:
            return []
        opens = np.zeros(len(vocabulary.words), np.bool_)
        opens[list(candidates)] = True
        places = np.flatnonzero(opens[rows])
        texts = ends.searchsorted(places, "right")
        found, covered = [], 0
        for place, row, text in zip(
            places.tolist(), rows[places].tolist(), texts.tolist(), strict=True
        ):
            if place < covered:
                continue
            for word, parts in candidates[row]:
                stop = place + len(parts)
                if only[text] in (None, word) and (
                    len(parts) == 1
                    or (stop <= ends[text] and _spells(rows[place:stop], parts, vocabulary))
                ):
                    found.append(Mention(text, word, place, stop))
                    covered = stop
                    break
        return found


def _distinct(rows: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """The sorted distinct values of `rows`, all below `size`."""
    if len(rows) * 64 < size:
        return np.array(sorted(set(rows.tolist())), np.int64)
    present = np.zeros(size, np.bool_)
    present[rows] = True
    return np.flatnonzero(present)


def _spells(rows: NDArray[np.int64], parts: tuple[str, ...], vocabulary: Vocabulary) -> bool:
    return all(
        part in (vocabulary.words[row], vocabulary.lemmas[row])
        for row, part in zip(rows.tolist(), parts, strict=True)
    )
