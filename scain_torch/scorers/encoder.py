"""A contextual encoder as a scorer: the cosine of a turn with each sense's texts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize

from scain_torch.filter.default.likelihood import Traits, factors_for
from scain_torch.filter.hardware import full_precision
from scain_torch.filter.rule import Space
from scain_torch.inventory import Sense
from scain_torch.scorers.queries import Queries
from scain_torch.scorers.scorer import Scorer, Scores
from scain_torch.scorers.words.tables import traits_of
from scain_torch.text.names import is_mere_id
from scain_torch.text.targets import Target
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.encoders import Encoder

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
        self.encoder, self._like = encoder, vocabulary.sample
        self._kept: dict[str, Tensor] = {}
        words = vocabulary.general.words or _PROBE.split()
        step = max(len(words) // _SAMPLE_WORDS, 1)
        texts = [" ".join(words[n * step // _SAMPLE_TEXTS :: step]) for n in range(_SAMPLE_TEXTS)]
        units = self._unit([_PROBE, *texts])
        self.fingerprint: list[float] = units[0, :16].tolist()
        """Enough to tell, later, that another encoder has been given."""
        sample = units[1:]
        # Some encoders put all texts in a narrow cone. Only that much is taken out.
        self._centre = sample.mean(0) * sample.mean(0).norm() ** 2
        centred = normalize(sample - self._centre, dim=1)
        cosines = (centred @ centred.T)[~torch.eye(len(sample), device=sample.device).bool()]
        self._scale = max(float(cosines.std()), sample.shape[1] ** -0.5) ** -0.5

    def texts(self, texts: Sequence[str]) -> Tensor:
        """[N, E]. The latest are kept, as both of an evaluation's tasks read the same turns."""
        new = list(dict.fromkeys(text for text in texts if text not in self._kept))
        for start in range(0, len(new), _AT_ONCE):
            part = new[start : start + _AT_ONCE]
            placed = normalize(self._unit(part) - self._centre, dim=1) * self._scale
            self._kept.update(zip(part, placed, strict=True))
        found = torch.stack([self._kept[text] for text in texts])
        if len(self._kept) > _KEPT:
            self._kept.clear()
        return found

    def plain(self, texts: list[str]) -> NDArray[np.float32]:
        """The encoder's own vectors [N, E], for a baseline."""
        with torch.inference_mode(), full_precision():
            return self.encoder.encode(texts).cpu().numpy()

    def senses(self, senses: Sequence[tuple[str, str, Sense]], use_names: bool) -> Tensor:
        """For each word, name and sense [N, E]. Its gloss outweighs a few examples."""
        described = [_texts(*each, use_names) for each in senses]
        vectors = self.texts([text for texts in described for text in texts])
        sums = [
            each[0] + each[1:].sum(0) / math.sqrt(len(each) + _GLOSS_LEAD)
            for each in vectors.split([len(texts) for texts in described])
        ]
        return normalize(torch.stack(sums), dim=1) * self._scale

    def _unit(self, texts: Sequence[str]) -> Tensor:
        return normalize(self.encoder.encode(texts).to(self._like), dim=1)


class Cosines(NamedTuple):
    leads: Tensor
    """[B, T, W, S]: each known sense's over the mean of its word's, which `<new>` is given."""
    traits: Traits
    """[B, 1, W, 1]"""


class EncoderScorer(Scorer[Cosines]):
    reads_descriptions = True

    def __init__(self, encoding: Encoding, use_names: bool) -> None:
        self.name, self._encoding, self._use_names = encoding.encoder.name, encoding, use_names

    def measure(self, queries: Queries) -> Cosines:
        batch, _, words, _ = queries.shape
        asked = [each for each in queries if each[1].reading.prose.strip() and each[2].names]
        leads, traits = queries.like.new_zeros(queries.shape), np.zeros((batch, 1, words, 3))
        by_target: dict[Target, list[int]] = {}
        for number, ((row, _, slot), _, target) in enumerate(asked):
            by_target.setdefault(target, []).append(number)
            traits[row, 0, slot] = traits_of(target)
        if asked:
            self._prepare(by_target)
            turns = self._encoding.texts([turn.reading.prose for _, turn, _ in asked])
            shares = [turn.plain_share(target.word) for _, turn, target in asked]
            turns = turns * turns.new_tensor(shares).unsqueeze(1)
        for target, numbers in by_target.items():
            places = queries.tensor(np.array([asked[number][0] for number in numbers]).T)
            senses = target.prepared[self._encoding]
            leads[..., 1 : 1 + len(senses)].index_put_(tuple(places), turns[numbers] @ senses.T)
        return Cosines(leads, Traits(*queries.tensor(traits).split(1, 3)))

    def weigh(self, measured: Cosines, space: Space) -> Scores:
        factors, settings = factors_for(measured.traits, space), space.settings
        trust = settings.encoder_text * settings.thin_encoder**factors.thinness
        return Scores(measured.leads * trust)

    def _prepare(self, targets: Iterable[Target]) -> None:
        """The senses that the encoder has not seen go to it in one batch."""
        if new := [target for target in targets if self._encoding not in target.prepared]:
            senses = [(target.word, *each) for target in new for each in target.senses.items()]
            vectors = self._encoding.senses(senses, self._use_names)
            for target, each in zip(new, vectors.split([len(t.names) for t in new]), strict=True):
                target.prepared[self._encoding] = each - each.mean(0)


@lru_cache(2)
def shared_encoding(encoder: Encoder, vocabulary: Vocabulary) -> Encoding:
    return Encoding(encoder, vocabulary)


def _texts(word: str, name: str, sense: Sense, use_names: bool) -> list[str]:
    name = name.replace("_", " ") if use_names and not is_mere_id(name) else ""
    parts = (name if name.lower() not in sense.gloss.lower() else "", sense.gloss)
    return [f"{word}: {', '.join(filter(None, parts))}", *sense.examples[:_EXAMPLES]]
