"""Reading a turn: its words, and its mentions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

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
    words: list[Word]
    content: list[Word]
    """Those that are neither too common nor in a mention."""
    mentions: list[Mention]
    only: str | None = None
    """The one word that was looked for, if it was not all."""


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
            mentions, others = self.finder.find(prose, words, only), words
            if not isinstance(text, str):
                text, prose = language.joined(text), language.joined(prose)
            assert isinstance(prose, str)
            if mentions:
                if only is None:
                    mentions = [
                        each
                        for each in mentions
                        if not is_unlisted_verb(prose, each.span, each.word, inventory[each.word])
                    ]
                others = words.copy()
                for mention in reversed(mentions):
                    del others[mention.start : mention.stop]
            content = [word for word in others if word.frequency <= common]
            if len(content) > limits.TURN_WORDS:
                _check_size(content)
            readings.append(Reading(text, prose, words, content, mentions, only))
        return readings


def _check_size(words: list[Word]) -> None:
    if (count := len(set(words))) > limits.TURN_WORDS:
        raise ScainError(
            f"a turn has {count:,} different words, over the limit of {limits.TURN_WORDS:,}; "
            "split it into several"
        )
