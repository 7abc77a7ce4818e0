"""Reading many turns at once. Those that are not plain are left to the `Reader`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scain_torch import limits
from scain_torch.conversation import Text
from scain_torch.inventory import Inventory
from scain_torch.text.mentions import Mention
from scain_torch.text.reader import Reader, Reading
from scain_torch.text.scanner import Array, Scan, Scanner, is_scannable

_CONTENT, _OPENING = 1, 2
_LONGEST = 2 * limits.TURN_WORDS
"""No text of so few characters is over a limit."""


class BulkReader:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._scanner = reader, Scanner(reader.vocabulary)
        self._words, self._roles = reader.vocabulary.words, np.zeros(1, np.uint8)

    def read(
        self, talk: Sequence[tuple[Sequence[Text], Inventory, str | None]]
    ) -> list[Reading | None]:
        """The readings of these conversations' texts, end to end, as `Reader.read` gives them."""
        texts = [
            text if type(text) is str and len(text) < _LONGEST and is_scannable(text) else "@"
            for some, *_ in talk
            for text in some
        ]
        asked = [each for each in talk for _ in each[0]]
        scan = self._scanner.scan(texts)
        roles, sizes = self._roles_by_row()[scan.rows], np.diff(scan.edges)
        turns = np.arange(len(texts)).repeat(sizes)
        is_content = (roles & _CONTENT) != 0
        opening = np.flatnonzero(((roles & _OPENING) != 0) & scan.is_plain[turns])
        mentions = self._mentions(texts, asked, scan, opening, turns[opening])
        edges = scan.edges.tolist()
        is_content[
            [
                edges[turn] + place
                for turn, found in mentions.items()
                for mention in found
                for place in range(mention.start, mention.stop)
            ]
        ] = False
        rows, turns = scan.rows[is_content], turns[is_content]
        firsts = _firsts(turns * len(self._words) + rows)
        heard, ends = rows[firsts], turns[firsts].searchsorted(range(len(texts) + 1)).tolist()
        rows, words, common = scan.rows, self._words, self._reader.stop_frequency
        return [
            Reading(
                text, text, mentions.get(n) or [], heard[ends[n] : ends[n + 1]], asked[n][2],
                common, (words, rows, edges[n], edges[n + 1]),
            )
            if is_plain
            else None
            for n, (text, is_plain) in enumerate(zip(texts, scan.is_plain.tolist(), strict=True))
        ]  # fmt: skip

    def _roles_by_row(self) -> Array:
        reader, words = self._reader, self._reader.vocabulary.words
        if words is not self._words:
            self._words, self._roles = words, np.zeros(1, np.uint8)
        common, opens = reader.stop_frequency, reader.finder.may_open
        new = [
            _CONTENT * (word.frequency <= common) + _OPENING * opens(word)
            for word in words[len(self._roles) :]
        ]
        self._roles = np.concatenate([self._roles, np.array(new, np.uint8)])
        return self._roles

    def _mentions(
        self,
        texts: list[str],
        asked: list[tuple[Sequence[Text], Inventory, str | None]],
        scan: Scan,
        opening: Array,
        turns: Array,
    ) -> dict[int, list[Mention]]:
        """By turn, from the places of the words that may be `opening` a term."""
        reader, words = self._reader, self._words
        found: dict[int, list[Mention]] = {}
        unusual, rows = set[int](), scan.rows[opening]
        sole = {row: reader.finder.sole_term(words[row]) for row in set(rows.tolist())}
        columns = turns, rows, opening - scan.edges[turns], scan.starts[opening]
        for turn, row, place, start in zip(*(each.tolist() for each in columns), strict=True):
            if (word := sole[row]) is None or texts[turn][start - 1 : start] == ".":
                unusual.add(turn)
            elif asked[turn][2] in (None, word):
                mention = Mention(word, place, place + 1, (start, start + len(words[row].text)))
                found.setdefault(turn, []).append(mention)
        for turn in unusual:
            said = [words[row] for row in scan.rows[slice(*scan.edges[turn : turn + 2])].tolist()]
            found[turn] = reader.finder.find(texts[turn], said, asked[turn][2])
        for turn, mentions in found.items():
            if asked[turn][2] is None:
                found[turn] = reader.without_verbs(mentions, texts[turn], asked[turn][1])
        return found


def _firsts(keys: Array) -> Array:
    """Where each value first stands, in order. `np.unique` needs a slower, stable sort."""
    bits = len(keys).bit_length()
    ordered = np.sort(keys << bits | np.arange(len(keys)))
    is_first = np.ones(len(keys), np.bool_)
    is_first[1:] = (ordered[1:] >> bits) != (ordered[:-1] >> bits)
    return np.sort(ordered[is_first] & (2**bits - 1))
