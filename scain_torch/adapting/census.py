"""How an archive writes each listed acronym, whether or not it was taken for a mention."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from scain_torch.dialogue.turn import Turn
from scain_torch.learned import Census
from scain_torch.scorers.acronyms.features import gloss_words, in_capitals
from scain_torch.tracking.engine import Engine

_TOKEN = re.compile(r"[^\W_]+(?:'[^\W_]+)*")
_RARE = 1e-6
_MOST_TURNS = 200
"""Of one word, for its topic."""


@dataclass(slots=True)
class _Tally:
    uses: int = 0
    capitals: int = 0
    topic: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))


class CensusTaker:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._tallies = engine, defaultdict[str, _Tally](_Tally)
        words = engine.acronyms.words if engine.acronyms else ()
        self._words = {word.lower(): word for word in sorted(words)}
        senses = ((word, each) for word in words for each in engine.inventory[word].values())
        self._counts = {part: 0 for word, each in senses for part in gloss_words(word, each.gloss)}
        self._total = 0

    def read(self, turns: Sequence[Turn]) -> None:
        if not self._words:
            return
        vocabulary, found = self._engine.vocabulary, []
        for turn in turns:
            # Where everything is in capitals, they say nothing.
            text = turn.reading.prose
            tokens = _TOKEN.findall(text.lower() if text.isupper() and " " in text else text)
            lowered = [each.lower() for each in tokens]
            self._total += len(distinct := set(lowered))
            for each in distinct & self._counts.keys():
                self._counts[each] += 1
            if not distinct.isdisjoint(self._words):
                found.append(([each for each in tokens if each.lower() in self._words], lowered))
        with self._engine.working():
            said = vocabulary.look_up(tokens for _, tokens in found)
            vocabulary.embed_new()
            for (listed, _), words in zip(found, said, strict=True):
                for written in listed:
                    tally = self._tallies[self._words[written.lower()]]
                    tally.uses += 1
                    tally.capitals += in_capitals(written)
                    if tally.uses <= _MOST_TURNS:
                        rows = [each.row for each in words if each.text != written.lower()]
                        tally.topic = tally.topic + self._direction(rows)

    def results(self, earlier: dict[str, Census]) -> Iterator[tuple[str, Census]]:
        """Added to the `earlier` counts."""
        engine, spread = self._engine, self._engine.vocabulary.general.spread
        with engine.working():
            engine.targets.prepare((engine.inventory, word) for word in self._tallies)
            for word, tally in self._tallies.items():
                target = engine.targets.get(engine.inventory, word)
                cosines = engine.targets.on_host(target) @ _unit(tally.topic)
                fit = dict(zip(target.names, (cosines / spread).tolist(), strict=True))
                local = {
                    name: self._local(gloss_words(word, sense.gloss))
                    for name, sense in target.senses.items()
                }
                counted = Census(tally.uses, tally.capitals, fit, local)
                yield word, earlier.get(word, Census()).plus(counted)

    def _local(self, words: list[str]) -> float:
        here = np.array([self._counts[each] for each in words]) / self._total
        return float(np.log1p(here / (self._engine.vectors.frequencies(words) + _RARE)).mean())

    def _direction(self, rows: list[int]) -> NDArray[np.float64]:
        vocabulary = self._engine.vocabulary
        return _unit(vocabulary.weight[rows] @ vocabulary.directions.values[rows].numpy(force=True))


def _unit(vector: NDArray[np.float64]) -> NDArray[np.float64]:
    unit: NDArray[np.float64] = vector / (np.linalg.norm(vector) + 1e-9)
    return unit
