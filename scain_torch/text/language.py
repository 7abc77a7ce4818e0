"""Splitting text into words, and words into their dictionary forms."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from scain_torch.errors import import_extra

# Letters and digits, with the combining marks that \w leaves out.
_LETTER = r"(?:[^\W_]|[\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0966-\u0dff])"
_WORD = re.compile(rf"{_LETTER}+(?:'{_LETTER}+)*(?:(?:\+\+|#)(?!\w))?")
_ASCII_WORD = re.compile(r"[a-z0-9]+(?:'[a-z0-9]+)*(?:(?:\+\+|#)(?!\w))?")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_PLURAL = re.compile(r"[a-z]{2,}[^sui]s")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"))
_FOLDS = {**_INVISIBLE, ord("’"): "'", **dict.fromkeys(range(0xD800, 0xE000), " ")}


def fold(text: str) -> str:
    """One spelling for every case, width and composition of the same letters."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", text).lower().translate(_FOLDS)


class Language:
    """A language written with spaces. `code` picks simplemma's inflections, if it has any."""

    def __init__(self, code: str) -> None:
        self.code = code

    def split(self, text: str) -> list[str]:
        """The folded words of `text`, without punctuation."""
        return (_ASCII_WORD if text.isascii() else _WORD).findall(fold(text))

    def adopt(self, tokens: Iterable[str]) -> list[str]:
        """The user's own tokens, folded like ours but never split again."""
        return [fold(token).strip() for token in tokens if _WORD.search(token)]

    def lemma(self, word: str) -> str:
        """The dictionary form of a folded word."""
        word = word.removesuffix("'s") or word
        if self._lemmatizer is None:
            return word
        lemma: str = self._lemmatizer.lemmatize(word, self.code).lower()
        # The dictionary lacks the plurals of many names and coinages: "macs", "ipads".
        plural = self.code == "en" and lemma == word and _PLURAL.fullmatch(word)
        return word[:-1] if plural and not self._lemmatizer.is_known(word, "en") else lemma

    @cached_property
    def _lemmatizer(self) -> Any:
        import simplemma

        try:
            simplemma.lemmatize("word", lang=self.code)
        except ValueError:
            return None
        return simplemma


class Japanese(Language):
    """Sudachi's morphological analysis. Its normalised forms already undo inflection."""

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
    return Japanese() if code == "ja" else Language(code)
