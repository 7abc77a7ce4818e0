"""What the encoder finds in a turn about one word, before it is weighed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.cases import Case
from scain_torch.scorers.neural.encoder import NeuralEncoder, Point
from scain_torch.scorers.neural.heads import Heads, class_agreement
from scain_torch.scorers.neural.senses import PlacedSenses

_USUAL_WORDS = 12
_MOST_WORDS = 40


class Evidence(NamedTuple):
    """Of one turn, in arrays and numbers; or of many, in tensors with leading axes."""

    near: Any
    """[S]: the turn's closeness to each sense."""
    topic: Any
    """[S]: that of the whole turn, whatever it mentions."""
    idle: Any
    """[S]: that of small talk."""
    bare: Any
    """[S]: that of the word by itself, if the turn has it as a word of its own."""
    lead_in: Any
    """[S]: that of the talk before it."""
    guessed: Any
    """[S]: that of the listener's guess before it."""
    stance: Any
    """[3]: the chances that it goes along with that guess, against it, or neither; or zeros."""
    trust: Any
    """How far its topic is what it means."""
    familiar: Any
    """How far the nearest sense explains a newborn one made of it."""
    length: Any
    """The log of its length, over the usual."""
    age: Any
    """How many turns lie between it and the last mention."""
    brevity: Any
    thinness: Any
    """Of the word's senses, as in `PlacedSenses`."""
    mention: Any
    first_mention: Any
    guess: Any
    first_guess: Any
    first_answer: Any
    early: Any
    led_in: Any
    read: Any
    """Flags: it has a mention; the first of late; it is the listener's guess; their first; the
    reply to that; it comes before the word's first mention; it is that mention, and the turns
    before it were scored; the encoder has read it."""

    @classmethod
    def zeros(cls, shape: Sequence[int], senses: int) -> Evidence:
        widths = [[senses]] * 6 + [[3]] + [[]] * (len(cls._fields) - 7)
        return cls(*(np.zeros([*shape, *width]) for width in widths))

    def put(self, place: tuple[int, ...], found: Evidence) -> None:
        for table, value in zip(self, found, strict=True):
            table[(*place, slice(len(value))) if table.ndim > len(place) else place] = value


class Finding(NamedTuple):
    evidence: Evidence
    """Of the turn's mentions together, or of the whole turn if it has none."""
    near: NDArray[np.float64]
    """[M, S]: of each mention."""


class _Fit(NamedTuple):
    near: NDArray[np.float64]
    familiar: float


def gather(cases: Sequence[Case], encoder: NeuralEncoder) -> list[Finding]:
    """All that they need goes to the encoder together."""
    if not cases:
        return []
    guesses = [case.guess() for case in cases]
    wanted: dict[PlacedSenses, list[Passage]] = defaultdict(list)
    for case, guess in zip(cases, guesses, strict=True):
        wanted[case.senses] += case.turn.passages() + case.turn.topic() + case.lead_in()
        wanted[case.senses] += guess.turn.topic() if guess else []
    pairs = [case.pair() for case in cases]
    points = encoder.points([*pairs, *(each for some in wanted.values() for each in some)])
    fits = {
        senses: _fits(senses, [*dict.fromkeys(some)], points) for senses, some in wanted.items()
    }
    stances = _stances(cases, guesses, [points[each] for each in pairs], points, encoder.heads)
    return [
        _finding(case, guess, fits[case.senses], stance)
        for case, guess, stance in zip(cases, guesses, stances, strict=True)
    ]


def closeness(passages: Sequence[Passage], senses: PlacedSenses, encoder: NeuralEncoder) -> Tensor:
    """[N, S]."""
    return landmarks.closeness(_angles(passages, encoder.points(passages)), senses.landmarks)


def use_chances(case: Case, found: Finding, encoder: NeuralEncoder) -> list[float]:
    """That each of the turn's mentions is a use of the word at all."""
    senses, turn = case.senses, case.turn
    points = encoder.points(turn.passages()).values()
    classes = torch.stack([point.word_class for point in points])
    listed = torch.ones_like(senses.classes[:, 0], dtype=torch.bool)
    capitals = [[turn.text[slice(*span)].isupper(), senses.word.isupper()] for span in turn.spans]
    logits = encoder.heads.use(
        torch.stack([point.aspects for point in points]),
        class_agreement(classes, senses.classes, listed),
        classes.new_tensor(found.near.max(1)),
        classes.new_tensor(capitals),
    )
    chances: list[float] = logits.sigmoid().tolist()
    return chances


def _fits(
    senses: PlacedSenses, passages: list[Passage], points: Mapping[Passage, Point]
) -> dict[Passage, _Fit]:
    angles = _angles(passages, points)
    near = landmarks.closeness(angles, senses.landmarks).numpy()
    familiar = landmarks.familiarity(angles, senses.landmarks).tolist()
    return dict(zip(passages, map(_Fit, near, familiar), strict=True))


def _stances(
    cases: Sequence[Case],
    guesses: Sequence[Case | None],
    pairs: list[Point],
    points: Mapping[Passage, Point],
    heads: Heads,
) -> NDArray[np.float32]:
    """[N, 4]: each turn's stance, and then its trust."""
    said, guessed = (
        torch.stack([points[each.turn.topic()[-1]].vector for each in side])
        for side in (cases, [guess or case for case, guess in zip(cases, guesses, strict=True)])
    )
    replies = said.new_tensor([guess is not None for guess in guesses])
    aspects = torch.stack([pair.pair_aspects for pair in pairs])
    stance, trust = heads.stance(aspects, (said * guessed).sum(1), replies)
    return torch.cat([stance * replies[:, None], trust[:, None]], 1).numpy()


def _finding(
    case: Case, guess: Case | None, fits: Mapping[Passage, _Fit], stance: NDArray[np.float32]
) -> Finding:
    senses, turn, age = case.senses, case.turn, case.age()
    own = [fits[each] for each in turn.passages()]
    near = np.array([each.near for each in own])

    def mean(passages: Sequence[Passage]) -> Any:
        return sum((fits[each].near for each in passages), 0 * near[0]) / max(len(passages), 1)

    # Unspaced text goes by its characters.
    words = min(max(len(turn.text.split()), len(turn.text) // 8), _MOST_WORDS)
    evidence = Evidence(
        near=near.mean(0),
        topic=mean(turn.topic()),
        idle=senses.idle,
        bare=senses.bare * turn.has_whole_word(),
        lead_in=mean(case.lead_in()),
        guessed=mean(guess.turn.topic() if guess else []),
        stance=stance[:3],
        trust=stance[3],
        familiar=max(each.familiar for each in own),
        length=math.log(words / _USUAL_WORDS + 0.1),
        age=len(case.before) if age is None else max(age - 1, 0),
        brevity=senses.brevity,
        thinness=senses.thinness,
        mention=bool(turn.spans),
        first_mention=case.is_first_mention(),
        guess=case.is_guess(),
        first_guess=case.is_first_guess(),
        first_answer=bool(guess and guess.is_first_guess()),
        early=case.is_early,
        led_in=case.is_alone and bool(case.lead_in()),
        read=True,
    )
    return Finding(evidence, near)


def _angles(passages: Sequence[Passage], points: Mapping[Passage, Point]) -> Tensor:
    return torch.stack([points[each].angles for each in passages]).double()
