"""What a scorer is asked: turns of many conversations, each about the words that it tracks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.dialogue.turn import Turn
from scain_torch.text.reader import Reader
from scain_torch.text.targets import Target
from scain_torch.text.vocabulary import Word

LONG_AGO = 2**20
"""The age of a word for which nothing is new any more."""


@dataclass(slots=True)
class Segment:
    """Consecutive turns of one conversation, which go through the filter in one pass."""

    turns: list[Turn]
    targets: list[Target]
    """By slot."""
    ages: list[int]
    """For how many turns each had been tracked by the first of these; negative if not yet."""
    opened: dict[int, int] = field(default_factory=dict)
    """The slots whose word is new, and the turn from which it is tracked."""
    unnamed: int = 0
    """How many of the turns come before the first mention of a word that is tracked without."""

    @classmethod
    def apart(cls, turns: list[Turn], targets: list[Target]) -> Self:
        """Turns to be judged by their text alone."""
        return cls(turns, targets, [LONG_AGO] * len(targets))


class Tokens(NamedTuple):
    """Each turn's distinct content words, all N of them end to end."""

    rows: NDArray[np.int64]
    edges: NDArray[np.int64]
    """[B·T + 1]: where each turn's start, and where the last one's end."""
    mentions: list[int]
    """The places of those that are mentions."""
    counted: NDArray[np.bool_] | None
    """[N, W]: False where a word is no evidence about a tracked one, as its own mention is not."""


class Queries:
    """A scorer answers with scores [B, T, W, S]: a segment, a turn, a slot and a sense."""

    def __init__(
        self,
        segments: Sequence[Segment],
        words: int,
        senses: int,
        reader: Reader,
        explain: bool = False,
    ) -> None:
        self.segments, self.reader, self.like = segments, reader, reader.vocabulary.sample
        self.shape = len(segments), max([len(each.turns) for each in segments]), words, senses
        self.explain = explain
        """Whether each token's part in the scores is wanted."""
        self.tokens = self._tokens()
        self.contexts: Tensor | None = None
        """The filter's, before each turn [B, T, D]; None if the turns stand apart."""

    def __iter__(self) -> Iterator[tuple[tuple[int, int, int], Turn, Target]]:
        """Each turn that has text, with each word that is tracked at it, and their place."""
        for row, segment in enumerate(self.segments):
            for time, turn in enumerate(segment.turns):
                for slot, target in enumerate(segment.targets if turn.reading.text else ()):
                    if time >= segment.opened.get(slot, 0):
                        yield (row, time, slot), turn, target

    def tensor(self, values: NDArray[Any]) -> Tensor:
        """On the device, and floats in its precision."""
        sent, like = torch.from_numpy(values), self.like
        if values.dtype.kind == "f":
            return sent.to(like)
        return sent if like.is_cpu else sent.to(like.device)

    @property
    def seats(self) -> NDArray[np.int64]:
        """[B, W, 5]: each word's first row among the targets' senses, their number, the turn from
        which it is tracked, its age at the first turn, and its segment's `unnamed`."""
        seats: list[int] = []
        for each in self.segments:
            for slot, (target, age) in enumerate(zip(each.targets, each.ages, strict=True)):
                rows = target.rows
                seats += rows.start, len(rows), each.opened.get(slot, 0), age, each.unnamed
            seats += [0] * (5 * (self.shape[2] - len(each.targets)))
        return np.array(seats, np.int64).reshape(-1, self.shape[2], 5)

    def _tokens(self) -> Tokens:
        parts, mentions, muted = [np.zeros(0, np.int64)], list[int](), list[tuple[int, int]]()
        edges, words = [0], self.reader.vocabulary.words
        for segment in self.segments:
            slots = {target.word: slot for slot, target in enumerate(segment.targets)}
            several = len(slots) > 1
            for turn in segment.turns:
                rows, unheard, start = turn.reading.heard, turn.refused, edges[-1]
                if turn.asked and not turn.introduces:
                    unheard = {*unheard, *turn.asked}
                if unheard:
                    rows = rows[[words[row].text not in unheard for row in rows.tolist()]]
                if several and turn.reading.mentions:
                    # One word's mention is evidence about the others.
                    named = self._mention_words(turn, unheard)
                    for place, target in enumerate(named.values(), start + len(rows)):
                        muted += [(place, slots[target])] if target in slots else []
                        mentions.append(place)
                    rows = np.array([*rows.tolist(), *[word.row for word in named]], np.int64)
                    if turn.asked and turn.introduces:
                        places = enumerate(rows.tolist(), start)
                        asked = [place for place, row in places if words[row].text in turn.asked]
                        older = [slots[word] for word in slots if word not in turn.introduces]
                        muted += product(asked, older)
                parts.append(rows)
                edges.append(start + len(rows))
            edges += [edges[-1]] * (self.shape[1] - len(segment.turns))
        counted = None
        if muted:
            counted = np.ones((edges[-1], self.shape[2]), np.bool_)
            counted[tuple(zip(*muted, strict=True))] = False
        return Tokens(np.concatenate(parts), np.array(edges, np.int64), mentions, counted)

    def _mention_words(self, turn: Turn, unheard: Collection[str]) -> dict[Word, str]:
        """Each with the tracked word that it is part of."""
        return {
            word: mention.word
            for mention in turn.reading.mentions
            for word in turn.reading.words[mention.start : mention.stop]
            if word.frequency <= self.reader.stop_frequency and word.text not in unheard
        }
