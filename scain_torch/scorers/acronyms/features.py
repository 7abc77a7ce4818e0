"""What can be seen of a token that spells an acronym, and of the acronym's senses.

Each feature is scaled to about 1.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import wordfreq
from numpy.typing import NDArray

from scain_torch.inventory import Inventory
from scain_torch.learned import Census
from scain_torch.text.targets import Target, Targets
from scain_torch.vectors.language import Span

Features = dict[str, float]
Array = NDArray[np.float64]

_RAREST, _RARE, _USUAL = 1e-8, 4e-8, 1e-5
_COMMONEST = 150
_LETTERS = re.compile(r"[^\W\d_]+")
_DETERMINER = re.compile(r"(?i)\b(?:the|an?|my|your|our|their|his|her|this|that|any) $")
_CODE = re.compile(r"[=&%*<>\\|$\[\]{}]|::")


class Described(NamedTuple):
    word: Features
    senses: dict[str, Array]
    """Each [1 + S], with 0 for `<new>`."""


class Describer:
    """Of the acronyms of one `inventory`, which is a dictionary by its `breadth`, from 0 to 1."""

    def __init__(self, inventory: Inventory, targets: Targets, breadth: float) -> None:
        self._inventory, self._targets, self._breadth = inventory, targets, breadth
        self._vectors, self._general = targets.vocabulary.vectors, targets.vocabulary.general

    def of_target(self, target: Target) -> Described:
        word, census = target.word, (target.learned and target.learned.census) or Census()
        lower, listed = self._directions([word.lower(), word])
        # An acronym's own vector lies near that of its best-known meaning.
        bare = self._targets.on_host(target) @ (lower + listed) / (4 * self._general.spread)
        heard = np.array([census.fit.get(name, 0) / 2 for name in target.names])
        # A dictionary's entries refer to the well-known terms.
        cited = math.log1p(self._citations[word]) / 2
        of_word = {
            "constant": 1.0,
            "bare": bare.max(initial=0),
            "same_in_lower_case": 3 * float(lower @ listed) - 1.5,
            "cited": cited,
            "counted": census.uses > 0,
            "ever_in_capitals": census.capitals > 0,
            "heard": heard.max(initial=0),
        }
        if not self._breadth:
            return Described(of_word, {})
        ones = np.ones(len(target.names))
        of_senses = {
            "listed": ones,
            "rivals": ones * math.log(len(ones) or 1),
            "bare": bare,
            "cited": ones * cited,
            "echoed": [self._echo(sense.gloss) for sense in target.senses.values()],
            "counted": ones * (census.uses > 0),
            "heard": heard,
            "local": [census.local.get(name, 0) for name in target.names],
        }
        return Described(
            of_word, {k: self._breadth * np.append(0, v) for k, v in of_senses.items()}
        )

    def of_letters(self, letters: str) -> Features:
        """Of a token in lower case: what tells "im" from "pr", and "hm" from "ml"."""
        longer = letters.rstrip(letters[-1]) + letters[-1] * 4
        clipped = [f"{letters[:at]}'{letters[at:]}" for at in range(1, len(letters))[-2:]]
        frequency = wordfreq.get_frequency_dict("en", "large").get
        forms = letters, longer, *clipped
        own, drawn_out, *contracted = [math.log(frequency(each, 0) + _RAREST) for each in forms]
        return {
            "frequency": (own - math.log(_USUAL)) / 4,
            "in_dictionary": self._vectors.language.is_known(letters),
            "short": len(letters) < 3,
            "contracted": max(contracted, default=own) > max(own, math.log(_USUAL)),
            "drawn_out": min(max(drawn_out - math.log(_RARE), 0), 2) / 2,
            "small_talk": float(self._directions([letters])[0] @ self._small_talk) / 2,
        }

    def _echo(self, gloss: str) -> float:
        """A well-known long form recurs in others, as "random access memory" does."""
        counts = [self._phrases[pair] - 1 for pair in _pairs(gloss)]
        return float(np.log1p(np.maximum(counts, 0)).mean()) / 2 if counts else 0.0

    def _directions(self, words: list[str]) -> Array:
        return self._general.place(self._vectors.embed(words))[0].astype(np.float64)

    @cached_property
    def _small_talk(self) -> Array:
        mean: Array = self._directions(self._vectors.common_words(_COMMONEST)).mean(0)
        return mean / (np.linalg.norm(mean) * self._general.spread)

    @cached_property
    def _citations(self) -> Counter[str]:
        """In how many glosses of other words each word stands."""
        entries = self._inventory.items() if self._breadth else ()
        found = (
            {*_LETTERS.findall(sense.gloss)} - {word}
            for word, senses in entries
            for sense in senses.values()
        )
        return Counter(each for some in found for each in some)

    @cached_property
    def _phrases(self) -> Counter[tuple[str, str]]:
        glosses = (sense.gloss for senses in self._inventory.values() for sense in senses.values())
        return Counter(chain.from_iterable(map(_pairs, glosses)))


def of_place(text: str, span: Span) -> Features:
    start, stop = span
    lead = text[max(start - 8, 0) : start]
    glued = lead[-2:].rpartition(" ")[2], text[stop : stop + 2].partition(" ")[0]
    return {
        "capitals": in_capitals(text[start:stop]),
        "determiner": bool(_DETERMINER.search(lead)),
        "code": any(map(_CODE.search, glued)),
    }


def _pairs(gloss: str) -> list[tuple[str, str]]:
    """Its neighbouring words, up to any note in brackets."""
    return [*pairwise(_LETTERS.findall(gloss.partition("(")[0].lower()))]


def in_capitals(written: str) -> bool:
    return sum(map(str.isupper, written)) > min(1, len(written) - 1)


def gloss_words(word: str, gloss: str) -> list[str]:
    """In lower case, without the `word` itself, and never none."""
    return [each for each in _LETTERS.findall(gloss.lower()) if each != word.lower()] or [""]
