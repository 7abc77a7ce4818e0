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
        self._stated = np.full(self.mention_place.shape, UNDECIDED)
        for (turn, slot), mention in draft.mentioned.items():
            self.mention_place[turn, slot] = mention.start - draft.starts[turn]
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
        tokens = self.tokens
        starts, stops = np.array([(each.start, each.stop) for each in passages]).T
        turns, places = padded_ranges(starts, stops), tokens.places(starts, stops)
        rows = np.zeros((len(passages), words, senses), np.int64)
        for row, passage in zip(rows, passages, strict=True):
            for slot, word in enumerate(passage.words):
                row[slot, 1 : 1 + len(word.rows)] = word.rows
        own, mention_place = self._own[turns], self.mention_place[turns, :words]
        mentioned, stated = mention_place != FAR, self._stated[turns, :words]
        mention_of, openings = tokens.mention_of[places], self._openings[turns]
        mentions, states, denied = bool(mentioned.any()), bool(stated.max() >= 0), None
        if self._denied:
            denied = np.zeros((*turns.shape, words, senses), np.bool_)
            for row, time in np.argwhere(np.isin(turns, list(self._denied))):
                for slot, sense in self._denied[turns[row, time]]:
                    denied[row, time, slot, sense] = True
        roles = None if tokens.role is None else tokens.role[places]
        arrays = {
            "own": own,
            "mentioned": mentioned,
            "mention_place": mention_place if mentions else None,
            "stated": stated if states else None,
            "denied": denied if denied is not None and denied.any() else None,
            "opening": openings if openings.any() else None,
            "present": turns >= 0 if turns.min() < 0 else None,
            "time": (tokens.turn[places] - starts[:, None]).clip(0),
            "mention_of": mention_of if mention_of.max() >= 0 else None,
            "role": roles if roles is not None and roles.any() else None,
            "rows": tokens.rows[places],
            "repeats": tokens.repeats[places],
            "place": tokens.place[places],
            "senses": rows,
        }
        device = self.table.lexicon.general.device
        fields = {
            name: torch.from_numpy(v).to(device) for name, v in arrays.items() if v is not None
        }
        if self._encodings:
            vectors, index = self._encodings
            encoded = vectors[torch.from_numpy(index[turns, : 1 + words]).to(device)]
            fields |= {"encoding": encoded[:, :, 0], "mention_encoding": encoded[:, :, 1:]}
        opens = states or denied is not None or any(passage.opened for passage in passages)
        return Said(
            **fields,
            hints=Hints(bool(own.any()), not own.all(), mentions, None, opens),
            learned=any(word.learned for each in passages for word in each.words),
            described=max(sum(word.size for word in each.words) for each in passages),
        )
