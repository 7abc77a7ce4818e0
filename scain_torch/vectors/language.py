"""Splitting text into words, and words into their dictionary forms."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

from scain_torch.errors import import_extra
from scain_torch.spelling import fold, unfolded

Span = tuple[int, int]

# Letters and digits, with the combining marks that \w leaves out.
_LETTERS = r"(?:[^\W_]++|[\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0966-\u0dff])++"
# C++ and C#, and C++20, but not PR#20.
_SIGN = r"(?:\+\+(?![^\W\d])|#(?:(?!\w)|(?<!\w\w#)(?=\d)))?"
_WORD = re.compile(rf"{_LETTERS}(?:'{_LETTERS})*{_SIGN}")
_BLANKS = bytes(code if re.match(rb"[a-z0-9']", bytes([code])) else 32 for code in range(256))
_QUOTE = re.compile(r"'(?:(?<![a-z0-9]')|(?![a-z0-9]))")
_SHORT_TEXT = 2000
_PLURAL = re.compile(r"[a-z]{2,}[^sui]s")
_GERUND = re.compile(r"[a-z]*(?:[aeiou]{2}|[aeiou][^aeiou]+)[^aeiou]ing")
_VOWEL = re.compile("[aeiouy]|[^a-z]")
# The dictionary cannot tell these from abbreviations.
_SHORT_WORDS = re.compile(
    r"a[dhmnstwx]?|b[ey]|do|e[hrx]|go|h[aei]|i[fnst]?|m[ey]|no|o[fhnrx]|so|to|u[hmps]|we|y[ao]"
    r"|[ap]\.m|e\.g|i\.e"
)
_ALSO_WORDS = {
    "bear": "bore born", "bend": "bent", "bind": "bound", "bite": "bit", "break": "broke",
    "datum": "data", "dive": "dove", "drink": "drunk", "feel": "felt", "grind": "ground",
    "leave": "left", "person": "people", "ring": "rung", "rise": "rose", "shoot": "shot",
    "sing": "singing", "slay": "slew", "think": "thought", "win": "won", "wind": "wound",
}  # fmt: skip
"""Forms that the dictionary gives to another word."""
_PLURALS = {"f": "ves", "fe": "ves", "is": "es", "ve": "ves", "se": "ses"}


def _blanked(text: str) -> str | None:
    """Plain folded text with spaces for all but `_WORD`s, which is five times as fast to split."""
    if not text.isascii() or "++" in text or "#" in text:
        return None
    blanked = text.encode().translate(_BLANKS).decode()
    return _QUOTE.sub(" ", blanked) if "'" in blanked else blanked


class _Places(Sequence[Span]):
    """Finds a blanked text's words one by one, as few are asked for."""

    def __init__(self, blanked: str) -> None:
        self._text = blanked + " "

    def __len__(self) -> int:
        return len(self._text.split())

    def __getitem__(self, number: Any) -> Any:
        start = len(self._text) - len(self._text.split(None, number)[number])
        return start, self._text.index(" ", start)


class Language:
    """A language written with spaces. `code` picks simplemma's inflections, if it has any."""

    space = " "

    def __init__(self, code: str) -> None:
        self.code = code

    def joined(self, text: str | Iterable[str]) -> str:
        """A turn as text, even if it came as tokens."""
        return text if isinstance(text, str) else self.space.join(text)

    def split(self, text: str) -> list[str]:
        """The folded words of `text`, without punctuation."""
        text = fold(text)
        blanked = _blanked(text)
        return _WORD.findall(text) if blanked is None else blanked.split()

    def spans(self, text: str | Iterable[str]) -> Sequence[Span]:
        """Where each word that `split` or `adopt` gives stands in `joined(text)`."""
        if isinstance(text, str):
            folded = fold(text)
            return unfolded(self._folded_spans(folded), text, folded)
        starts = accumulate((len(token) + len(self.space) for token in text), initial=0)
        places = zip(starts, text, strict=False)
        return [(at, at + len(token)) for at, token in places if _WORD.search(token)]

    def _folded_spans(self, text: str) -> Sequence[Span]:
        blanked = _blanked(text) if len(text) < _SHORT_TEXT else None
        return _Places(blanked) if blanked else [word.span() for word in _WORD.finditer(text)]

    def adopt(self, tokens: Iterable[str]) -> list[str]:
        """The user's own tokens, folded like ours but never split again."""
        return [fold(token).strip() for token in tokens if _WORD.search(token)]

    def lemma(self, word: str) -> str:
        """The dictionary form of a folded word."""
        return self._lemmatize(word).lower()

    def shared_forms(self, lemma: str) -> list[str]:
        """Inflections that `lemma` may give to another word, as "leaves" for "leaf"."""
        return []

    def is_everyday(self, word: str) -> bool:
        """Whether a folded word is more likely itself than an acronym typed in lower case."""
        import simplemma

        known = self._lemmatize is not str and bool(word) and simplemma.is_known(word, self.code)
        return known and bool(_VOWEL.search(word)) and self._lemmatize(word).islower()

    def is_known(self, word: str) -> bool:
        """Whether a folded word is in the dictionary in lower case, however rare."""
        return self.is_everyday(word)

    def is_name(self, word: str) -> bool:
        """Whether the dictionary has a folded word with a capital, and never all in capitals."""
        return False

    def is_plural_acronym(self, word: str) -> bool:
        """Whether a folded word that is an acronym and an s is that, like "pcs" but not "gps"."""
        return not self.is_everyday(word)

    @cached_property
    def _lemmatize(self) -> Callable[[str], str]:
        import simplemma

        try:
            simplemma.lemmatize("word", self.code)
        except ValueError:
            return str
        return lambda word: simplemma.lemmatize(word, self.code) if word else word


