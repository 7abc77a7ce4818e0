"""Telling from the script of an inventory or a text which vectors it needs."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice

from scain_torch.inventory import Inventory
from scain_torch.text.languages import glossary_language
from scain_torch.vectors.config import VectorsConfig

_KANA = re.compile("[ぁ-ヺ]")
_BEYOND_LATIN = re.compile("[\u0370-\u1dff\u2c00-\U0010ffff]")
_SAMPLED_WORDS = 50
_SAMPLED_LETTERS = 60
_FEWEST_LETTERS = 8
_COVERED_SHARE = 0.01
_JAPANESE = ("HIRAGANA", "KATAKANA")


def suited_to(inventory: Inventory, config: VectorsConfig, warns: bool = True) -> VectorsConfig:
    """Settle "auto", and warn of English vectors for a glossary in another language."""
    if config.kind == "auto":
        config = replace(config, kind="japanese" if _is_japanese(inventory) else "english")
    if warns and config.kind == "english":
        if _is_japanese(inventory):
            cause = "the inventory is Japanese but the vectors are English; pass vectors=japanese"
            warnings.warn(f"{cause} or model=neural_multilingual", stacklevel=2)
        elif (code := glossary_language(inventory)) != "en":
            cause = (
                f"the glossary seems to be in another language ({code}) than the model's English"
            )
            warnings.warn(f"{cause}; pass model=neural_multilingual", stacklevel=2)
    return config


def _is_japanese(inventory: Inventory) -> bool:
    senses = (
        sense for word in islice(inventory, _SAMPLED_WORDS) for sense in inventory[word].values()
    )
    texts = [sense.gloss + "".join(sense.examples[:3]) for sense in senses]
    return 2 * sum(bool(_KANA.search(text)) for text in texts) > len(texts)


class ScriptWatch:
    """Warns once of a turn that is mostly in a script which the vectors' common words lack."""

    def __init__(self, common: list[str]) -> None:
        self._common, self._warned = common, False

    def check(self, texts: Iterable[str]) -> None:
        for sample in () if self._warned else texts:
            if sample.isascii() or not (self._common and _BEYOND_LATIN.search(sample)):
                continue
            scripts = list(filter(None, map(_script, sample[:_SAMPLED_LETTERS])))
            foreign = [script for script in scripts if script not in self._covered]
            if len(foreign) >= max(_FEWEST_LETTERS, len(scripts) / 2):
                self._warned = True
                return warnings.warn(_advice(foreign), stacklevel=2)

    @cached_property
    def _covered(self) -> set[str]:
        counts = Counter(_script(word[0]) for word in self._common if word)
        least = _COVERED_SHARE * counts.total()
        return {script for script, count in counts.items() if count >= least} | {"LATIN"}


@lru_cache(2**13)
def _script(letter: str) -> str:
    plain = unicodedata.normalize("NFKC", letter)[0]
    return re.split("[ -]", unicodedata.name(plain, ""))[0] if plain.isalpha() else ""


def _advice(scripts: list[str]) -> str:
    if any(script in _JAPANESE for script in scripts):
        return "some text is Japanese, which these vectors do not cover; pass vectors=japanese"
    name = Counter(scripts).most_common(1)[0][0].replace("CJK", "Chinese").title()
    return (
        f"some text is in {name} script, which these vectors do not cover; pass vectors=FILE with "
        "fastText, word2vec or GloVe vectors of its language, and vectors.language=CODE"
    )
