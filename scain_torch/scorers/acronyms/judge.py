"""Two small regressions: on a token being a use of its acronym, and on which sense is likeliest.

A team's glossary was written for its talk, so its terms in capitals are taken as they stand. A
dictionary of thousands was not: most strings of letters are in it, with some other meaning.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.filter.state import Senses
from scain_torch.inventory import Inventory
from scain_torch.scorers.acronyms import features, weights
from scain_torch.scorers.acronyms.features import Described, Describer, Features
from scain_torch.text.mentions import Mention
from scain_torch.text.reader import Reading
from scain_torch.text.targets import Target, Targets
from scain_torch.text.terms import is_acronym
from scain_torch.vectors.frequencies import general_frequencies

_HALF_BROAD = 3000
"""The acronyms of a glossary that is as likely a dictionary as not."""
_NARROW = 0.02
LOOKALIKES = 0.03
"""Of a dictionary's surest mentions, about this share have a meaning like a listed one."""
_UNCOMMON = 2e-5
_FAR = 1e4
_MOST_SPELLINGS = 2**14


class Trust(NamedTuple):
    """What scores count for in a dictionary, whose glosses are a few words each."""

    any_sense: float
    """At a mention, on whether any listed sense is meant. Other turns have no say in that."""
    mention: float
    other: float
    """On which, in a turn with a mention and in one without."""


TRUST, NEURAL_TRUST = Trust(0.25, 0.25, 0.25), Trust(0.4, 1, 0.4)


class AcronymJudge:
    """Call it within `Engine.working`."""

    def __init__(self, inventory: Inventory, targets: Targets, is_neural: bool) -> None:
        self.words = {word for word in inventory if is_acronym(word)} - inventory.match_case.keys()
        self._inventory = inventory
        breadth = 1 / (1 + (_HALF_BROAD / max(len(self.words), 1)) ** 3)
        self.breadth = breadth if breadth > _NARROW else 0.0
        self._targets, self._describer = targets, Describer(inventory, targets, self.breadth)
        self._use_weights = {
            name: self.breadth * weight + (1 - self.breadth) * weights.TEAM_USE.get(name, 0)
            for name, weight in weights.USE.items()
        }
        self._sense_weights = weights.NEURAL_SENSE if is_neural else weights.SENSE
        any_sense, mention, other = NEURAL_TRUST if is_neural else TRUST
        self._trust = 1 - self.breadth * (1 - np.array([any_sense, mention, 0, other]))
        self._described: WeakKeyDictionary[Target, Described] = WeakKeyDictionary()
        self._by_spelling: dict[tuple[Target, str], float] = {}

    def lenient_words(self) -> set[str]:
        """Those that are for it to judge in lower case, even if they spell an everyday word."""
        counted = ((word, each.census) for word, each in self._inventory.learned.items())
        words = {word for word, census in counted if census and census.is_often_capitalised}
        if self.breadth:
            frequency = general_frequencies("en").get
            words |= {word for word in self.words if frequency(word.lower(), 0) < _UNCOMMON}
        return words & self.words

    def judge(self, talk: Iterable[tuple[Inventory, Reading]]) -> None:
        """Give each doubtful mention its chance."""
        doubtful = [
            (inventory, reading.prose, mention)
            for inventory, reading in talk
            for mention in reading.mentions
            if self.is_doubtful(reading.prose, mention)
        ]
        self._targets.prepare((inventory, mention.word) for inventory, _, mention in doubtful)
        for inventory, text, mention in doubtful:
            target = self._targets.get(inventory, mention.word)
            logit = self._of_spelling(target, text[slice(*mention.span)])
            logit += _weighed(features.of_place(text, mention.span), self._use_weights)
            mention.chance = (1 - LOOKALIKES * self.breadth) / (1 + math.exp(-logit))

    def overrule(self, mention: Mention) -> None:
        """The neural model's own sense of a use was learned from small glossaries."""
        if mention.word in self.words:
            kept = 1 - self.breadth
            mention.answers = tuple(
                each._replace(chance=each.chance**kept) for each in mention.answers
            )

    def is_doubtful(self, text: str, mention: Mention) -> bool:
        """Digits and symbols, as in "c++", leave no doubt; nor do a team's own capitals."""
        if mention.word not in self.words or not text[slice(*mention.span)].isalpha():
            return False
        return bool(self.breadth) or not text.startswith(mention.word, mention.span[0])

    def leaning(self, senses: Senses, targets: Sequence[Sequence[Target]]) -> Senses:
        """With the priors that a dictionary's senses have by what else is known of them."""
        assert senses.prior is not None
        logits = np.zeros((*senses.prior.shape[:2], 1 + senses.prior.shape[2]))
        for row, tracked in enumerate(targets):
            for slot, target in enumerate(tracked):
                logits[row, slot, : 1 + len(target.names)] = self._sense_logits(target)
        return senses._replace(leaning=torch.from_numpy(logits).to(senses.prior.device))

    def trusted(
        self, scores: Tensor, mentioned: Tensor, known: Tensor, targets: Sequence[Sequence[Target]]
    ) -> Tensor:
        """Of `scores` [B, T, W, S], for turns that have `mentioned` [B, T, W] the words."""
        trust = np.ones((4, len(targets), 1, scores.shape[2], 1))
        for row, tracked in enumerate(targets):
            slots = [slot for slot, target in enumerate(tracked) if target.word in self.words]
            trust[:, row, 0, slots, 0] = self._trust[:, None]
        at_mention, elsewhere = torch.from_numpy(trust).to(scores).unflatten(0, (2, 2))
        level, apart = torch.where(mentioned.unsqueeze(3), at_mention, elsewhere)
        known = known.unsqueeze(1)
        best = scores.masked_fill(~known, -_FAR).amax(3, True)
        return (level * best + apart * (scores - best)) * known

    def spelling_features(self, target: Target, written: str) -> Features:
        return self.described(target).word | self._describer.of_letters(written.lower())

    def described(self, target: Target) -> Described:
        if target not in self._described:
            self._described[target] = self._describer.of_target(target)
        return self._described[target]

    def _sense_logits(self, target: Target) -> NDArray[np.float64] | float:
        found = self.described(target).senses.items() if target.word in self.words else ()
        return sum([self._sense_weights.get(name, 0) * values for name, values in found], 0.0)

    def _of_spelling(self, target: Target, written: str) -> float:
        if (key := (target, written.lower())) not in self._by_spelling:
            if len(self._by_spelling) >= _MOST_SPELLINGS:
                self._by_spelling.clear()
            self._by_spelling[key] = _weighed(
                self.spelling_features(target, written), self._use_weights
            )
        return self._by_spelling[key]


def _weighed(found: Features, table: Mapping[str, float]) -> float:
    return sum([table.get(name, 0) * value for name, value in found.items()])
