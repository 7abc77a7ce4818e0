"""Telling which language a glossary is in, by how common its words are in each."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from itertools import islice

import wordfreq

from scain_torch.inventory import Inventory

_WORDS = 30
_TOKENS = 200
_RAREST = 1e-7
_PLAINLY = 1.5
"""How much likelier, in nats a word, another language must be than English."""
_FEWEST_TOKENS = 3
_UNSPACED = {"ja": re.compile("[ぁ-ヺ]"), "zh": re.compile("[一-鿿]"), "th": re.compile("[ก-๛]")}


def glossary_language(inventory: Inventory) -> str:
    """A language's code, which is "en" unless it is plainly another."""
    texts = [
        sense.gloss or "".join(sense.examples[:1]) or name
        for word in islice(inventory, _WORDS)
        for name, sense in islice(inventory[word].items(), 4)
    ]
    return _language(" ".join(text[:200] for text in texts))


@lru_cache(64)
def _language(text: str) -> str:
    for code, script in _UNSPACED.items():
        if 8 * len(script.findall(text)) > len(text):
            return code
    tokens = re.findall(r"[^\W\d_]{2,}", text.casefold())[:_TOKENS]
    if len(tokens) < _FEWEST_TOKENS:
        return "en"

    def likelihood(code: str) -> float:
        frequency = wordfreq.get_frequency_dict(code, "small")
        return sum(math.log(frequency.get(token, _RAREST)) for token in tokens) / len(tokens)

    english = wordfreq.get_frequency_dict("en", "small")
    # Most glossaries need no other language's list.
    if sum(token in english for token in tokens) > 0.85 * len(tokens):
        return "en"
    best = max(sorted(wordfreq.available_languages("small")), key=likelihood)
    return best if likelihood(best) > likelihood("en") + _PLAINLY else "en"
