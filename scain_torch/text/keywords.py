"""The words that best describe some talk."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from scain_torch.text.general_language import information
from scain_torch.vectors.base import Vectors

_COMMON = 1e-3
_RARE = 1e-6


def telling_words(
    turns: Iterable[tuple[Sequence[str], float]], word: str, vectors: Vectors
) -> list[str]:
    """Words said often in these weighted turns and seldom in general, the most telling first."""
    lemma = vectors.language.lemma
    itself = {lemma(part) for part in vectors.language.split(word)}
    uses: dict[str, float] = {}
    spelling: dict[str, str] = {}
    for words, chance in turns:
        for heard in words:
            if (root := lemma(heard)) not in itself and not heard.isdigit():
                shown = spelling.setdefault(root, heard)
                uses[shown] = uses.get(shown, 0.0) + chance
    frequency = vectors.frequencies(list(uses))
    surprise = information(frequency) * np.log1p(_COMMON / (frequency + _RARE))
    scores = Counter(dict(zip(uses, (surprise * list(uses.values())).tolist(), strict=True)))
    return [shown for shown, _ in scores.most_common()]
