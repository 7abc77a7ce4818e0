"""Splitting text into words, and words into their dictionary forms."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from scain_torch.errors import import_extra
from scain_torch.spelling import fold

# Letters and digits, with the combining marks that \w leaves out.
_LETTER = r"(?:[^\W_]|[\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0966-\u0dff])"
_WORD = re.compile(rf"{_LETTER}+(?:'{_LETTER}+)*(?:(?:\+\+|#)(?!\w))?")
_ASCII_WORD = re.compile(r"[a-z0-9]+(?:'[a-z0-9]+)*(?:(?:\+\+|#)(?!\w))?")
_PLURAL = re.compile(r"[a-z]{2,}[^sui]s")
_GERUND = re.compile(r"[a-z]*(?:[aeiou]{2}|[aeiou][^aeiou]+)[^aeiou]ing")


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
        return (_ASCII_WORD if text.isascii() else _WORD).findall(fold(text))

    def adopt(self, tokens: Iterable[str]) -> list[str]:
        """The user's own tokens, folded like ours but never split again."""
        return [fold(token).strip() for token in tokens if _WORD.search(token)]

    def lemma(self, word: str) -> str:
        """The dictionary form of a folded word."""
        return self._lemmatize(word).lower()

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
        text = fold(text)
        return self.adopt(
            morpheme.normalized_form()
            for start in range(0, len(text), self._PIECE)
            for morpheme in self._analyser.tokenize(text[start : start + self._PIECE])
        )

    def lemma(self, word: str) -> str:
        """Tokens from another analyser may still be inflected."""
        # Alone, a single character is misread: し as the classical past tense き.
        forms = self.split(word) if len(word) > 1 else []
        return forms[0] if len(forms) == 1 else word


def language_for(code: str) -> Language:
    return {"en": English, "ja": Japanese}[code]() if code in ("en", "ja") else Language(code)
