"""Many turns' words as flat arrays, and any runs of those turns as padded rows."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.errors import ScainError, quoted
from scain_torch.filter.lexicon import PADDING
from scain_torch.filter.state import Role
from scain_torch.inventory import Inventory
from scain_torch.text.prose import prose
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.language import Language

NO_WORD = -1
DROPPED = -2
_FEW = 64

_SENTENCE = re.compile(r"(?:\s(?:[a-z]{3,}\.|\S*[!?])|[ぁ-ん]\w*[。！？])\s*$")
_UNSPACED_PHRASE = re.compile(r"\w{2}[はがをにで]\w{5}")


def check_not_sentences(tokens: Sequence[object], inventory: Inventory) -> None:
    """Refuse turns passed as one turn's words. Terms and names, like "sea bass", are words."""
    texts = [token[-200:] for token in tokens if isinstance(token, str)]
    phrases = [text for text in texts if _is_phrase(text) and not inventory.find(text)]
    for text in phrases:
        hides_a_word = any(map(inventory.find, text.split()))
        if 2 * len(phrases) > len(texts) or hides_a_word or _SENTENCE.search(text):
            raise ScainError(
                f"a list is one turn's words, but {quoted(text)} is a sentence; "
                "pass each turn by itself, or whole conversations to scain_torch.track"
            )


def _is_phrase(text: str) -> bool:
    words = text.split()
    is_name = len(words) > 1 and words[0][0].isupper() and words[-1].istitle()
    long = (len(words) > 2 and not is_name) or _UNSPACED_PHRASE.search(text)
    return bool(long or _SENTENCE.search(text))


def readable(text: Text, terms: Container[str] = ()) -> Text:
    """A turn's `prose`, once its type and size are checked."""
    if isinstance(text, str):
        size = len(text)
    elif isinstance(text, tuple | list) and all(isinstance(token, str) for token in text):
        size = sum(map(len, text))
    else:
        raise ScainError(f"a turn is {quoted(repr(text))}; pass text, or a list of words as text")
    if size > limits.TURN_CHARACTERS:
        raise ScainError(
            f"a turn has {size:,} characters, over the limit of {limits.TURN_CHARACTERS:,}; "
            "split it into several"
        )
    return prose(text, terms) if isinstance(text, str) else tuple([prose(t, terms) for t in text])


def split_text(text: Text, language: Language) -> list[str]:
    return _words(readable(text), language)


def _words(text: Text, language: Language) -> list[str]:
    return language.split(text) if isinstance(text, str) else language.adopt(text)


def read_words(
    texts: Sequence[Text], vocabulary: Vocabulary
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The vocabulary rows of `readable` texts' words, end to end, and how many each text has."""
    words = [_words(text, vocabulary.language) for text in texts]
    lengths = np.fromiter(map(len, words), np.int64, len(words))
    return vocabulary.rows(chain.from_iterable(words)), lengths


def first_occurrences(values: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each distinct value first stands, in order, and how often it occurs."""
    if len(values) < _FEW and len(set(values.tolist())) == len(values):
        return np.arange(len(values)), np.ones(len(values), np.int64)
    order = values.argsort(kind="stable")
    ranked, opens = values[order], np.ones(len(values) + 1, np.bool_)
    np.not_equal(ranked[1:], ranked[:-1], out=opens[1:-1])
    (edges,) = opens.nonzero()
    repeats = np.zeros(len(values), np.int64)
    repeats[order[edges[:-1]]] = edges[1:] - edges[:-1]
    (first,) = repeats.nonzero()
    return first, repeats[first]


class Tokens:
    """Each turn's distinct content words, in the order first said. The last entry is padding."""

    def __init__(
        self,
        rows: NDArray[np.int64],
        lengths: NDArray[np.int64],
        mention_of: NDArray[np.int64],
        vocabulary: Vocabulary,
        role: NDArray[np.int64] | None,
        stop_frequency: float,
    ) -> None:
        """`mention_of` gives each word its slot, `NO_WORD`, or `DROPPED` to leave it out."""
        ends = lengths.cumsum()
        (kept,) = (
            (vocabulary.frequency[rows] <= stop_frequency) & (mention_of != DROPPED)
        ).nonzero()
        turn = ends.searchsorted(kept, "right")
        columns = np.empty((6, len(kept) + 1), np.int64)
        columns[:, -1] = PADDING, NO_WORD, Role.PLAIN, 0, 0, 0
        words = columns[:, :-1]
        words[0], words[1], words[2] = (
            rows[kept],
            mention_of[kept],
            0 if role is None else role[kept],
        )
        words[3], words[4] = turn, kept - (ends - lengths)[turn]
        identity = (turn * len(vocabulary.words) + words[0]) * 2 + (words[1] >= 0)
        first, repeats = first_occurrences(
            identity if role is None else identity * len(Role) + words[2]
        )
        words[5][first] = repeats
        self.columns = columns.take(np.concatenate([first, [-1]]), 1)
        """Each word's row, `mention_of`, role, turn, place in its turn, and repeats."""
        self.rows = self.columns[0]
        self.edges = turn[first].searchsorted(np.arange(len(lengths) + 1))
        """Where each turn's words start, and where the last one's end."""


def padded_ranges(starts: Sequence[int], stops: Sequence[int]) -> NDArray[np.int64]:
    """A row for each range, filled up with -1. There is at least one column."""
    if len(starts) == 1 and starts[0] < stops[0]:
        return np.arange(starts[0], stops[0])[None]
    first, last = np.array([starts, stops])[..., None]
    places = first + np.arange((last - first).max(initial=1))
    return np.where(places < last, places, -1)
