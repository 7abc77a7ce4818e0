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
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u2060\ufeff"))
_FOLDS = {**_INVISIBLE, ord("’"): "'", **dict.fromkeys(range(0xD800, 0xE000), " ")}


def fold(text: str) -> str:
    """One spelling for every case, width and composition of the same letters."""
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
        return self._lemmatize(word).lower() if self._lemmatize else word

    @cached_property
    def _lemmatize(self) -> Any:
        import simplemma

        try:
            simplemma.lemmatize("word", lang=self.code)
        except ValueError:
            return None
        return lambda word: simplemma.lemmatize(word, lang=self.code)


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
        forms = self.split(word)
        return forms[0] if len(forms) == 1 else word


def language_for(code: str) -> Language:
    return Japanese() if code == "ja" else Language(code)
