"""Turns and senses as a contextual encoder sees them, on one scale whatever the encoder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.filter.hardware import full_precision
from scain_torch.inventory import Sense
from scain_torch.text.names import is_mere_id
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.encoders import Encoder, Marked

_KEPT = 20_000
_AT_ONCE = 2048
_EXAMPLES = 16
_GLOSS_LEAD = 8
_SAMPLE_TEXTS = 64
_SAMPLE_WORDS = 5
_PROBE = "A crane stood by the bank."


class Encoding:
    """Vectors come back centred on general language, and scaled so that the product of two
    unrelated ones has a spread of about 1."""

    def __init__(self, encoder: Encoder, vocabulary: Vocabulary) -> None:
        self.encoder, self._like = encoder, vocabulary.lexicon.general
        self._kept: dict[Marked, Tensor] = {}
        words = vocabulary.general.words or _PROBE.split()
        step = max(len(words) // _SAMPLE_WORDS, 1)
        texts = [" ".join(words[n * step // _SAMPLE_TEXTS :: step]) for n in range(_SAMPLE_TEXTS)]
        probe, *rest = self._unit([Marked(text) for text in (_PROBE, *texts)])
        self.fingerprint: list[float] = probe[0, :16].tolist()
        """Enough to tell, later, that another encoder has been given."""
        sample = torch.cat(rest)
        self.nothing = torch.zeros_like(probe)
        # Some encoders put all texts in a narrow cone. Only that much is taken out.
        self._centre = sample.mean(0) * sample.mean(0).norm() ** 2
        centred = normalize(sample - self._centre, dim=1)
        cosines = (centred @ centred.T)[~torch.eye(len(sample), device=sample.device).bool()]
        self._scale = max(float(cosines.std()), sample.shape[1] ** -0.5) ** -0.5

    def texts(self, marked: Sequence[Marked]) -> list[Tensor]:
        """For each [1 + spans, E]. The latest are kept, as both tasks read the same turns."""
        new = list(dict.fromkeys(each for each in marked if each not in self._kept))
        for start in range(0, len(new), _AT_ONCE):
            part = new[start : start + _AT_ONCE]
            units = self._unit(part)
            placed = normalize(torch.cat(units) - self._centre, dim=1) * self._scale
            self._kept.update(zip(part, placed.split([len(u) for u in units]), strict=True))
        found = [self._kept[each] for each in marked]
        if len(self._kept) > _KEPT:
            self._kept.clear()
        return found

    def plain(self, texts: list[str]) -> NDArray[np.float32]:
        """The encoder's own vectors [N, E], for a baseline."""
        with torch.inference_mode(), full_precision():
            vectors = self.encoder.encode([Marked(text) for text in texts])
            return torch.cat(vectors).cpu().numpy()

    def senses(self, senses: Sequence[tuple[str, str, Sense]], use_names: bool) -> Tensor:
        """For each word, name and sense [N, E]. Its gloss outweighs a few examples."""
        described = [_texts(*each, use_names) for each in senses]
        vectors = torch.cat(self.texts([Marked(text) for texts in described for text in texts]))
        sums = [
            each[0] + each[1:].sum(0) / math.sqrt(len(each) + _GLOSS_LEAD)
            for each in vectors.split([len(texts) for texts in described])
        ]
        return normalize(torch.stack(sums), dim=1) * self._scale

    def _unit(self, marked: Sequence[Marked]) -> list[Tensor]:
        return [normalize(each.to(self._like), dim=1) for each in self.encoder.encode(marked)]


@lru_cache(2)
def shared_encoding(encoder: Encoder, vocabulary: Vocabulary) -> Encoding:
    return Encoding(encoder, vocabulary)


def _texts(word: str, name: str, sense: Sense, use_names: bool) -> list[str]:
    name = name.replace("_", " ") if use_names and not is_mere_id(name) else ""
    parts = (name if name.lower() not in sense.gloss.lower() else "", sense.gloss)
    return [f"{word}: {', '.join(filter(None, parts))}", *sense.examples[:_EXAMPLES]]
