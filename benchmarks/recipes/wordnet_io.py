"""WordNet 3.0's sense keys and glosses, from Debian's wordnet-base and wordnet-sense-index."""

from __future__ import annotations

import os
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scain_torch.errors import ScainError

PARTS = {"1": "noun", "2": "verb", "3": "adj", "4": "adv", "5": "adj"}


class Sense(NamedTuple):
    gloss: str
    rank: int


def lines(name: str) -> list[str]:
    path = Path(os.environ.get("WNSEARCHDIR", "/usr/share/wordnet"), name)
    if not path.exists():
        raise ScainError(f"{path}: no such file; install WordNet 3.0, or set WNSEARCHDIR to it")
    return path.read_text().splitlines()


@cache
def senses() -> dict[str, Sense]:
    """Sense key -> its definition, without the examples, and its rank among the word's senses."""
    glosses = {
        (part, line[:8]): line.partition(" | ")[2].partition('; "')[0].strip()
        for part in set(PARTS.values())
        for line in lines(f"data.{part}")
    }
    rows = map(str.split, lines("index.sense"))
    return {
        key: Sense(glosses[PARTS[key.partition("%")[2][0]], at], int(rank))
        for key, at, rank, _ in rows
    }


def lemma(key: str) -> str:
    return key.partition("%")[0].replace("_", " ")


@cache
def inventory() -> dict[str, dict[str, str]]:
    """Word -> sense key -> definition, for all parts of speech."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for key, sense in senses().items():
        found[lemma(key)][key] = sense.gloss
    return found
