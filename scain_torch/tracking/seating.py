"""Which word has which slot at each turn, and where a conversation is cut into segments."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from scain_torch.dialogue.turn import Turn
from scain_torch.filter.config import ModelConfig
from scain_torch.inventory import NEW
from scain_torch.scorers.queries import LONG_AGO, Segment
from scain_torch.scorers.repair import RECENCY, WeighedClaim
from scain_torch.storage.records import Seat
from scain_torch.text.targets import Target, Targets
from scain_torch.tracking.progress import Progress


@dataclass(slots=True)
class SeatedSegment(Segment):
    """A word may take a free slot at any of its turns, but another word's only at the first."""

    mentioned: list[tuple[int, int]] = field(default_factory=list)
    """Each with its turn and slot."""
    stated: list[tuple[int, int, int]] = field(default_factory=list)
    denied: list[tuple[int, int, int]] = field(default_factory=list)
    corrected: list[tuple[int, int, int]] = field(default_factory=list)
    """And with its sense. A reviewer's correction speaks for one mention, and settles no more."""
    doubted: list[tuple[int, int, float]] = field(default_factory=list)
    claims: list[WeighedClaim] = field(default_factory=list)
    idle: dict[int, list[float]] = field(default_factory=dict)
    """By turn and slot, as in `Turns`."""
    evicted: dict[int, str] = field(default_factory=dict)
    """The words that lose their slots, by those that they had."""
    stayed: list[int] | None = None
    """If quiet words have left, the slots that the others had, which now close up."""
    crowded_out: dict[Target, str | None] = field(default_factory=dict)
    """Words of the first turn, when every slot was taken by another word of that turn, with any
    sense stated for them."""
    last: bool = False