class English(Language):
    """simplemma's dictionary, read directly for speed, with its gaps and slips mended."""

    def __init__(self) -> None:
        import wordfreq
        from simplemma.strategies import DefaultDictionaryFactory

        super().__init__("en")
        self._lemmas = DefaultDictionaryFactory().get_dictionary("en")
        self._frequency = wordfreq.get_frequency_dict("en", "large")

    def lemma(self, word: str) -> str:
        word = word.removesuffix("'s") or word
        lemma = self._lemmas.get(word)
        if lemma is None:
            # The plural of a name or a coinage: "ipads".
            return word[:-1] if _PLURAL.fullmatch(word) else word
        if lemma == word:
            # Listed as a noun of its own: "booking".
            return word[:-3] if _GERUND.fullmatch(word) and word[:-3] in self._lemmas else word
        if lemma.endswith("e") and word.endswith(("ing", "ed")) and self._archaic(lemma, word):
            return lemma[:-1]
        return lemma.lower()

    def shared_forms(self, lemma: str) -> list[str]:
        ends = (end for end in _PLURALS if lemma.endswith(end) and len(lemma) > 3)
        plurals = (lemma.removesuffix(end) + _PLURALS[end] for end in ends)
        return [*filter(self._lemmas.__contains__, plurals), *_ALSO_WORDS.get(lemma, "").split()]

    def is_everyday(self, word: str) -> bool:
        if len(word) < 3 or "." in word:
            return bool(_SHORT_WORDS.fullmatch(word))
        rare = self._frequency.get(word, 0) < (8e-6 if len(word) == 3 else 1e-6)
        return not rare and self.is_known(word) and bool(_VOWEL.search(word))

    def is_known(self, word: str) -> bool:
        return self._lemmas.get(word, "").islower()

    def is_name(self, word: str) -> bool:
        return len(word) > 3 and word.title() in self._lemmas and word.upper() not in self._lemmas

    def is_plural_acronym(self, word: str) -> bool:
        usual = self._frequency.get(word, 0) > self._frequency.get(word[:-1], 1) / 3
        return not usual and word not in self._lemmas

    def _archaic(self, lemma: str, word: str) -> bool:
        """The dictionary takes "playing" for a form of "playe"."""
        usual = min(self._frequency.get(word, 0), self._frequency.get(lemma[:-1], 0))
        return self._frequency.get(lemma, 0) < usual / 30


class Japanese(Language):
    """Sudachi's morphological analysis. Its normalised forms already undo inflection."""

    space = ""
    _PIECE = 10_000  # Sudachi refuses input of more than about 49,000 bytes.

    def __init__(self) -> None:
        super().__init__("ja")
        dictionary = import_extra("sudachipy", "japanese").Dictionary()
        self._analyser = dictionary.create(mode="A", fields={"normalized_form"})

    def split(self, text: str) -> list[str]:
        return self.adopt(morpheme.normalized_form() for _, morpheme in self._analysed(fold(text)))

    def _folded_spans(self, text: str) -> list[Span]:
        return [
            (start + morpheme.begin(), start + morpheme.end())
            for start, morpheme in self._analysed(text)
            if _WORD.search(morpheme.normalized_form())
        ]

    def _analysed(self, text: str) -> Iterator[tuple[int, Any]]:
        for start in range(0, len(text), self._PIECE):
            for morpheme in self._analyser.tokenize(text[start : start + self._PIECE]):
                yield start, morpheme

    def lemma(self, word: str) -> str:
        """Tokens from another analyser may still be inflected."""
        # Alone, a single character is misread: し as the classical past tense き.
        forms = self.split(word) if len(word) > 1 else []
        return forms[0] if len(forms) == 1 else word


def language_for(code: str) -> Language:
    return {"en": English, "ja": Japanese}[code]() if code in ("en", "ja") else Language(code)
