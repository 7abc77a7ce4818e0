"""Reading a turn: its words, and its mentions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory
from scain_torch.text.mentions import Mention, MentionFinder
from scain_torch.text.tokens import readable, words_of
from scain_torch.text.verbs import is_unlisted_verb
from scain_torch.text.vocabulary import Vocabulary, Word


@dataclass(slots=True, eq=False)
class Reading:
    text: str
    """As it was given, joined if that was in tokens."""
    prose: str
    """With spaces for links and code."""
    mentions: list[Mention]
    heard: NDArray[np.int64]
    """The rows of its distinct `content`."""
    only: str | None
    """The one word that was looked for, if it was not all."""
    _stop_frequency: float
    _words: list[Word] | tuple[list[Word], NDArray[np.int64], int, int]
    """Or, until they are wanted: all words by row, and a stretch of some rows."""
    is_judged: bool = False
    """Its mentions have their `chance`."""

    @property
    def words(self) -> list[Word]:
        if isinstance(self._words, tuple):
            by_row, rows, start, stop = self._words
            self._words = [by_row[row] for row in rows[start:stop].tolist()]
        return self._words

    @property
    def content(self) -> list[Word]:
        """Its words that are neither too common nor in a mention."""
        return _content(self.words, self.mentions, self._stop_frequency)

    def with_mentions(self, mentions: list[Mention]) -> Reading:
        others = self.heard, self.only, self._stop_frequency, self._words, self.is_judged
        return Reading(self.text, self.prose, mentions, *others)


class Reader:
    def __init__(
        self, finder: MentionFinder, vocabulary: Vocabulary, stop_frequency: float
    ) -> None:
        self.finder, self.vocabulary, self.stop_frequency = finder, vocabulary, stop_frequency

    def read(self, texts: Sequence[Text], inventory: Inventory, only: str | None) -> list[Reading]:
        """With the mentions of `only` one word, or of all. New words cost less many at a time."""
        language, common = self.vocabulary.language, self.stop_frequency
        proses = [readable(text, self.finder.spellings) for text in texts]
        split = self.vocabulary.look_up([words_of(prose, language) for prose in proses])
        readings = []
        for text, prose, words in zip(texts, proses, split, strict=True):
            mentions = self.finder.find(prose, words, only)
            if not isinstance(text, str):
                text, prose = language.joined(text), language.joined(prose)
            assert isinstance(prose, str)
            if mentions and only is None:
                mentions = self.without_verbs(mentions, prose, inventory)
            heard = dict.fromkeys([word.row for word in _content(words, mentions, common)])
            _check_size(len(heard))
            rows = np.fromiter(heard, np.int64, len(heard))
            readings.append(Reading(text, prose, mentions, rows, only, common, words))
        return readings

    def completed(
        self,
        texts: Sequence[Text],
        ready: Sequence[Reading | None],
        inventory: Inventory,
        only: str | None,
    ) -> list[Reading]:
        """`read`, but for the texts that have a reading `ready`."""
        pairs = list(zip_longest(ready, texts))
        unread = [text for reading, text in pairs if not reading]
        others = iter(self.read(unread, inventory, only) if unread else ())
        return [reading or next(others) for reading, _ in pairs]

    @staticmethod
    def without_verbs(mentions: list[Mention], prose: str, inventory: Inventory) -> list[Mention]:
        return [
            each
            for each in mentions
            if not is_unlisted_verb(prose, each.span, each.word, inventory[each.word])
        ]


def _content(words: list[Word], mentions: list[Mention], stop_frequency: float) -> list[Word]:
    if mentions:
        words = words.copy()
        for mention in reversed(mentions):
            del words[mention.start : mention.stop]
    return [word for word in words if word.frequency <= stop_frequency]


def _check_size(count: int) -> None:
    if count > limits.TURN_WORDS:
        raise ScainError(
            f"a turn has {count:,} different words, over the limit of {limits.TURN_WORDS:,}; "
            "split it into several"
        )
