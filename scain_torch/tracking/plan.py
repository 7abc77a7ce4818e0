"""Which word has which slot at each turn, and where conversations are cut into stretches."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from scain_torch import limits
from scain_torch.conversation import Utterance
from scain_torch.errors import located, quoted
from scain_torch.inventory import NEW, find_sense, find_word
from scain_torch.text.draft import Draft
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.script import Passage, Script
from scain_torch.text.senses import Senses, Word
from scain_torch.tracking.progress import Progress

Request = tuple[Progress, Sequence[Utterance]]


@dataclass(slots=True)
class Stretch(Passage):
    """Turns of one conversation that go through the filter in one pass.

    A word may take a free slot at any of them, but another word's only at the first.
    """

    crowded_out: dict[Word, str | None] = field(default_factory=dict)
    """Words mentioned at `start`, when every slot was taken by another word of that turn,
    with any sense stated for them."""
    last: bool = True


class Plan:
    """Turns are numbered end to end, over all the requests."""

    def __init__(
        self, requests: Sequence[Request], finder: MentionFinder, senses: Senses, span: int
    ) -> None:
        self._senses, self._span = senses, span
        self._draft = draft_of(requests, finder, senses)
        self.stretches: list[list[Stretch]] = []
        self.slots: list[dict[str, int]] = []
        """Each conversation's `Progress.slots` after its last turn."""
        starts = [0, *accumulate(len(utterances) for _, utterances in requests)]
        for (progress, _), (start, stop) in zip(requests, pairwise(starts), strict=True):
            self._follow(progress, start, stop)
        self.script = Script(self._draft, max(map(len, self.slots), default=1))
        edges = self.script.tokens.edges
        if (
            edges[-1] > limits.TURN_WORDS
            and (counts := edges[1:] - edges[:-1]).max() > limits.TURN_WORDS
        ):
            raise located(
                requests[bisect_right(starts, counts.argmax()) - 1][0].origin,
                f"a turn has {counts.max():,} different words, over the limit of "
                f"{limits.TURN_WORDS:,}; split it into several",
            )

    def _follow(self, progress: Progress, start: int, stop: int) -> None:
        """Give the words that one conversation mentions their slots, turn by turn."""
        inventory, only, slots = progress.inventory, progress.only, dict(progress.slots)
        words = [self._senses.word(inventory, name) for name in progress.words()]
        stretches, draft = [Stretch(start, stop, words)], self._draft
        if progress.redefined in slots:
            stretches[0].opened[slots[progress.redefined]] = start
        if only is not None and not slots and start < stop:
            self._open({only: None}, start, progress, slots, stretches)
        for turn in range(start, stop):
            if turn - stretches[-1].start == self._span:
                _cut(stretches, turn)
            mentions, utterance = draft.mentions.get(turn), draft.turns[turn]
            if not (mentions or utterance.stated or utterance.denied):
                continue
            told, denied = (
                _resolve(each, progress) for each in (utterance.stated, utterance.denied)
            )
            if only is None:
                said = dict.fromkeys(
                    [*told, *denied, *(mention.word for mention in mentions or ())]
                )
                self._open(said | told, turn, progress, slots, stretches)
            for mention in mentions or ():
                if mention.word in slots:
                    draft.mention(mention, slots[mention.word], inventory)
            for word, sense in told.items():
                if word in slots:
                    draft.stated[turn, slots[word]] = [NEW, *inventory[word]].index(sense)
            for word, sense in denied.items():
                if word in slots:
                    draft.denied.append((turn, slots[word], [NEW, *inventory[word]].index(sense)))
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
        newcomers = [name for name in named if name not in slots]
        limit = self._senses.config.active_words
        if len(slots) + len(newcomers) > limit and stretches[-1].start < turn:
            _cut(stretches, turn)
        stretch = stretches[-1]
        for name in newcomers:
            word = self._senses.word(progress.inventory, name)
            if len(slots) < limit:
                slots[name] = len(slots)
                stretch.words.append(word)
            elif (stalest := next(iter(slots))) not in named:
                slots[name] = slots.pop(stalest)
                stretch.words[slots[name]] = word
            else:
                stretch.crowded_out[word] = named[name]
                continue
            stretch.opened[slots[name]] = turn


def draft_of(requests: Sequence[Request], finder: MentionFinder, senses: Senses) -> Draft:
    turns = [utterance for _, utterances in requests for utterance in utterances]
    owners = [progress for progress, utterances in requests for _ in utterances]
    only, inventories = [each.only for each in owners], [each.inventory for each in owners]
    return Draft(turns, only, inventories, finder, senses)


def _cut(stretches: list[Stretch], turn: int) -> None:
    before = stretches[-1]
    stretches.append(Stretch(turn, before.stop, list(before.words)))
    before.stop, before.last = turn, False


def _resolve(stated: object, progress: Progress) -> dict[str, str]:
    if not stated:
        return {}
    if not hasattr(stated, "items"):
        raise located(progress.origin, f'stated is {quoted(stated)}; give {{"word": "sense"}}')
    told = {}
    for name, sense in stated.items():
        word = find_word(progress.inventory, name, progress.origin)
        if progress.only not in (None, word):
            cause = f"is given for {quoted(word)}, but only {quoted(progress.only)} is tracked"
            raise located(progress.origin, f"a sense {cause}")
        told[word] = find_sense(progress.inventory, word, sense, progress.origin)
    return told
