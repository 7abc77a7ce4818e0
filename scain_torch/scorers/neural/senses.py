"""A word's senses in the encoder's space: their glosses, moved by examples and by talk."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter.config import NeuralConfig
from scain_torch.filter.default.likelihood import thinness
from scain_torch.filter.landmarks import Landmarks
from scain_torch.inventory import Inventory
from scain_torch.learned import Learned
from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.encoder import NeuralEncoder, Point
from scain_torch.scorers.neural.landmarks import Sightings
from scain_torch.text.names import is_mere_id
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Target
from scain_torch.vectors.language import Span

MOST_MENTIONS = 16
"""Of one word in one turn, that the encoder reads."""

_PIECES = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_SHORTEST_WORDS = 4.0

_SMALL_TALK = [
    Passage(text)
    for text in (
        "thanks, that's all", "ok sounds good", "yes please", "no, not yet", "what time?",
        "can you check for me?", "how many do you need?", "hi, how are you?", "I think so too",
        "have you seen it?", "which one would you like?", "sure, tomorrow at 5", "anything else?",
        "great, it's done", "that was really good", "I don't know much about it",
    )
]  # fmt: skip
"""A sample of talk about nothing, to which some glosses are nearer than others."""


@dataclass(frozen=True, eq=False)
class PlacedSenses:
    word: str
    glosses: Tensor
    """Angles [S, A]."""
    seen: Sightings
    landmarks: Landmarks
    classes: Tensor
    """Logits [S, C] of their word classes."""
    bare: NDArray[np.float64]
    """[S]: the closeness of the word by itself, which a mention has whatever it means."""
    idle: NDArray[np.float64]
    """[S]: that of small talk."""
    brevity: float
    """How near the descriptions are to the bare word. If they say little, so does missing them."""
    thinness: float
    """Of the thinnest description: 1 for a line, and 0 for twenty examples."""


class _Plan(NamedTuple):
    bare: Passage
    glosses: list[Passage]
    examples: list[Passage]
    senses: list[int]
    """Of the examples."""


def describe(word: str, name: str, gloss: str, use_name: bool = True) -> Passage:
    """`word: name, gloss`, without a name that is a mere id or that the gloss repeats."""
    is_key = is_mere_id(name) or (gloss and _ends_in_a_key(name))
    label = name.replace("_", " ").strip() if use_name and not is_key else ""
    parts = ("" if label.casefold() in gloss.casefold() else label), gloss
    return Passage(f"{word}: {', '.join(filter(None, parts))}", (0, len(word)), describes=True)


def _ends_in_a_key(name: str) -> bool:
    """In a path of numbers or a random token, which would only blur its gloss."""
    pieces = _PIECES.findall(name.partition("_")[2])
    plain = [piece for piece in pieces if piece.islower() or (piece.istitle() and len(piece) > 2)]
    is_broken = len(pieces) > 1 and sum(map(len, pieces)) < _SHORTEST_WORDS * len(pieces)
    return is_broken and " " not in name and len(pieces) - len(plain) > 1


class Placer:
    def __init__(self, encoder: NeuralEncoder, config: NeuralConfig, reader: Reader) -> None:
        self.encoder, self._config, self._reader = encoder, config, reader
        self.spans = lru_cache(2**14)(self._find)
        """From a text and a word to its mentions."""

    def placed(self, targets: Sequence[Target]) -> dict[Target, PlacedSenses]:
        """Each has at least one sense. Their texts are encoded together, when first wanted."""
        key = self.encoder, self._config.thin_size
        if new := [target for target in dict.fromkeys(targets) if key not in target.prepared]:
            plans = [*map(self._plan, new)]
            wanted = (each for plan in plans for each in (plan.bare, *plan.glosses, *plan.examples))
            points = self.encoder.points([*_SMALL_TALK, *wanted])
            for target, plan in zip(new, plans, strict=True):
                target.prepared[key] = self._place(target, plan, points)
        return {target: target.prepared[key] for target in targets}

    def _plan(self, target: Target) -> _Plan:
        word, senses, use_names = target.word, target.senses, self._config.use_names
        texts = [(at, text) for at, each in enumerate(senses.values()) for text in each.examples]
        return _Plan(
            Passage(word, (0, len(word))),
            [describe(word, name, each.gloss, use_names) for name, each in senses.items()],
            [Passage(text, next(iter(self.spans(text, word)), None)) for _, text in texts],
            [sense for sense, _ in texts],
        )

    def _place(self, target: Target, plan: _Plan, points: Mapping[Passage, Point]) -> PlacedSenses:
        described, bare = [points[each] for each in plan.glosses], points[plan.bare]
        glosses = torch.stack([each.angles for each in described]).double()
        seen = remembered(target.learned, target.names, self.encoder.identity, glosses)
        for sense, passage in zip(plan.senses, plan.examples, strict=True):
            seen.mentions[sense] += 1
            seen.total[sense] += points[passage].angles
        moved = landmarks.updated(glosses, seen)
        small_talk = torch.stack([points[each].angles for each in _SMALL_TALK]).double()
        smallest = min(len(each.rows) for each in target.descriptions)
        return PlacedSenses(
            target.word,
            glosses,
            seen,
            moved,
            torch.stack([each.word_class for each in described]),
            landmarks.closeness(bare.angles[None].double(), moved)[0].numpy(),
            landmarks.closeness(small_talk, moved).mean(0).numpy(),
            float((torch.stack([each.vector for each in described]) @ bare.vector).mean()),
            float(thinness(glosses.new_tensor(smallest), self._config.thin_size)),
        )

    def _find(self, text: str, word: str) -> tuple[Span, ...]:
        (reading,) = self._reader.read([text], Inventory({}), word)
        return tuple(each.span for each in reading.mentions[:MOST_MENTIONS])


def remembered(
    learned: Learned | None, names: Sequence[str], identity: str, like: Tensor
) -> Sightings:
    """Those of the senses with these `names`, unless they lie in another encoder's space.

    `like` [..., A] has the angles' width and type.
    """
    seen = Sightings(like.new_zeros(len(names)), like.new_zeros(len(names), like.shape[-1]))
    kept = learned.sightings if learned and learned.encoder == identity else {}
    for sense, name in enumerate(names):
        if name in kept and len(kept[name].mean) == like.shape[-1]:
            seen.mentions[sense] = count = kept[name].count
            seen.total[sense] = count * like.new_tensor(kept[name].mean)
    return seen
