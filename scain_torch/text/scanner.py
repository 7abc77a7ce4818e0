"""Splitting thousands of plain texts into the vocabulary's rows at once, in array operations.

It gives what `prose`, `Language.split` and `Vocabulary.look_up` do, with no object for each word.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.text.vocabulary import Vocabulary

Array = NDArray[Any]

_FOREIGN = re.compile("[^\x00-\x7fÀ-ÿ£°–—“”‘]").search
_LETTER, _DIGIT, _QUOTE, _MARK = 1, 2, 4, 8
_KINDS = bytes(
    _LETTER * each.isalpha() + _DIGIT * each.isdigit() + _QUOTE * (each == "'") + _MARK * is_mark
    for each, is_mark in ((chr(code), chr(code) in ".(/+`@\\#\x1b_$&:-") for code in range(256))
)
_KEY_BYTES = 16
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)
_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)
_SLOT_BITS = 18


class Scan(NamedTuple):
    """Of N texts, with their K words end to end."""

    is_plain: Array
    """[N]: False for a text that may hold a link, code or a sign. It is to be read by itself."""
    edges: Array
    """[N + 1]: where each text's words start."""
    rows: Array
    starts: Array
    """[K]: each word's first character, in its text."""


def is_scannable(text: str) -> bool:
    """Each character is a byte of Latin-1 or a mark, and keeps its place when it is folded."""
    return text.isascii() or not _FOREIGN(text)


class Scanner:
    """It finds most words by a 64-bit hash of their letters, in a table of the latest."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._made_for = vocabulary, vocabulary.words
        self._keys = np.zeros(2**_SLOT_BITS, np.uint64)
        self._rows = np.zeros(2**_SLOT_BITS, np.int32)

    def scan(self, texts: Sequence[str]) -> Scan:
        """Each text `is_scannable`."""
        joined = " ".join(["", *texts, " " * _KEY_BYTES]).lower()
        data = joined.encode("latin-1", "replace")
        kinds = np.frombuffer(data.translate(_KINDS), np.uint8)
        offsets = np.cumsum([1, *[len(text) + 1 for text in texts]])

        inside = (kinds & (_LETTER | _DIGIT)) != 0
        quotes, marks = (np.flatnonzero(kinds == kind) for kind in (_QUOTE, _MARK))
        inside[quotes] = inside[quotes - 1] & inside[quotes + 1]
        is_plain = np.ones(len(texts), np.bool_)
        is_plain[offsets.searchsorted(marks[_may_be_code(data, kinds, marks)], "right") - 1] = False

        starts, stops = (np.flatnonzero(inside[1:] != inside[:-1]) + 1).reshape(-1, 2).T
        edges = starts.searchsorted(offsets)
        rows = self._look_up(joined, data, starts, stops)
        return Scan(is_plain, edges, rows, starts - offsets[:-1].repeat(np.diff(edges)))

    def _look_up(self, joined: str, data: bytes, starts: Array, stops: Array) -> Array:
        if self._made_for is not self._vocabulary.words:
            self._made_for = self._vocabulary.words
            self._keys.fill(0)
        eights: Array = np.ndarray((len(data) - 7,), "<u8", data, strides=(1,))
        sizes = stops - starts
        keys = (eights[starts] & _MASKS[np.minimum(sizes, 8)]) * _MIXERS[0]
        long = np.flatnonzero(sizes > 8)
        tails = (eights[starts[long] + 8] & _MASKS[np.minimum(sizes[long] - 8, 8)]) * _MIXERS[1]
        keys[long] ^= tails ^ (tails >> np.uint64(29))
        for at in long[sizes[long] > _KEY_BYTES].tolist():
            keys[at] = hash(joined[starts[at] : stops[at]]) % 2**64
        slots = (keys >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        rows = self._rows[slots].astype(np.int64)
        missed = np.flatnonzero(self._keys[slots] != keys)
        _, firsts, same = np.unique(keys[missed], return_index=True, return_inverse=True)
        new = missed[firsts]
        places = zip(starts[new].tolist(), stops[new].tolist(), strict=True)
        (words,) = self._vocabulary.look_up([[joined[start:stop] for start, stop in places]])
        rows[missed] = np.array([word.row for word in words], np.int64)[same]
        # Of two words that want one slot, either may get it, but with its own row.
        self._keys[slots[new]] = keys[new]
        won = new[self._keys[slots[new]] == keys[new]]
        self._rows[slots[won]] = rows[won]
        return rows


def _may_be_code(data: bytes, kinds: Array, marks: Array) -> Array:
    """At each of the `marks`. It is true wherever `prose` or `split` may act on one."""
    mark, after = (np.frombuffer(data, np.uint8)[marks + step] for step in (0, 1))
    is_code = np.ones(len(marks), np.bool_)
    before, word_follows = kinds[marks - 1] & (_LETTER | _DIGIT), (kinds[marks + 1] & _LETTER) > 0
    for each, is_odd in (
        (".", word_follows),
        ("(", after == ord(")")),
        ("+", after == ord("+")),
        ("/", (before == 0) ^ (after == ord(" ")) | (before > 0) & (kinds[marks + 1] == 0)),
        ("$", word_follows),
        ("&", word_follows | (after == ord("#"))),
        (":", (after != ord(" ")) & ((before != _DIGIT) | (after == ord(":")))),
        ("-", (after == ord("-")) & (kinds[marks + 2] == _LETTER)),
    ):
        is_code &= (mark != ord(each)) | is_odd
    return is_code
