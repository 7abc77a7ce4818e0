"""Finding mentions in a language that the word vectors were not made for."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

from scain_torch.conversation import Text
from scain_torch.inventory import Inventory
from scain_torch.spelling import fold
from scain_torch.text.mentions import LONGEST_ACRONYM, Mention, MentionFinder
from scain_torch.text.vocabulary import Word
from scain_torch.vectors.language import Language, Span

# Thai to Tibetan, Burmese, Khmer, kana, Han, and Hangul, whose particles join their words.
_UNSPACED = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_HAS_UNSPACED = re.compile(f"[{_UNSPACED}]")
_SPACED_LETTER = re.compile(rf"[^\W_{_UNSPACED}]")
_ELIDED = re.compile(r"[^\W\d_]{1,4}'(?=\w\w)")


class AnyLanguageFinder(MentionFinder):
    """It also finds a word inside unspaced text, and in the inflections of the language `code`."""

    def __init__(self, inventory: Inventory, language: Language, code: str) -> None:
        super().__init__(inventory, language, inventory.match_case)
        self._words, self._lemma = list(inventory), lru_cache(2**16)(Language(code).lemma)
        self._by_initial: dict[str, list[str]] = defaultdict(list)
        for word in sorted(inventory, key=len, reverse=True):
            self._by_initial[word[0]].append(word)

    def find(self, text: Text, words: Sequence[Word], only: str | None) -> list[Mention]:
        found, joined = super().find(text, words, only), self._language.joined(text)
        places = list(self._language.spans(text))
        starts, ends = [start for start, _ in places], [end for _, end in places]
        taken = bytearray(len(joined))
        for start, end in (each.span for each in found):
            taken[start:end] = b"\1" * (end - start)
        for word, (start, end) in (*self._inside(joined), *self._inflected(joined, places)):
            if only in (None, word) and not any(taken[start:end]):
                first, last = bisect_right(ends, start), bisect_left(starts, end)
                found.append(Mention(word, first, last, (start, end)))
                taken[start:end] = b"\1" * (end - start)
        return sorted(found, key=lambda mention: mention.span)

    def _inside(self, text: str) -> Iterator[tuple[str, Span]]:
        """Where no space can part words, a word needs none. The longest comes first."""
        for start, letter in enumerate(text if _HAS_UNSPACED.search(text) else ""):
            for word in self._by_initial.get(letter, ()):
                end = start + len(word)
                joints = text[max(start - 1, 0) : start] + letter, word[-1] + text[end : end + 1]
                runs_on = any(len(_SPACED_LETTER.findall(pair)) == 2 for pair in joints)
                if text.startswith(word, start) and not runs_on:
                    yield word, (start, end)

    def _inflected(self, text: str, places: list[Span]) -> Iterator[tuple[str, Span]]:
        for start, end in places:
            # As in the French "l'avocat".
            if elided := _ELIDED.match(text[start:end].replace("’", "'")):
                start += elided.end()
            written = text[start:end]
            if written in self._forms and self._is_strict(self._forms[written]):
                yield self._forms[written], (start, end)
            elif not (written.isupper() and len(written) <= LONGEST_ACRONYM):
                # A dictionary may have a noun only with its capital.
                forms = fold(written), self._lemma(written), self._lemma(fold(written))
                if word := next(filter(None, map(self._forms.get, forms)), None):
                    yield word, (start, end)

    def _is_strict(self, word: str) -> bool:
        return word.isupper() or self._match_case.get(word, False)

    @cached_property
    def _forms(self) -> dict[str, str]:
        """The words by their folded spelling, or as they are if their capitals count."""
        return {word if self._is_strict(word) else fold(word): word for word in self._words}
