"""What was learned of a word, as evidence: each sense's talk against all the word's talk.

A sense that was never heard is like all the talk, and so gains and loses nothing. What every
conversation shares is in the background, and so is credited to none.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from scain_torch.filter.lexicon import Lore
from scain_torch.inventory import Sense, prior_shares
from scain_torch.learned import Learned, Usage
from scain_torch.spelling import fold
from scain_torch.text.vocabulary import Vocabulary

_SMOOTHING = 150.0
"""A sense starts with this many words of the background."""
_EVEN_CONVERSATIONS = 5.0
_HALF_TRUSTED = 0.016
"""The variance of the talk's mean for each sense, some seven sentences',
at which it counts half."""
_SHARE_TRUST = 0.4
"""One corpus's shares say only so much of the next conversation."""


def word_log_ratios(count: Any, total: Any, usual: Any) -> NDArray[np.float64]:
    """For words said `count` times of a sense's `total`, whose share in all talk is `usual`."""
    ratios: NDArray[np.float64] = np.log((count / usual + _SMOOTHING) / (total + _SMOOTHING))
    return ratios


def lore_of(
    learned: Learned, senses: Mapping[str, Sense], vocabulary: Vocabulary
) -> dict[str, tuple[float, Lore]]:
    """Each sense's prior and evidence."""
    usages = [learned.senses.get(name, Usage()) for name in senses]
    # A word that the user has added to a sense is in the background too.
    heard = {word: count for usage in usages for word, count in usage.words.items()}
    heard = {
        w: max(n, learned.talk.words.get(w, 0)) for w, n in {**learned.talk.words, **heard}.items()
    }
    words = [word for word, count in heard.items() if count > 0]
    usual = np.array([heard[word] for word in words]) / (sum(heard.values()) or 1)
    rows = vocabulary.rows(map(fold, words))
    lemmas = torch.from_numpy(vocabulary.lemma_ids[rows])
    placed = learned.vectors == vocabulary.identity
    centre = angles_of(learned.talk, vocabulary.dimensions - 1, placed)
    found, trust = {}, 1 / (1 + (len(senses) * learned.talk.variance / _HALF_TRUSTED) ** 2)
    for name, share, usage in zip(senses, prior_shares(senses), usages, strict=True):
        counts = np.array([usage.words.get(word, 0.0) for word in words])
        offset = angles_of(usage, len(centre), placed)
        lore = Lore(
            torch.from_numpy(trust * offset / len(centre)),
            trust * float(offset @ (centre + offset / 2)) / len(centre),
            lemmas,
            torch.from_numpy(trust * word_log_ratios(counts, counts.sum(), usual)),
        )
        found[name] = (
            share * (usage.conversations + _EVEN_CONVERSATIONS) ** (trust * _SHARE_TRUST),
            lore,
        )
    return found


def angles_of(usage: Usage, count: int, placed: bool = True) -> NDArray[np.float64]:
    """Zeros if it has none, or they lie among other vectors."""
    return np.array(usage.landmark) if placed and len(usage.landmark) == count else np.zeros(count)
