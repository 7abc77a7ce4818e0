"""Settings of the Wikipedia and WordNet builders."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from scain_torch import limits
from scain_torch.errors import ScainError, quoted

PARTS_OF_SPEECH = ("noun", "verb", "adjective", "adverb")


@dataclass(frozen=True)
class WikipediaConfig:
    words: int = 100
    """Disambiguation pages to draw at random."""
    seed: int = 0
    language: str = "auto"
    """A code such as `en` or `ja`; `auto` reads it from the dump."""
    min_senses: int = 2
    """Usable articles that a word needs."""
    max_senses: int = 20
    """Senses kept for a word, in the order of its page."""
    examples: int = 30
    """Most sentences that describe a sense in the inventory."""
    episodes: int = 1
    """Episodes for each sense and split. Several are shuffles of the same share of sentences."""
    min_turns: int = 3
    max_turns: int = 30
    corpus: bool = True
    """Write corpus.txt, which is most of the work on a full dump."""

    def __post_init__(self) -> None:
        _check_range("wikipedia.words", self.words, 1, limits.INVENTORY_WORDS)
        _check_range("wikipedia.min_senses", self.min_senses, 1, limits.SENSES_PER_WORD)
        _check_range(
            "wikipedia.max_senses", self.max_senses, self.min_senses, limits.SENSES_PER_WORD
        )
        _check_range("wikipedia.examples", self.examples, 1, limits.EXAMPLES_PER_SENSE)
        _check_range("wikipedia.episodes", self.episodes, 1, 1000)
        _check_range("wikipedia.max_turns", self.max_turns, 1, 100_000)
        _check_range("wikipedia.min_turns", self.min_turns, 1, 100_000)


@dataclass(frozen=True)
class WordNetConfig:
    words: tuple[str, ...] = ()
    """Empty means every word that has at least two senses."""
    parts_of_speech: tuple[str, ...] = PARTS_OF_SPEECH
    max_senses: int = 12
    """Senses kept for a word: the most frequent, whatever their part of speech."""
    proper_nouns: bool = True
    """Keep particular people and places, such as Stephen Crane for "crane"."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "words", _as_tuple(self.words))
        object.__setattr__(self, "parts_of_speech", _as_tuple(self.parts_of_speech))
        _check_range("wordnet.max_senses", self.max_senses, 1, limits.SENSES_PER_WORD)
        for part in self.parts_of_speech or ("",):
            if part not in PARTS_OF_SPEECH:
                raise ScainError(
                    f"wordnet.parts_of_speech: {quoted(part)} is not a part of speech; "
                    f"choose from {', '.join(PARTS_OF_SPEECH)}"
                )


def _check_range(name: str, value: int, lowest: int, highest: int) -> None:
    if type(value) is not int or not lowest <= value <= highest:
        raise ScainError(
            f"{name} is {quoted(value)}; give a whole number from {lowest} to {highest:,}"
        )


def _as_tuple(values: object) -> tuple[str, ...]:
    """A command line gives a list, a lone word, or numbers such as 1000 for words."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (str(values),)
    return tuple(map(str, values))
