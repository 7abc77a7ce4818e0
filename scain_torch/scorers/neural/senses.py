"""A word's senses in the encoder's space: their glosses, moved by examples and by talk."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter.config import NeuralConfig
from scain_torch.filter.default.likelihood import thinness
from scain_torch.filter.landmarks import Landmarks
from scain_torch.learned import Learned
from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.encoder import NeuralEncoder
from scain_torch.scorers.neural.landmarks import Sightings
from scain_torch.text.names import is_mere_id
from scain_torch.text.targets import Target
from scain_torch.vectors.language import Span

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

FindSpans = Callable[[str, str], tuple[Span, ...]]
"""From a text and a word to its mentions."""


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


def place(
    targets: Sequence[Target], encoder: NeuralEncoder, find: FindSpans, config: NeuralConfig
) -> list[PlacedSenses]:
    """Each of the `targets` has at least one sense. All their texts are encoded together."""
    plans = [
        (
            Passage(target.word, (0, len(target.word))),
            [
                describe(target.word, n, each.gloss, config.use_names)
                for n, each in target.senses.items()
            ],
            [
                (sense, Passage(text, next(iter(find(text, target.word)), None)))
                for sense, each in enumerate(target.senses.values())
                for text in each.examples
            ],
        )
        for target in targets
    ]
    points = encoder.points(
        passage
        for bare, described, examples in plans
        for passage in (bare, *described, *(each for _, each in examples))
    )
    small_talk = [point.angles for point in encoder.points(_SMALL_TALK * bool(plans)).values()]
    placed = []
    for target, (bare, described, examples) in zip(targets, plans, strict=True):
        glosses = torch.stack([points[passage].angles for passage in described]).double()
        seen = remembered(target.learned, target.names, encoder.identity, glosses)
        for sense, passage in examples:
            seen.mentions[sense] += 1
            seen.total[sense] += points[passage].angles
        vectors = torch.stack([points[passage].vector for passage in described])
        smallest = min(len(each.words) for each in target.descriptions)
        moved = landmarks.updated(glosses, seen)
        placed.append(
            PlacedSenses(
                target.word,
                glosses,
                seen,
                moved,
                torch.stack([points[passage].word_class for passage in described]),
                landmarks.closeness(points[bare].angles[None].double(), moved)[0].numpy(),
                landmarks.closeness(torch.stack(small_talk).double(), moved).mean(0).numpy(),
                float((vectors @ points[bare].vector).mean()),
                float(thinness(glosses.new_tensor(smallest), config.thin_size)),
            )
        )
    return placed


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
