"""What the encoder finds in a turn about one word, before it is weighed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from scain_torch.scorers.neural import landmarks
from scain_torch.scorers.neural.base import Passage
from scain_torch.scorers.neural.encoder import NeuralEncoder, Point
from scain_torch.scorers.neural.heads import Heads, class_agreement, guess_evidence
from scain_torch.scorers.neural.senses import PlacedSenses
from scain_torch.vectors.language import Span

Points = Mapping[Passage, Point]

BY_SENSE = ("near", "lead_in", "answer")
"""The fields of `Evidence` that have a last axis of senses."""

_USUAL_WORDS = 12
_MOST_WORDS = 40
_LEAD_IN = 2
_ALIKE, _UNLIKE = 0.92, 0.8
"""Cosines of two mentions' own tokens: from surely one use of the word to well worth parting."""
_MOST_PARTED = 6


class Said(NamedTuple):
    """A turn, with its mentions of the word in question."""

    text: str
    own: bool
    spans: tuple[Span, ...]

    def passages(self) -> list[Passage]:
        return [Passage(self.text, span) for span in self.spans or (None,)]


class Case(NamedTuple):
    senses: PlacedSenses
    turn: Said
    before: tuple[Said, ...]
    is_early: bool = False
    """The word is tracked, but has not been mentioned yet."""

    def age(self) -> int | None:
        """Turns since the word's last mention, if it is among these."""
        said = reversed((*self.before, self.turn))
        return next((age for age, each in enumerate(said) if each.spans), None)

    def is_guess(self) -> bool:
        """The listener may have the word wrong, unless it is they who are using it."""
        users = {each.own for each in (*self.before, self.turn) if each.spans}
        return self.turn.own and users != {True}

    def guess(self) -> Said | None:
        """The guess that this turn replies to."""
        if self.turn.own or not self.before:
            return None
        earlier = Case(self.senses, self.before[-1], self.before[:-1])
        return earlier.turn if earlier.is_guess() else None

    def lead_in(self) -> tuple[Said, ...]:
        """The talk that led up to a mention, if it has not counted for an earlier one."""
        is_first = self.turn.spans and not any(each.spans for each in self.before)
        return self.before[-_LEAD_IN:] if is_first else ()


class Evidence(NamedTuple):
    """Of many turns, with any leading axes."""

    near: Tensor
    """The turn's closeness to each sense."""
    lead_in: Tensor
    """That of the talk before it, less its mean over the senses."""
    answer: Tensor
    """The log-likelihood ratio of its going along with the listener's guess, or against it."""
    familiar: Tensor
    """How far the nearest sense explains a newborn one made of it."""
    trust: Tensor
    """How far its topic is what it means."""
    length: Tensor
    """The log of its length, over the usual."""
    age: Tensor
    """How many turns lie between it and the last mention."""
    brevity: Tensor
    thinness: Tensor
    """Of the word's senses, as in `PlacedSenses`."""
    mention: Tensor
    guess: Tensor
    early: Tensor
    read: Tensor
    """Flags: it has a mention; it is the listener's guess; it comes before the word's first
    mention; the encoder's view of it counts."""


def gather(cases: Sequence[Case], encoder: NeuralEncoder) -> list[Evidence]:
    points = encoder.points(
        passage
        for case in cases
        for said in (case.turn, *case.lead_in(), *filter(None, [case.guess()]))
        for passage in said.passages()
    )
    return [_evidence(case, points, encoder.heads) for case in cases]


