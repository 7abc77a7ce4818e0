"""What was learned of a word, as evidence: each sense's talk against all the word's talk.

A sense that was never heard is like all the talk, and so gains and loses nothing. What every
conversation shares is in the background, and so is credited to none.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.learned import Learned, Usage
from scain_torch.spelling import fold
from scain_torch.vectors.base import Vectors

_SMOOTHING = 150.0
"""A sense starts with this many words of the background."""


class LearnedEvidence(NamedTuple):
    """Two log-likelihood ratios of a word for each sense."""

    landmarks: NDArray[np.float64]
    """[S, A + 1]: the first is its angles times these, less the last, in squared cosines."""
    lemmas: list[str]
    log_ratios: NDArray[np.float64]
    """[S, V]: the second is that of its lemma, or else 0."""


def word_log_ratios(count: Any, total: Any, usual: Any) -> NDArray[np.float64]:
    """For words said `count` times of a sense's `total`, whose share in all talk is `usual`."""
    ratios: NDArray[np.float64] = np.log((count / usual + _SMOOTHING) / (total + _SMOOTHING))
    return ratios


def learned_evidence(learned: Learned, names: Sequence[str], vectors: Vectors) -> LearnedEvidence:
    usages = [learned.senses.get(name, Usage()) for name in names]
    # A word that the user has added to a sense is in the background too.
    heard = {word: count for usage in usages for word, count in usage.words.items()}
    heard = {
        w: max(n, learned.talk.words.get(w, 0)) for w, n in {**learned.talk.words, **heard}.items()
    }
    words = [word for word, count in heard.items() if count > 0]
    usual = np.array([heard[word] for word in words]) / (sum(heard.values()) or 1)
    counts = np.array([[usage.words.get(word, 0.0) for word in words] for usage in usages])
    placed, trust = learned.vectors == vectors.identity, learned.trust(len(names))
    centre = angles_of(learned.talk, vectors.dimensions - 1, placed)
    offsets = np.array([angles_of(usage, len(centre), placed) for usage in usages])
    biases = np.vecdot(offsets, centre + offsets / 2)
    return LearnedEvidence(
        trust * np.column_stack([offsets, biases]) / len(centre),
        [vectors.language.lemma(fold(word)) for word in words],
        trust * word_log_ratios(counts, counts.sum(1, keepdims=True), usual),
    )


def angles_of(usage: Usage, count: int, placed: bool = True) -> NDArray[np.float64]:
    """Zeros if it has none, or they lie among other vectors."""
    return np.array(usage.landmark) if placed and len(usage.landmark) == count else np.zeros(count)
