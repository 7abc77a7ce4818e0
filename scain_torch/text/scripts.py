"""Telling from an inventory which of the shipped vectors it needs."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from itertools import islice

from scain_torch.inventory import Inventory
from scain_torch.vectors.config import VectorsConfig

_KANA = re.compile("[ぁ-ヺ]")
_SAMPLED_WORDS = 50


def suited_to(inventory: Inventory, config: VectorsConfig) -> VectorsConfig:
    """Settle "auto", and warn of English vectors for Japanese."""
    if config.kind == "auto":
        return replace(config, kind="japanese" if _is_japanese(inventory) else "english")
    if config.kind == "english" and _is_japanese(inventory):
        cause = "the inventory is Japanese but the vectors are English; pass vectors=japanese"
        warnings.warn(cause, stacklevel=2)
    return config


def _is_japanese(inventory: Inventory) -> bool:
    senses = (
        sense for word in islice(inventory, _SAMPLED_WORDS) for sense in inventory[word].values()
    )
    texts = [sense.gloss + "".join(sense.examples[:3]) for sense in senses]
    return 2 * sum(bool(_KANA.search(text)) for text in texts) > len(texts)
