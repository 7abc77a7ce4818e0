"""Who hears what, where many people talk at once.

Each speaker has a strand in each thread: their own turns, and those that they overhear. An
overheard turn has a share, the chance that it is part of the same talk.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from scain_torch.conversation import Utterance
from scain_torch.dialogue.nicknames import Nicknames
from scain_torch.times import seconds_of

K = TypeVar("K")
V = TypeVar("V")

MOST_STRANDS = 256
_MOST_THREADS = _MOST_WORDS = 1024
_WINDOW = 10
"""The turns of a thread that a speaker may have just read."""
_USES = 4
_REMEMBERED = 32

_PARTNER = 0.9
"""The share of someone's turn who is surely talking with the speaker."""
_SURELY = 0.75
_ADDRESSED = 20.0
"""How much likelier that is of those who have named each other."""
_FOR_ANOTHER = 0.1
_FADING = 0.9
"""For each turn in between."""
_HALF_SECONDS = 300.0
_LONG_AGO = 0.003
"""The nearness of a turn of the day before."""
_RIVALS_IN_THREAD = 0.1
_BESIDE_ONES_OWN = 0.6
"""What a bystander's turn keeps, for a speaker who has brought up words of their own."""
_FAINTEST, _FAINTEST_MENTION = 0.2, 0.1
_OWN_USE, _ANY_USE = 0.6, 0.15
"""The shares of the word's earlier uses elsewhere, by the same speaker and by anyone."""


class Voice(NamedTuple):
    """What a strand goes by."""

    thread: str | None = None
    name: str | None = None


class Remark(NamedTuple):
    """A turn, as the channel remembers it."""

    number: int
    said: Utterance
    """Without nicknames."""
    by: str | None
    """Its speaker; or for the listener's, the one whom it answers."""
    to: str | None
    seconds: float | None
    words: tuple[str, ...]
    """Those that it mentions, states or denies."""


class Overheard(NamedTuple):
    remark: Remark
    share: float
    about: str | None = None
    """The one word that it is recalled for."""


class Strand(NamedTuple):
    latest: int = -1
    """The number of its last own turn."""
    partner: str | None = None
    words: tuple[str, ...] = ()
    last_words: tuple[str, ...] = ()
    """Those of its own turns, and of the last one."""
    heard: tuple[int, ...] = ()
    """The numbers of its latest turns of any kind."""
    waiting: tuple[Overheard, ...] = ()
    """What was said to its speaker since."""


class Route(NamedTuple):
    """What a strand takes in at one turn of its own."""

    is_new: bool
    before: list[Overheard]
    remark: Remark
    after: list[Overheard]
    """Earlier uses of its words. They follow it, so that it is still a word's first turn."""


