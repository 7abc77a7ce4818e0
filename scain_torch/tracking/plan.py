"""Everything about a batch of turns that can be worked out before the filter runs."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from numpy.typing import NDArray

from scain_torch import limits
from scain_torch.conversation import Utterance
from scain_torch.errors import quoted
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.state import UNDECIDED, Turn
from scain_torch.inventory import NEW
from scain_torch.text.mentions import Mention, MentionFinder
from scain_torch.text.tokens import DROPPED, NO_WORD, Tokens, first_occurrences, read_words
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.tracking.progress import Progress, find_sense, find_word, located
from scain_torch.tracking.words import Shape, Word, Words, shape_of

Request = tuple[Progress, Sequence[Utterance]]

_WORDS_AT_ONCE = 4096


@dataclass(slots=True)
class Stretch:
    """Consecutive turns of one conversation that track the same words."""

    start: int
    words: list[Word]
    """By slot."""
    opened: list[int] = field(default_factory=list)
    """The slots whose word is new at `start`."""
    crowded_out: dict[Word, str | None] = field(default_factory=dict)
    """Words mentioned at `start`, when every slot was taken by another word of that turn,
    with any sense stated for them."""
    stop: int = 0
    shape: Shape = (0, 0, 0)


class Plan:
    """Turns are numbered end to end, over all the requests."""

    def __init__(
        self,
        requests: Sequence[Request],
        finder: MentionFinder,
        words: Words,
        vocabulary: Vocabulary,
        config: ModelConfig,
    ) -> None:
        self._words, self._vocabulary, self._limit = words, vocabulary, config.active_words
        self._turns = [utterance for _, utterances in requests for utterance in utterances]
        rows, lengths = read_words([turn.text for turn in self._turns], vocabulary)
        only = [progress.only for progress, utterances in requests for _ in utterances]
        self._mentions: dict[int, list[Mention]] = defaultdict(list)
        for mention in finder.find(rows, lengths.cumsum(), only, vocabulary):
            self._mentions[mention.text].append(mention)
        self.own = np.fromiter((turn.own for turn in self._turns), np.bool_, len(self._turns))
        self._said: list[tuple[int, int]] = []
        self._spans: list[tuple[int, int]] = []
        self._stated: list[tuple[int, int, int]] = []

        self.starts = [0]
        self.stretches: list[list[Stretch]] = []
        self.slots: list[dict[str, int]] = []
        """Each conversation's `Progress.slots` after its last turn."""
        for progress, utterances in requests:
            self.starts.append(self.starts[-1] + len(utterances))
            self._follow(progress, self.starts[-2], self.starts[-1])

        mention_of = np.full(len(rows), NO_WORD)
        if self._spans:
            places, slots = zip(*self._spans, strict=True)
            mention_of[list(places)] = slots
        self.tokens = Tokens(rows, lengths, mention_of, vocabulary, config)
        self._check_lengths(requests)
        self._mark_mentions()
        self._lexical: dict[Shape, NDArray[np.floating]] = {}

    def numbers(self) -> int:
        """About how many numbers the lexical ratios and the conversations' states will hold."""
        total = 0
        for stretches in filter(None, self.stretches):
            total += sum(self._token_count(s) * s.shape[1] * s.shape[2] for s in stretches)
            _, words, senses = stretches[-1].shape
            total += words * senses * self._vocabulary.dimensions // 2
        return total

    def look_up_words(self) -> None:
        """Each word's lexical ratios under each tracked word: once for a pair, however often."""
        sizes: dict[Shape, int] = defaultdict(int)
        self._shift = np.zeros(len(self._turns), np.int64)
        uses: dict[Word, dict[tuple[Shape, int], list[tuple[int, int, int]]]] = {}
        for stretches in self.stretches:
            for stretch in stretches:
                first, count = int(self.tokens.starts[stretch.start]), self._token_count(stretch)
                shift = sizes[stretch.shape] - first
                sizes[stretch.shape] += count
                self._shift[stretch.start : stretch.stop] = shift
                for slot, word in enumerate(stretch.words):
                    by_place = uses.setdefault(word, {})
                    by_place.setdefault((stretch.shape, slot), []).append((first, count, shift))
        dtype = self._vocabulary.metric.numpy().dtype
        for shape, size in sizes.items():
            self._lexical[shape] = np.zeros((size + 1, *shape[1:]), dtype)
        for word, by_place in uses.items():
            self._look_up(word, {key: _expand(ranges) for key, ranges in by_place.items()})

    def turn(self, turns: NDArray[np.int64], shape: Shape) -> Turn:
        places, words = self.tokens.places(turns), shape[1]
        turn = self.tokens.turn(places, self.own[turns], self.mentioned[turns, :words])
        if self._lexical:
            index = np.where(places < 0, -1, places + self._shift[turns, None])
            turn.lexical = torch.from_numpy(self._lexical[shape].take(index, 0))
        if self._stated:
            turn.stated = torch.from_numpy(self.stated[turns, :words])
        return turn

    def _follow(self, progress: Progress, start: int, stop: int) -> None:
        """Give the words that one conversation mentions their slots, turn by turn."""
        inventory, only, slots = progress.inventory, progress.only, dict(progress.slots)
        stretches = [
            Stretch(start, [self._words.get(inventory, name) for name in progress.words()])
        ]
        if only is not None and not slots and start < stop:
            self._open({only: None}, start, progress, slots, stretches)
        for turn in range(start, stop):
            mentions, stated = self._mentions.get(turn), self._turns[turn].stated
            if not (mentions or stated):
                continue
            told = _resolve(stated, progress) if stated else {}
            if only is None:
                said = dict.fromkeys([*told, *(mention.word for mention in mentions or ())])
                self._open(said | told, turn, progress, slots, stretches)
            for _, word, first, last in mentions or ():
                if (slot := slots.get(word)) is not None:
                    self._said.append((turn, slot))
                    # With one word tracked, there is no other word for it to be evidence about.
                    role = slot if only is None else DROPPED
                    self._spans += [(place, role) for place in range(first, last)]
            for word, sense in told.items():
                if word in slots:
                    self._stated.append((turn, slots[word], [NEW, *inventory[word]].index(sense)))
        shape = shape_of(progress.batch)
        for stretch, end in zip(stretches, [*(s.start for s in stretches[1:]), stop], strict=True):
            shape = self._words.shape([len(word.senses) for word in stretch.words], shape)
            stretch.stop, stretch.shape = end, shape
        self.stretches.append(stretches if start < stop else [])
        self.slots.append(slots)

    def _open(
        self,
        named: Mapping[str, str | None],
        turn: int,
        progress: Progress,
        slots: dict[str, int],
        stretches: list[Stretch],
    ) -> None:
        for name in named:
            if name in slots:
                slots[name] = slots.pop(name)
        for name in [name for name in named if name not in slots]:
            if stretches[-1].start < turn:
                stretches.append(Stretch(turn, list(stretches[-1].words)))
            stretch, word = stretches[-1], self._words.get(progress.inventory, name)
            if len(slots) < self._limit:
                slots[name] = len(slots)
                stretch.words.append(word)
            elif (stalest := next(iter(slots))) not in named:
                slots[name] = slots.pop(stalest)
                stretch.words[slots[name]] = word
            else:
                stretch.crowded_out[word] = named[name]
                continue
            stretch.opened.append(slots[name])

    def _mark_mentions(self) -> None:
        shape = (len(self._turns), max((s[-1].shape[1] for s in self.stretches if s), default=1))
        self.mentioned = np.zeros(shape, np.bool_)
        if self._said:
            self.mentioned[tuple(np.array(self._said).T)] = True
        self.stated = np.full(shape if self._stated else (0, 0), UNDECIDED)
        for turn, slot, sense in self._stated:
            self.stated[turn, slot] = sense

    def _check_lengths(self, requests: Sequence[Request]) -> None:
        if self.tokens.counts.max(initial=0) > limits.TURN_WORDS:
            turn = int(self.tokens.counts.argmax())
            progress = requests[bisect_right(self.starts, turn) - 1][0]
            raise located(
                progress.origin,
                f"a turn has {self.tokens.counts[turn]:,} different words, over the limit of "
                f"{limits.TURN_WORDS:,}; split it into several",
            )

    def _token_count(self, stretch: Stretch) -> int:
        return int(self.tokens.ends[stretch.stop - 1] - self.tokens.starts[stretch.start])

    def _look_up(
        self, word: Word, uses: dict[tuple[Shape, int], tuple[NDArray[np.int64], NDArray[np.int64]]]
    ) -> None:
        assert word.lexical is not None
        heard = np.concatenate([self.tokens.rows[places] for places, _ in uses.values()])
        # In the order heard: a product's last bits depend on the order of its rows, and row
        # numbers depend on what the process has read before.
        rows = heard[first_occurrences(heard)[0]]
        if not len(rows):
            return
        blocks = (rows[at : at + _WORDS_AT_ONCE] for at in range(0, len(rows), _WORDS_AT_ONCE))
        ratios = np.concatenate([word.lexical.ratios(block) for block in blocks])
        position = np.empty(rows.max() + 1, np.int64)
        position[rows] = np.arange(len(rows))
        for (shape, slot), (places, targets) in uses.items():
            found = ratios.take(position[self.tokens.rows[places]], 0)
            self._lexical[shape][targets, slot, 1 : 1 + len(word.senses)] = found


def _resolve(stated: object, progress: Progress) -> dict[str, str]:
    if not hasattr(stated, "items"):
        raise located(progress.origin, f'stated is {quoted(stated)}; give {{"word": "sense"}}')
    told = {}
    for name, sense in stated.items():
        word = find_word(progress.inventory, name, progress.origin)
        if progress.only not in (None, word):
            raise located(
                progress.origin,
                f"a sense is stated for {quoted(word)}, "
                f"but only {quoted(progress.only)} is tracked",
            )
        told[word] = find_sense(progress.inventory, word, sense, progress.origin)
    return told


def _expand(ranges: list[tuple[int, int, int]]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Every place in the ranges (first, count, shift), and the same places shifted."""
    if len(ranges) == 1:
        first, count, shift = ranges[0]
        return np.arange(first, first + count), np.arange(first + shift, first + shift + count)
    firsts, counts, shifts = np.array(ranges).T
    places = np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)
    return places, places + np.repeat(shifts, counts)