class Seating:
    """Of one conversation's next turns. It brings the seats of its `progress` up to date."""

    def __init__(
        self, progress: Progress, targets: Targets, config: ModelConfig, span: int
    ) -> None:
        self._progress, self._targets, self._span = progress, targets, span
        self._slots = config.active_words
        self._quiet = config.resting_period if progress.only is None else 0
        self._seats = dict(progress.seats)
        self._lapses = config.lapses
        self._clock = progress.clock = progress.clock.copy()
        self._rested: set[str] = set()
        self._segments: list[SeatedSegment] = []
        self._start = self._now = progress.turns

    def segments(self, turns: list[Turn]) -> list[SeatedSegment]:
        if not turns:
            return []
        progress, seats = self._progress, self._seats
        self._begin([self._targets.get(progress.inventory, word) for word in progress.words()])
        for word in filter(seats.__contains__, progress.redefined):
            self._segments[0].opened[seats[word].slot] = 0
        if progress.only is not None and not seats:
            self._open({progress.only: None})
            self._segments[0].unnamed = self._span
        for self._now, turn in enumerate(turns, progress.turns):
            if self._now - self._start == self._span:
                self._begin(self._segments[-1].targets)
            if self._quiet and self._now % self._quiet == 0:
                self._rest_the_quiet()
            if turn.overheard and turn.overheard.about:
                self._recall(turn, turn.overheard.about)
            elif turn.stated or turn.denied or turn.defined:
                self._take_told(turn)
            elif mentions := turn.reading.mentions:
                said = {each.word: None for each in mentions}
                self._name(turn, said, said)
            if turn.claims:
                self._weigh_claims(turn)
            if self._lapses and (turn.said.time or progress.only is None):
                self._note_time(turn)
            self._segments[-1].turns.append(turn)
        progress.seats, progress.redefined, self._segments[-1].last = seats, (), True
        return self._segments

    def _begin(self, targets: list[Target]) -> None:
        self._start, seats = self._now, self._seats
        ages = [self._now - seats[target.word].opened for target in targets]
        unnamed = any(seat.named is None for seat in seats.values())
        self._segments.append(SeatedSegment([], list(targets), ages, unnamed=self._span * unnamed))

    def _rest_the_quiet(self) -> None:
        """It happens at set turns, so that it seldom cuts a segment short."""
        seats, since = self._seats, self._now - self._quiet
        quiet = {seat.slot: word for word, seat in seats.items() if (seat.named or 0) < since}
        if not quiet or (self._start == self._now and self._segments[-1].opened):
            return
        if self._start == self._now:
            before = self._segments.pop().targets
        else:
            before = self._segments[-1].targets
        stayed = [slot for slot in range(len(before)) if slot not in quiet]
        for word in quiet.values():
            del seats[word]
        for slot, word in enumerate(before[each].word for each in stayed):
            seats[word] = seats[word]._replace(slot=slot)
        self._rested.update(quiet.values())
        self._begin([before[slot] for slot in stayed])
        self._segments[-1].evicted, self._segments[-1].stayed = quiet, stayed

    def _recall(self, turn: Turn, word: str) -> None:
        """Such a turn is no mention, and so seats no word."""
        if seat := self._seats.get(word):
            place = self._now - self._start, seat.slot
            self._tell(turn, self._segments[-1].targets[seat.slot], place)

    def _take_told(self, turn: Turn) -> None:
        said = dict.fromkeys([each.word for each in turn.reading.mentions])
        named = {**turn.stated, **dict.fromkeys(turn.denied), **said, **turn.stated}
        self._name(turn, named, said)
        targets, time = self._segments[-1].targets, self._now - self._start
        for seat in filter(None, map(self._seats.get, named)):
            self._tell(turn, targets[seat.slot], (time, seat.slot))

    def _name(self, turn: Turn, named: Mapping[str, str | None], said: Container[str]) -> None:
        """The words `named`, each with any stated sense, are those `said`, stated or denied."""
        if self._progress.only is None:
            self._open(named)
        seats, segment, time = self._seats, self._segments[-1], self._now - self._start
        for word in named:
            if word not in seats:
                continue
            slot, opened, last = seats[word]
            seats[word] = Seat(slot, opened, self._now)
            if last is None:
                segment.unnamed = min(segment.unnamed, time)
                turn.introduces = [*turn.introduces, word] if word in said else turn.introduces
            if word in said:
                segment.mentioned.append((time, slot))
            if word in turn.doubted:
                segment.doubted.append((time, slot, turn.doubted[word]))
        if turn.question:
            turn.question.introduces = turn.introduces

    def _tell(self, turn: Turn, target: Target, place: tuple[int, int]) -> None:
        """What the caller states outranks a definition in the text."""
        segment, word, senses = self._segments[-1], target.word, [NEW, *target.names]
        stated, denied = turn.stated.get(word), [turn.denied[word]] if word in turn.denied else []
        if stated is None and (found := turn.defined.get(word)):
            unlisted = found.sense is None and len(found.ruled_out) == len(target.names)
            stated, denied = NEW if unlisted else found.sense, [*denied, *found.ruled_out]
        if stated is None:
            segment.denied += [(*place, senses.index(sense)) for sense in denied]
        elif self._lapses and word in _corrected(turn):
            segment.corrected.append((*place, senses.index(stated)))
        else:
            segment.stated.append((*place, senses.index(stated)))
            if turn.overheard is None or not turn.overheard.is_faint:
                self._clock.came_up[word] = None

    def _note_time(self, turn: Turn) -> None:
        """A thread is one talk however slow, and a turn that is recalled is out of its time."""
        if turn.said.thread or (turn.overheard and turn.overheard.about):
            return
        clock, segment, now = self._clock, self._segments[-1], self._now
        if turn.said.time:
            clock.advance(turn.said.time, turn.is_answer())
        if any(hours := clock.idle([each.word for each in segment.targets])):
            segment.idle[now - self._start] = hours
        if turn.reading.mentions or turn.stated or turn.denied or turn.asks_about:
            seats = self._seats.items()
            named = [word for word, seat in seats if seat.named == now or word == turn.asks_about]
            clock.note(named, bool(turn.reading.mentions))

    def _weigh_claims(self, turn: Turn) -> None:
        segment = self._segments[-1]
        seats = [(target.word, self._seats[target.word]) for target in segment.targets]
        for claim in turn.claims if seats else ():
            kept = RECENCY if claim.explicit else 1
            spared = claim.answered.introduces if claim.answered else ()
            weights = [
                claim.trust * kept ** (self._now - (seat.named or 0)) * (word not in spared)
                for word, seat in seats
            ]
            segment.claims.append(WeighedClaim(self._now - self._start, claim.phrase, weights))

    def _open(self, named: Mapping[str, str | None]) -> None:
        seats, progress = self._seats, self._progress
        for word in named:
            if word in seats:
                seats[word] = seats.pop(word)
        newcomers = [word for word in named if word not in seats]
        if len(seats) + len(newcomers) > self._slots and self._start < self._now:
            self._begin(self._segments[-1].targets)
        segment, time = self._segments[-1], self._now - self._start
        for word in newcomers:
            target, slot = self._targets.get(progress.inventory, word), len(seats)
            # What a word gains over its first turns, and from the talk before them, it has had.
            woken = word in progress.resting or word in self._rested
            if slot == self._slots:
                if (stalest := next(iter(seats))) in named:
                    segment.crowded_out[target] = named[word]
                    self._rested.add(word)
                    continue
                slot = seats.pop(stalest).slot
                segment.evicted[segment.stayed[slot] if segment.stayed else slot] = stalest
                self._rested.add(stalest)
            seats[word] = Seat(slot, -LONG_AGO, 0) if woken else Seat(slot, self._now, None)
            segment.targets[slot : slot + 1] = [target]
            segment.ages[slot : slot + 1] = [self._start - seats[word].opened]
            segment.opened[slot] = time


def _corrected(turn: Turn) -> list[str]:
    """A turn that is recalled mentions nothing, and so corrects nothing here."""
    is_recalled = turn.overheard and turn.overheard.about
    return [each.word for each in turn.reading.mentions if each.corrected and not is_recalled]
