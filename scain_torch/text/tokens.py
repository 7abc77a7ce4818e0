"""Checking what was given as a turn, and splitting it into words."""

from __future__ import annotations

import re
from collections.abc import Container, Sequence

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.errors import ScainError, quoted
from scain_torch.inventory import Inventory
from scain_torch.text.prose import prose
from scain_torch.vectors.language import Language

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
    return words_of(readable(text), language)


def words_of(text: Text, language: Language) -> list[str]:
    return language.split(text) if isinstance(text, str) else language.adopt(text)