@dataclass(slots=True)
class Channel:
    """Each table forgets what was used longest ago."""

    voice: Voice = field(default_factory=Voice)
    """Of the last turn."""
    count: int = 0
    nicknames: Nicknames = field(default_factory=dict)
    strands: dict[Voice, Strand] = field(default_factory=dict)
    recent: dict[str | None, tuple[Remark, ...]] = field(default_factory=dict)
    uses: dict[str, tuple[Remark, ...]] = field(default_factory=dict)
    """Each word's last mentions, and what their speakers said next."""

    def copy(self) -> Channel:
        tables = self.nicknames.copy(), self.strands.copy(), self.recent.copy(), self.uses.copy()
        return Channel(self.voice, self.count, *tables)

    def route(self, said: Utterance, to: str | None, words: tuple[str, ...]) -> Route:
        """Take in the next turn, whose strand is then that of `voice`."""
        self.voice = thread, name = self._voice_of(said, to)
        to = None if to == name else to
        remark = Remark(self.count, said, name, to, seconds_of(said.time), words)
        is_new, strand = self.voice not in self.strands, self.strands.get(self.voice, _UNHEARD)
        recent = self.recent.get(thread, ())
        shares = _shares(remark, strand.partner, recent, _RIVALS_IN_THREAD if thread else 1)
        before = _unheard(strand, name, recent, shares)
        heard = (*strand.heard, *[each.remark.number for each in before], remark.number)
        after = self._earlier_uses(remark, strand, heard) if words else []

        self.count += 1
        for other, share in shares.items():
            if share >= _SURELY and (hearer := self.strands.get(voice := Voice(thread, other))):
                waiting = (*hearer.waiting[1 - _WINDOW :], Overheard(remark, share))
                self.strands[voice] = Strand(*hearer[:-1], waiting)
        for word in {*words, *strand.last_words} if strand.last_words else words:
            _keep(self.uses, word, (*self.uses.get(word, ())[1 - _USES :], remark), _MOST_WORDS)
        _keep(self.recent, thread, (*recent[1 - _WINDOW :], remark), _MOST_THREADS)
        heard = (*heard, *[each.remark.number for each in after])[-_REMEMBERED:]
        own_words = (*strand.words, *words)[-_REMEMBERED:]
        strand = Strand(remark.number, to or strand.partner, own_words, words, heard)
        _keep(self.strands, self.voice, strand, MOST_STRANDS)
        return Route(is_new, before, remark, after)

    def _voice_of(self, said: Utterance, to: str | None) -> Voice:
        """The listener answers whom they name, or the last speaker."""
        if not said.own:
            return Voice(said.thread, said.name)
        if said.thread is None and said.name is None and to is None:
            return self.voice
        recent = self.recent.get(said.thread)
        return Voice(said.thread, to or (recent[-1].by if recent else None))

    def _earlier_uses(
        self, remark: Remark, strand: Strand, heard: tuple[int, ...]
    ) -> list[Overheard]:
        """They are the prior for a word that is new to the strand, or put to one of their users."""
        recalled = []
        for word in remark.words:
            for use in self.uses.get(word, ()):
                is_put = remark.to is not None and use.by == remark.to
                if use.number not in heard and (is_put or word not in strand.words):
                    is_own = use.by is not None and use.by == remark.by
                    share = _PARTNER if is_put else _OWN_USE if is_own else _ANY_USE
                    recalled.append(Overheard(use, share, word))
        return recalled


_UNHEARD = Strand()


def _shares(
    remark: Remark, partner: str | None, recent: tuple[Remark, ...], rivalry: float
) -> dict[str | None, float]:
    """The chance that its speaker is talking with each of those who spoke lately."""
    me, now, fading = remark.by, remark.seconds, 1.0
    weights: dict[str | None, float] = {}
    for _, _, by, to, then, _ in reversed(recent):
        if by != me:
            weight = fading if now is None or then is None else fading * _nearness(now - then)
            if (by is not None and by == (remark.to or partner)) or (to is not None and to == me):
                weight *= _ADDRESSED
            elif to is not None or remark.to is not None:
                weight *= _FOR_ANOTHER
            if weight > weights.get(by, 0):
                weights[by] = weight
            fading *= _FADING
    if remark.to is not None:
        weights.setdefault(remark.to, _ADDRESSED * fading)
    total = sum(weights.values())
    return {
        by: _PARTNER * weight / (weight + rivalry * (total - weight + _LONG_AGO))
        for by, weight in weights.items()
    }


def _nearness(seconds: float) -> float:
    return _HALF_SECONDS / (_HALF_SECONDS + abs(seconds))


def _unheard(
    strand: Strand, me: str | None, recent: tuple[Remark, ...], shares: dict[str | None, float]
) -> list[Overheard]:
    """What was said since the strand's last turn, as far as it bears on it, in order."""
    found = {each.remark.number: each for each in strand.waiting}
    for remark in reversed(recent):
        if remark.number <= strand.latest:
            break
        if remark.by == me or (remark.by is None and remark.said.own):
            share = 1.0
        else:
            share = shares[remark.by] * (1 if remark.to in (None, me) else _FOR_ANOTHER)
        if share < _SURELY and strand.words:
            share *= _BESIDE_ONES_OWN
        waiting = found.get(remark.number)
        least = _FAINTEST_MENTION if remark.words else _FAINTEST
        if share >= (waiting.share if waiting else least):
            found[remark.number] = Overheard(remark, share)
    return [found[number] for number in sorted(found)]


def _keep(table: dict[K, V], key: K, value: V, most: int) -> None:
    table.pop(key, None)
    table[key] = value
    if len(table) > most:
        del table[next(iter(table))]
