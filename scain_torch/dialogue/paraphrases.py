"""Which sense, if any, a speaker's own explanation of a word resembles."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from scain_torch.inventory import NEW, Sense
from scain_torch.text.general_language import Array, GeneralLanguage, information
from scain_torch.vectors.base import Vectors

# In standard deviations of the cosine between unrelated words.
_ALIKE = 3.0
_CHANCE = 2.0
_TELLING = 2e-4
"""An explanation needs a word that is rarer than this."""


def explained_sense(
    words: Collection[str],
    word: str,
    senses: Mapping[str, Sense],
    vectors: Vectors,
    general: GeneralLanguage,
) -> str | None:
    """The one sense that these lemmas are clearly like, `<new>` if none is near, or else None."""
    if not words or vectors.frequencies(list(words)).min() > _TELLING:
        return None
    described = {name: _lemmas(name, sense, vectors) - {word} for name, sense in senses.items()}
    # One shared word proves little: "to stretch your neck" is no long-necked bird.
    fresh = set(words).difference(*described.values())
    said = _direction(fresh, vectors, general)
    likeness = {
        name: float(said @ _direction(lemmas, vectors, general)) / general.spread
        for name, lemmas in described.items()
    }
    best, second, *_ = *sorted(likeness.values(), reverse=True), 0.0, 0.0
    if best >= _ALIKE and best - second >= _CHANCE:
        return max(likeness, key=likeness.__getitem__)
    shared = [each for each in words if each not in fresh]
    overlaps = bool(shared) and vectors.frequencies(shared).min() <= _TELLING
    return NEW if best < _CHANCE and not overlaps else None


def _lemmas(name: str, sense: Sense, vectors: Vectors) -> set[str]:
    text = " ".join([name.replace("_", " "), *([sense.gloss] if sense.gloss else sense.examples)])
    return set(map(vectors.language.lemma, vectors.language.split(text)))


def _direction(lemmas: set[str], vectors: Vectors, general: GeneralLanguage) -> Array:
    words = sorted(lemmas) or [""]
    directions, lengths = general.place(vectors.embed(words))
    total: Array = (lengths * information(vectors.frequencies(words))) @ directions
    return total / max(float(np.linalg.norm(total)), 1e-12)
