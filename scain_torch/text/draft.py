"""Reading turns: their words, mentions, definitions and repairs."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from scain_torch.conversation import Utterance
from scain_torch.dialogue.cues import read_cues
from scain_torch.dialogue.definitions import find_definition, may_define
from scain_torch.inventory import NEW, Inventory
from scain_torch.text.encoding import Encoding
from scain_torch.text.mentions import Mention, MentionFinder
from scain_torch.text.senses import Senses
from scain_torch.text.tokens import DROPPED, NO_WORD, read_words, readable
from scain_torch.text.verbs import is_unlisted_verb
from scain_torch.vectors.encoders import Marked


class Draft:
    """Turns that have been read, and wait to be told which slot each mention is of."""

    def __init__(
        self,
        turns: Sequence[Utterance],
        only: Sequence[str | None],
        inventories: Sequence[Inventory],
        finder: MentionFinder,
        senses: Senses,
    ) -> None:
        """Each turn may want `only` one word."""
        self.turns, self.senses, self._only = turns, senses, only
        self._texts = texts = [readable(turn.text, finder.spellings) for turn in turns]
        self.rows, self.lengths = read_words(texts, senses.vocabulary)
        self.mentions: dict[int, list[Mention]] = defaultdict(list)
        ends = self.lengths.cumsum()
        self.starts: list[int] = [0, *ends.tolist()]
        for mention in finder.find(texts, self.rows, ends, only, senses.vocabulary):
            turn, word, _, _, span = mention
            if only[turn] or not is_unlisted_verb(
                self.text(turn), span, word, inventories[turn][word]
            ):
                self.mentions[turn].append(mention)
        self.mention_of = np.full(len(self.rows), NO_WORD)
        self.mentioned: dict[tuple[int, int], Mention] = {}
        """The first mention of each slot's word in each turn."""
        self._searched: set[tuple[int, int]] = set()
        self.stated: dict[tuple[int, int], int] = {}
        self.denied: list[tuple[int, int, int]] = []

    def mention(self, mention: Mention, slot: int, inventory: Inventory) -> None:
        turn, word, start, stop, span = mention
        # With one word tracked, there is no other word for it to be evidence about.
        self.mention_of[start:stop] = slot if self._only[turn] is None else DROPPED
        self.mentioned.setdefault((turn, slot), mention)
        text, searched = self.text(turn), (turn, slot) in self._searched
        if searched or not (self.senses.table.reads_definitions and may_define(text, *span)):
            return
        self._searched.add((turn, slot))
        if found := find_definition(text, word, inventory[word]):
            senses = [NEW, *inventory[word]]
            if found.sense is not None:
                self.stated[turn, slot] = senses.index(found.sense)
            elif len(found.ruled_out) == len(senses) - 1:
                self.stated[turn, slot] = 0
            else:
                self.denied += [(turn, slot, senses.index(name)) for name in found.ruled_out]

    def text(self, turn: int) -> str:
        text = self._texts[turn]
        return text if isinstance(text, str) else self.senses.vocabulary.language.joined(text)

    def cues(self) -> tuple[NDArray[np.int64], NDArray[np.int64] | None]:
        """Each turn's `Opening`, with one more for padding, and each word's `Role`."""
        openings, roles = [0] * (len(self.turns) + 1), None
        language, starts = self.senses.vocabulary.language, self.starts
        for number, turn in enumerate(self.turns if self.senses.table.reads_repair else ()):
            openings[number], spans = read_cues(self.text(number), turn.own, language.code)
            words = language.spans(self._texts[number]) if spans else []
            for start, stop, role in spans:
                roles = np.zeros(len(self.rows), np.int64) if roles is None else roles
                first, last = bisect_left(words, (start,)), bisect_left(words, (stop,))
                roles[starts[number] : starts[number + 1]][first:last] = role
        return np.fromiter(openings, np.int64, len(openings)), roles

    def encodings(self, encoding: Encoding, words: int) -> tuple[Tensor, NDArray[np.int64]]:
        """Vectors [N, E], and the rows of each turn and its slots' mentions [turns + 1, 1 + W]."""
        texts = [self.text(n) for n in range(len(self.turns))]
        spans: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for (turn, slot), mention in self.mentioned.items():
            spans[turn][slot] = mention.span
        spoken = [turn for turn, text in enumerate(texts) if text.strip()]
        vectors = encoding.texts([Marked(texts[n], tuple(spans[n].values())) for n in spoken])
        rows, used = np.zeros((len(texts) + 1, 1 + words), np.int64), 1
        for turn in spoken:
            places = [0, *(1 + slot for slot in spans[turn])]
            rows[turn, places], used = range(used, used + len(places)), used + len(places)
        return torch.cat([encoding.nothing, *vectors]), rows
