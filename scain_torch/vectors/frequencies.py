"""How common a word is, from what a vector file knows and from general language."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise

import numpy as np
import wordfreq
from numpy.typing import NDArray

from scain_torch.vectors.language import Japanese, Language, language_for

# General language weighs as much as this many tokens of the user's corpus.
_PRIOR_TOKENS = 100_000
_ZIPF_TOP_SHARE = 0.08
_FEWEST_RANKED = 1000
_UNRANKED_SHARE = 1e-7
_NORMALISED_WORDS = 30_000
_ONE_KANA = re.compile("[ぁ-ゖ]")


@dataclass(frozen=True)
class Shares:
    """A word's frequency is its row's `own` share [N] plus `general` times wordfreq's."""

    own: NDArray[np.float64]
    general: float


def shares_from_counts(counts: NDArray[np.float64]) -> Shares:
    """A Dirichlet prior: one mention in a ten-word corpus does not make a stop word."""
    total = counts.sum() + _PRIOR_TOKENS
    return Shares(counts / total, float(_PRIOR_TOKENS / total))


def shares_from_order(words: Sequence[str], code: str) -> Shares:
    """Zipf's law where the order is one of frequency; else general language alone."""
    if not is_ranked(words):
        return flat_shares(len(words))
    # Rank knows the file's domain; wordfreq knows that talk is full of "I" and "you".
    general = 0.5 if has_general_frequencies(code) else 0.0
    return Shares((1 - general) * _ZIPF_TOP_SHARE / np.arange(1, len(words) + 1), general)


def flat_shares(size: int) -> Shares:
    return Shares(np.full(size, _UNRANKED_SHARE), 1.0)


def is_ranked(words: Sequence[str]) -> bool:
    """In any language frequent words are short, so a ranked list opens with short words."""
    if len(words) < _FEWEST_RANKED:
        return False
    # So does an alphabetical one, with its digits. Ties in rank are often alphabetical: step far.
    steps = list(pairwise(word.lower() for word in words[:: len(words) // 20]))
    if sum(earlier <= later for earlier, later in steps) >= 0.85 * len(steps):
        return False
    rest = words[100 :: len(words) // _FEWEST_RANKED]
    return _mean_length(words[:100]) < 0.75 * _mean_length(rest)


def has_general_frequencies(code: str) -> bool:
    return code in wordfreq.available_languages()


@cache
def general_frequencies(code: str) -> Mapping[str, float]:
    """wordfreq's shares of running text, most frequent first; empty if it lacks the language."""
    if not has_general_frequencies(code):
        return {}
    return with_normal_forms(wordfreq.get_frequency_dict(code), language_for(code))


def normal_forms(words: Iterable[str], language: Language) -> dict[str, str]:
    """Sudachi reports 為る for する, so common spellings count for their normal form."""
    if not isinstance(language, Japanese):
        return {}
    leading = islice(words, _NORMALISED_WORDS)
    # One kana alone is misread: Sudachi takes し for the classical past tense き.
    spellings = (word for word in leading if not _ONE_KANA.fullmatch(word))
    forms = ((word, language.lemma(word)) for word in spellings)
    return {word: normal for word, normal in forms if normal != word}


def with_normal_forms(spelled: Mapping[str, float], language: Language) -> Mapping[str, float]:
    if not (forms := normal_forms(spelled, language)):
        return spelled
    totals = dict(spelled)
    for word, normal in forms.items():
        totals[normal] = totals.get(normal, 0.0) + spelled[word]
    return totals


def _mean_length(words: Sequence[str]) -> float:
    return sum(map(len, words)) / len(words)
