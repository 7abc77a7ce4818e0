"""Many turns as flat arrays of ids, and any runs of those turns as one batch for the filter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch

from scain_torch.filter.lexicon import FAR, Said
from scain_torch.filter.rule import capacity
from scain_torch.filter.state import UNDECIDED, Hints
from scain_torch.text.draft import Draft
from scain_torch.text.senses import Word
from scain_torch.text.tokens import (
    Tokens,
    padded_ranges,
)


@dataclass(slots=True)
class Passage:
    """Consecutive turns of one conversation, and the words that they track."""

    start: int
    stop: int
    words: list[Word]
    """By slot."""
    opened: dict[int, int] = field(default_factory=dict)
    """The slots whose word is new, and the turn from which it is tracked."""


class Script:
    def __init__(self, draft: Draft, words: int) -> None:
        """No turn tracks more than this many `words`."""
        senses, vocabulary = draft.senses, draft.senses.vocabulary
        senses.encode_new()
        if senses.table.reads_keys:
            vocabulary.add_keys()
        # These two only grow, so the script's ids hold for as long as it is kept.
        self.table, self._spellings = senses.table, vocabulary.words
        self.turns = draft.turns
        self._openings, roles = draft.cues()
        self.tokens = Tokens(
            draft.rows,
            draft.lengths,
            draft.mention_of,
            vocabulary,
            roles,
            senses.config.stop_frequency,
        )
        self.edges: list[int] = self.tokens.edges.tolist()
        self.mentioning = {turn for turn, _ in draft.mentioned}
        # A row for each turn, and one more for padding.
        self._own = np.array([*(turn.own for turn in self.turns), False], np.bool_)
        self.mention_place = np.full((len(self._own), capacity(words)), FAR)
        for (turn, slot), mention in draft.mentioned.items():
            self.mention_place[turn, slot] = mention.start - draft.starts[turn]
        self._stated = None
        if draft.stated:
            self._stated = np.full(self.mention_place.shape, UNDECIDED)
            for place, sense in draft.stated.items():
                self._stated[place] = sense
        self._denied: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for turn, slot, sense in draft.denied:
            self._denied[turn] += [] if (turn, slot) in draft.stated else [(slot, sense)]
        self._encodings = senses.encoding and draft.encodings(senses.encoding, capacity(words))

    def heard(self, turn: int) -> tuple[str, ...]:
        """Its distinct content words."""
        rows = self.tokens.rows[self.edges[turn] : self.edges[turn + 1]].tolist()
        return tuple([self._spellings[row] for row in rows])

    def said(self, passages: Sequence[Passage], words: int, senses: int) -> Said:
        """The passages as one batch, with room for this many words and senses."""
        starts, stops = [each.start for each in passages], [each.stop for each in passages]
        turns, edge = padded_ranges(starts, stops), self.edges.__getitem__
        places = padded_ranges([*map(edge, starts)], [*map(edge, stops)])
        heard, mention_of, roles, time, place, repeats = self.tokens.columns.take(places, 1)
        rows = np.zeros((len(passages), words, senses), np.int64)
        for row, passage in enumerate(passages):
            for slot, word in enumerate(passage.words):
                rows[row, slot, 1 : 1 + len(word.rows)] = word.rows
        own, openings = self._own[turns], self._openings[turns]
        mention_place = self.mention_place[:, :words].take(turns, 0)
        mentioned, stated, denied = mention_place != FAR, None, None
        owned, mentions = np.count_nonzero(own), np.count_nonzero(mentioned) > 0
        if self._stated is not None:
            stated = self._stated[:, :words].take(turns, 0)
            stated = stated if stated.max() >= 0 else None
        if self._denied:
            denied = np.zeros((*turns.shape, words, senses), np.bool_)
            for row, at in np.argwhere(np.isin(turns, list(self._denied))):
                for slot, sense in self._denied[turns[row, at]]:
                    denied[row, at, slot, sense] = True
        uneven = len(passages) > 1 and turns.min() < 0
        arrays = {
            "own": own,
            "mentioned": mentioned,
            "mention_place": mention_place if mentions else None,
            "stated": stated,
            "denied": denied if denied is not None and denied.any() else None,
            "opening": openings if np.count_nonzero(openings) else None,
            "present": turns >= 0 if uneven else None,
            "time": np.maximum(time - turns[:, :1], 0),
            "mention_of": mention_of if mentions and mention_of.max() >= 0 else None,
            "role": roles if np.count_nonzero(roles) else None,
            "rows": heard,
            "repeats": repeats,
            "place": place,
            "senses": rows,
        }
        fields = {name: torch.from_numpy(v) for name, v in arrays.items() if v is not None}
        if (device := self.table.lexicon.general.device).type != "cpu":
            fields = {name: value.to(device) for name, value in fields.items()}
        if self._encodings:
            vectors, index = self._encodings
            encoded = vectors[torch.from_numpy(index[turns, : 1 + words]).to(device)]
            fields |= {"encoding": encoded[:, :, 0], "mention_encoding": encoded[:, :, 1:]}
        opens = (
            stated is not None or denied is not None or any(passage.opened for passage in passages)
        )
        return Said(
            **fields,
            hints=Hints(bool(owned), bool(owned < own.size), bool(mentions), None, opens),
            learned=any(word.learned for each in passages for word in each.words),
            described=max(sum(word.size for word in each.words) for each in passages),
        )
