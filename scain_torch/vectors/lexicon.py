"""A user's vocabulary, looked up by folded word, with its frequencies."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from scain_torch.errors import ScainError, quoted
from scain_torch.spelling import fold
from scain_torch.vectors.base import Vectors, digest
from scain_torch.vectors.entries import warn
from scain_torch.vectors.frequencies import (
    Shares,
    general_frequencies,
    normal_forms,
    with_normal_forms,
)
from scain_torch.vectors.language import Language, language_for

_KANA = re.compile("[ぁ-ヺ]")


def checked_language(code: str) -> Language:
    if not isinstance(code, str) or not re.fullmatch("[a-z]{2,3}", code) or code == "jp":
        raise ScainError(
            f"language {quoted(code)} is not a language code; use one such as en, de or ja"
        )
    return language_for(code)


def warn_if_japanese(source: str, words: Sequence[str], code: str) -> None:
    """Japanese split at spaces would match next to nothing, and in silence."""
    leading = words[:1000]
    if code != "ja" and sum(1 for word in leading if _KANA.search(word)) > len(leading) / 5:
        warn(f"{source}: the words look Japanese but the language is {code}; set it to ja")


class LexiconVectors(Vectors):
    """What users' vectors share: `spellings` maps each word as written to its row in `shares`."""

    def __init__(self, spellings: Mapping[str, int], shares: Shares, language: str) -> None:
        self.language = checked_language(language)
        self._general_share = shares.general
        self._rows: dict[str, int] = {}
        totals: dict[str, float] = {}
        own = shares.own.tolist()
        # A stable sort, so that among equals the source's order decides.
        for spelling in sorted(spellings, key=lambda spelling: -own[spellings[spelling]]):
            word, row = fold(spelling), spellings[spelling]
            if word == spelling or word not in self._rows:
                self._rows[word] = row
            totals[word] = totals.get(word, 0.0) + own[row]
        for word, normal in normal_forms(self._rows, self.language).items():
            self._rows.setdefault(normal, self._rows[word])
        self._own_shares = with_normal_forms(totals, self.language)

    def frequencies(self, words: Sequence[str]) -> NDArray[np.float64]:
        return np.array([self._frequency(word) for word in words], np.float64)

    def common_words(self, count: int) -> list[str]:
        return list(islice(filter(self._is_spoken, self._by_frequency), count))

    def _is_spoken(self, word: str) -> bool:
        """Whether text can yield this word, unlike punctuation or "</s>", and it has a vector."""
        return self.language.split(word) == [word]

    def _candidates(self) -> list[str]:
        """The words that `common_words` chooses from."""
        return list(self._rows)

    def _identify(self, kind: str, words: Sequence[str], *content: bytes | NDArray) -> str:
        listed = "\0".join([self.language.code, *words]).encode("utf-8", "surrogatepass")
        parts = (part if isinstance(part, bytes) else part.reshape(-1).data for part in content)
        return f"{kind}-{digest(listed, *parts)}"

    def _frequency(self, word: str) -> float:
        own = self._own_shares.get(word, 0.0)
        if not self._general_share:
            return own
        general = general_frequencies(self.language.code)
        # wordfreq folds further than we do: ß is ss there.
        return own + self._general_share * (general.get(word) or general.get(word.casefold(), 0.0))

    @cached_property
    def _by_frequency(self) -> list[str]:
        return sorted(self._candidates(), key=self._frequency, reverse=True)
