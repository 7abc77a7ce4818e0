"""Many turns as flat arrays of ids, and any runs of those turns as one batch for the filter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch

from scain_torch.conversation import Utterance
from scain_torch.filter.lexicon import Said
from scain_torch.filter.rule import capacity
from scain_torch.filter.state import UNDECIDED, Hints
from scain_torch.text.mentions import Mention, MentionFinder
from scain_torch.text.senses import Senses, Word
from scain_torch.text.tokens import DROPPED, NO_WORD, Tokens, padded_ranges, read_words


@dataclass(slots=True)
class Passage:
    """Consecutive turns of one conversation, and the words that they track."""

    start: int
    stop: int
    words: list[Word]
    """By slot."""
    opened: dict[int, int] = field(default_factory=dict)
    """The slots whose word is new, and the turn from which it is tracked."""


class Draft:
    """Turns that have been read, and wait to be told which slot each mention is of."""

    def __init__(
        self,
        turns: Sequence[Utterance],
        only: Sequence[str | None],
        finder: MentionFinder,
        senses: Senses,
    ) -> None:
        """Each turn may want `only` one word."""
        self.turns, self.senses, self._only = turns, senses, only
        self.rows, self.lengths = read_words([turn.text for turn in turns], senses.vocabulary)
        self.mentions: dict[int, list[Mention]] = defaultdict(list)
        for mention in finder.find(self.rows, self.lengths.cumsum(), only, senses.vocabulary):
            self.mentions[mention.text].append(mention)
        self.mention_of = np.full(len(self.rows), NO_WORD)
        self.mentioned: list[tuple[int, int]] = []
        self.stated: list[tuple[int, int, int]] = []

    def mention(self, mention: Mention, slot: int) -> None:
        turn, _, start, stop = mention
        self.mentioned.append((turn, slot))
        # With one word tracked, there is no other word for it to be evidence about.
        self.mention_of[start:stop] = slot if self._only[turn] is None else DROPPED


class Script:
    def __init__(self, draft: Draft, words: int) -> None:
        """No turn tracks more than this many `words`."""
        vocabulary, stop_frequency = draft.senses.vocabulary, draft.senses.config.stop_frequency
        # These two only grow, so the script's ids hold for as long as it is kept.
        self.table, self._spellings = draft.senses.table, vocabulary.words
        self.turns = draft.turns
        self.tokens = Tokens(
            draft.rows, draft.lengths, draft.mention_of, vocabulary, stop_frequency
        )
        self.edges: list[int] = self.tokens.edges.tolist()
        self.mentioning = {turn for turn, _ in draft.mentioned}
        # A row for each turn, and one more for padding.
        self._own = np.array([*(turn.own for turn in self.turns), False], np.bool_)
        self.mentioned = np.zeros((len(self._own), capacity(words)), np.bool_)
        if draft.mentioned:
            self.mentioned[tuple(np.array(draft.mentioned).T)] = True
        self._stated = np.full(self.mentioned.shape, UNDECIDED) if draft.stated else None
        for turn, slot, sense in draft.stated:
            self._stated[turn, slot] = sense  # type: ignore[index]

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
        own, mentioned = self._own[turns], self.mentioned[turns, :words]
        mention_of = tokens.mention_of[places]
        arrays = {
            "own": own,
            "mentioned": mentioned,
            "stated": None if self._stated is None else self._stated[turns, :words],
            "present": turns >= 0 if turns.min() < 0 else None,
            "time": (tokens.turn[places] - starts[:, None]).clip(0),
            "mention_of": mention_of if mention_of.max() >= 0 else None,
            "rows": tokens.rows[places],
            "repeats": tokens.repeats[places],
            "senses": rows,
        }
        opens = self._stated is not None or any(passage.opened for passage in passages)
        return Said(
            **{name: torch.from_numpy(ids) for name, ids in arrays.items() if ids is not None},
            hints=Hints(bool(own.any()), not own.all(), bool(mentioned.any()), None, opens),
            described=max(sum(word.size for word in each.words) for each in passages),
        )
