"""Describing a sense that the inventory lacks, from the turns that were about it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from scain_torch.text.general_language import information
from scain_torch.tracking.history import Record
from scain_torch.vectors.base import Vectors

_COMMON = 1e-3
_RARE = 1e-6
_MOST_EXAMPLES = 50


def telling_words(turns: Sequence[tuple[Record, float]], word: str, vectors: Vectors) -> list[str]:
    """Words said often in these turns and seldom in general, the most telling first."""
    lemma = vectors.language.lemma
    itself = {lemma(part) for part in vectors.language.split(word)}
    uses: dict[str, float] = {}
    spelling: dict[str, str] = {}
    for record, chance in turns:
        for heard in record.heard:
            if chance > 0.5 and (root := lemma(heard)) not in itself and not heard.isdigit():
                shown = spelling.setdefault(root, heard)
                uses[shown] = uses.get(shown, 0.0) + chance
    frequency = vectors.frequencies(list(uses))
    surprise = information(frequency) * np.log1p(_COMMON / (frequency + _RARE))
    scores = Counter(dict(zip(uses, (surprise * list(uses.values())).tolist(), strict=True)))
    return [shown for shown, _ in scores.most_common()]


def example_texts(turns: Sequence[tuple[Record, float]]) -> list[str]:
    """The latest turns that had something to say."""
    texts = (record.text for record, chance in turns if chance > 0.5 and record.heard)
    joined = (text if isinstance(text, str) else " ".join(text) for text in texts)
    return list(dict.fromkeys(joined))[-_MOST_EXAMPLES:]
