"""Sense names that an inventory can tell apart."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, count

from scain_torch.spelling import fold


def unused_name(candidates: Sequence[str], used: Iterable[str]) -> str:
    """The first candidate that is free whatever its case, or else the first with a number."""
    taken = set(map(fold, used))
    numbered = (f"{candidates[0]} {number}" for number in count(2))
    return next(name for name in chain(candidates, numbered) if fold(name) not in taken)