def _evidence(case: Case, points: Points, heads: Heads) -> Evidence:
    senses, turn, guess = case.senses, case.turn, case.guess()
    near = closeness(turn, senses, points).mean(0)
    lead_in = answer = torch.zeros_like(near)
    if earlier := case.lead_in():
        lead_in = torch.cat([closeness(each, senses, points) for each in earlier]).mean(0)
    reply = points[turn.passages()[-1]].encoded
    guessed = reply if guess is None else points[guess.passages()[-1]].encoded
    stance, trust = heads.stance(reply, guessed, torch.tensor([guess is not None], device="cpu"))
    if guess is not None:
        logits = heads.logits(closeness(guess, senses, points).mean(0, keepdim=True))
        answer = guess_evidence(stance, logits, torch.ones_like(logits, dtype=torch.bool))[0]
    newborn = _angles(turn, points).mean(0, keepdim=True)
    # Unspaced text goes by its characters.
    words = min(max(len(turn.text.split()), len(turn.text) // 8), _MOST_WORDS)
    age = case.age()
    return Evidence(
        near=near,
        lead_in=lead_in - lead_in.mean(),
        answer=answer,
        familiar=landmarks.familiarity(newborn, senses.landmarks),
        trust=trust[0].double(),
        length=near.new_tensor(math.log(words / _USUAL_WORDS + 0.1)),
        age=near.new_tensor(len(case.before) if age is None else max(age - 1, 0)),
        brevity=near.new_tensor(senses.brevity),
        thinness=near.new_tensor(senses.thinness),
        mention=near.new_tensor(bool(turn.spans)),
        guess=near.new_tensor(case.is_guess()),
        early=near.new_tensor(case.is_early),
        read=near.new_tensor(not case.is_guess()),
    )


def closeness(said: Said, senses: PlacedSenses, points: Points) -> Tensor:
    """[M, S]: of each of its mentions, or else of the whole turn."""
    return landmarks.closeness(_angles(said, points), senses.landmarks)


def use_logits(case: Case, encoder: NeuralEncoder) -> Tensor:
    """The log-odds [M] that each of the turn's mentions is a use of the word at all."""
    senses, turn = case.senses, case.turn
    points = encoder.points(turn.passages())
    classes = torch.cat([points[each].encoded.word_class for each in turn.passages()])
    listed = torch.ones_like(senses.classes[:, 0], dtype=torch.bool)
    capitals = [[turn.text[slice(*span)].isupper(), senses.word.isupper()] for span in turn.spans]
    return encoder.heads.use(
        class_agreement(classes, senses.classes, listed),
        closeness(turn, senses, points).amax(1).float(),
        classes.new_tensor(capitals),
    )


def contrasts(case: Case, encoder: NeuralEncoder) -> Tensor:
    """[M, S]: how much closer each mention is to each sense than its fellows in the turn are.

    A sentence vector blurs them, so mentions that look like different uses are each read again
    in their own part of the turn.
    """
    turn, none = case.turn, case.senses.glosses.new_zeros(len(case.turn.spans), 1)
    if not 1 < len(turn.spans) <= _MOST_PARTED:
        return none
    points = encoder.points(turn.passages())
    tokens = torch.stack([points[each].token for each in turn.passages()])
    unlike = min((_ALIKE - float((tokens @ tokens.T).min())) / (_ALIKE - _UNLIKE), 1)
    if unlike <= 0:
        return none
    parts = list(_parts(turn))
    points = encoder.points(passage for part in parts for passage in part.passages())
    near = torch.cat([closeness(part, case.senses, points) for part in parts])
    return unlike * (near - near.mean(0))


def _parts(turn: Said) -> Iterator[Said]:
    """The turn cut between its mentions: at a mark of punctuation, or else at the middle space."""
    cuts = [0]
    for (_, left), (right, _) in zip(turn.spans, turn.spans[1:], strict=False):
        middle = (left + right) // 2
        spaces = [at for at in range(left, right) if turn.text[at].isspace()]
        marks = [at for at in spaces if turn.text[at - 1] in ",.;:!?"]
        cuts.append(min(marks or spaces or [middle], key=lambda at: abs(at - middle)))
    for first, last, (start, end) in zip(cuts, [*cuts[1:], None], turn.spans, strict=True):
        yield Said(turn.text[first:last], turn.own, ((start - first, end - first),))


def _angles(said: Said, points: Points) -> Tensor:
    return torch.cat([points[each].angles for each in said.passages()]).double()
