"""Moving a word's landmarks by what was told, and by unlabelled talk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from scain_torch.learned import Learned, Sighting, Usage
from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.cases import Said
from scain_torch.scorers.neural.landmarks import Sightings
from scain_torch.scorers.neural.senses import Placer, remembered
from scain_torch.text.targets import Target

_ROUNDS = 3
_SHARPNESS = 25.0
"""How firmly an episode goes to the nearest landmark. Softer, and the senses grow alike."""
_GLOSS_SHARPNESS = 10.0
"""About what the filter's belief has already made of the glosses."""
_MOST_MENTIONS = 8
_AT_ONCE = 64


class LandmarkLearner:
    """The neural scorer's `Learner`."""

    def __init__(self, placer: Placer) -> None:
        self._placer, self._encoder = placer, placer.encoder

    def sighted(self, word: str, texts: Sequence[str]) -> Tensor:
        """The mean angles [A] of its first mentions, or else of its turns."""
        said = [Said(text, False, self._placer.spans(text, word)) for text in texts]
        mentions = [each.passages()[-1] for each in said if each.spans]
        passages = (mentions or [each.passages()[0] for each in said])[:_MOST_MENTIONS]
        points = self._encoder.points(passages)
        return torch.stack([points[each].angles for each in passages]).double().mean(0)

    def told(self, target: Target, text: str, sense: str, instead_of: str | None) -> Learned:
        point = self.sighted(target.word, [text])[None]
        shares = [[(name == sense) - (name == instead_of) for name in target.names]]
        learned = target.learned or Learned("", Usage(), {})
        return self._with(learned, target.names, Sightings.of(point, point.new_tensor(shares)))

    def adapted(self, target: Target, learned: Learned, points: Tensor, beliefs: Tensor) -> Learned:
        """Each episode is given to the senses by the landmarks that the *other* episodes make.
        Left in, a mistake would confirm itself."""
        senses = self._placer.placed([target])[target]
        before = remembered(learned, target.names, self._encoder.identity, points)
        earlier = senses.seen.plus(before)
        described = _GLOSS_SHARPNESS * landmarks.closeness(points, senses.landmarks)
        listed, logits = 1 - beliefs[:, :1].exp(), beliefs[:, 1:].clamp_min(-1e4)
        shares = listed * logits.softmax(1)
        for _ in range(_ROUNDS):
            count, total = earlier.plus(Sightings.of(points, shares))
            near = []
            for point, share in zip(points.split(_AT_ONCE), shares.split(_AT_ONCE), strict=True):
                own = share[..., None] * point[:, None]
                moved = landmarks.updated(
                    senses.glosses, Sightings((count - share).relu(), total - own)
                )
                near.append(landmarks.closeness(point[:, None], moved)[:, 0])
            shares = listed * (logits - described + _SHARPNESS * torch.cat(near)).softmax(1)
        return self._with(learned, target.names, Sightings.of(points, shares))

    def _with(self, learned: Learned, names: Sequence[str], fresh: Sightings) -> Learned:
        identity = self._encoder.identity
        counts, totals = remembered(learned, names, identity, fresh.total).plus(fresh)
        sightings = {
            name: Sighting.rounded(count, (total / count).tolist())
            for name, count, total in zip(names, counts.tolist(), totals, strict=True)
            if count >= 0.01
        }
        return replace(learned, encoder=identity, sightings=sightings)
