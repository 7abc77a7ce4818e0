"""A conversation with names or threads, as strands that each go through the filter by itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from scain_torch.conversation import Utterance
from scain_torch.dialogue.channel import Channel, Overheard, Remark, Strand, Voice
from scain_torch.dialogue.nicknames import note_speaker, without_nicknames
from scain_torch.dialogue.turn import Routed
from scain_torch.text.reader import Reading
from scain_torch.tracking.outcome import Outcome, Place
from scain_torch.tracking.progress import Progress, Request, compact
from scain_torch.vectors.language import Language


def has_strands(progress: Progress, utterances: Sequence[Utterance]) -> bool:
    if progress.channel is not None:
        return True
    return any([each.thread or (each.name and not each.own) for each in utterances])  # noqa: C419


@dataclass(slots=True)
class _Run:
    """One strand's part in a request."""

    voice: Voice
    progress: Progress
    turns: list[Routed] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    """Of the conversation's turn at which each is taken in."""


class Strands:
    """Read its `spoken`, run the requests that `split` gives, and have their outcomes `joined`."""

    def __init__(
        self, progress: Progress, utterances: Sequence[Utterance], language: Language
    ) -> None:
        self.progress, inventory = progress, progress.inventory
        self._channel = progress.channel.copy() if progress.channel else _channel_after(progress)
        self._earlier = progress.strands if progress.channel else {Voice(): progress}
        self._runs: list[_Run] = []
        self._places: list[tuple[int, int, int]] = []
        self._readings: dict[int, Reading] = {}

        def is_word(spelling: str) -> bool:
            return language.is_everyday(spelling) or inventory.find(spelling) is not None

        self.spoken, self._named = list[Utterance](), list[str | None]()
        for said in utterances:
            text, named = said.text, None
            if isinstance(text, str):
                text, named = without_nicknames(text, self._channel.nicknames, is_word)
            if said.name and said.text and not said.own:
                note_speaker(self._channel.nicknames, said.name)
            self.spoken.append(said if named is None else replace(said, text=text))
            self._named.append(named)

    def split(self, readings: Sequence[Reading], least: float, hindsight: bool) -> list[Request]:
        """With what is overheard at a share of `least` or more.

        For `hindsight`, a conversation that ends also takes in the replies that nobody answered.
        """
        channel, latest = self._channel, dict[Voice, int]()
        turns = zip(self.spoken, self._named, readings, strict=True)
        for number, (said, named, reading) in enumerate(turns, self.progress.turns):
            route = channel.route(said, named, self._words(said, reading))
            self._readings[route.remark.number] = reading
            if route.is_new or channel.voice not in latest:
                latest[channel.voice] = len(self._runs)
                self._runs.append(_Run(channel.voice, self._resumed(route.is_new)))
            run = self._runs[latest[channel.voice]]
            run.turns += [
                self._overheard(each, run) for each in route.before if each.share >= least
            ]
            own = len(run.turns)
            run.turns.append(Routed.of(said, said.own, reading))
            run.turns += [self._overheard(each, run) for each in route.after if not least]
            run.numbers += [number] * (len(run.turns) - len(run.numbers))
            self._places.append((latest[channel.voice], own, len(run.turns) - 1))
        for place, run in enumerate(self._runs):
            strand = channel.strands.get(run.voice) if latest[run.voice] == place else None
            run.progress.ending = self.progress.ending or strand is None
            if hindsight and self.progress.ending and strand:
                run.turns += [self._overheard(each, run) for each in strand.waiting]
                run.numbers += run.numbers[-1:] * len(strand.waiting)
        return [(run.progress, run.turns) for run in self._runs]

    def joined(self, outcomes: list[Outcome], timeless: bool) -> Outcome:
        """Its progress is that of the last turn's strand."""
        turns = self.progress.turns + (0 if timeless else len(self.spoken))
        channel, strands = self._channel, dict(self._earlier)
        for run, outcome in zip(self._runs, outcomes, strict=True):
            strands[run.voice] = outcome.progress
            for record, number in zip(outcome.records, run.numbers, strict=False):
                record.turn, record.voice = number, run.voice
        strands = {voice: strands[voice] for voice in channel.strands if voice in strands}
        if len(outcomes) > 1:
            compact(strands.values())
        last = strands.get(channel.voice, self.progress)
        whole = Outcome(replace(last, turns=turns, channel=channel, strands=strands), [])
        whole.strands = outcomes
        for place, own, end in self._places:
            part = outcomes[place]
            whole.places.append(Place(part, own, end))
            whole.turns.append(part.turns[own])
            whole.legends.append(part.legends[end])
            whole.values.append(part.values[end])
            whole.records += part.records[own : own + 1]
        return whole

    def _words(self, said: Utterance, reading: Reading) -> tuple[str, ...]:
        words = [each.word for each in reading.mentions if each.chance >= 0.5]
        for told in (said.stated, said.denied):
            if told and isinstance(told, Mapping):
                words += filter(None, map(self.progress.inventory.find, map(str, told)))
        return tuple(dict.fromkeys(words))

    def _resumed(self, is_new: bool) -> Progress:
        whole, earlier = self.progress, None if is_new else self._earlier[self._channel.voice]
        if earlier is None:
            return Progress(whole.inventory, whole.only, origin=whole.origin)
        progress = earlier.continued()
        progress.inventory = whole.inventory
        return progress

    def _overheard(self, overheard: Overheard, run: _Run) -> Routed:
        """Others stand where the listener does, so that they may ask, guess and be corrected."""
        remark, share, about = overheard
        reading, said = self._readings.get(remark.number), remark.said
        if reading and reading.mentions:
            reading = reading.with_mentions([each.unscored() for each in reading.mentions])
        own = said.own or remark.by != run.voice.name
        return Routed.of(said, own, reading, share, about, True)


def _channel_after(progress: Progress) -> Channel:
    """The turns so far, if they had no name or thread, are a strand that has none."""
    channel = Channel()
    if progress.batch is not None:
        seats, before = tuple(progress.seats), progress.pending.before
        remarks = [Remark(n, said, None, None, None, ()) for n, said in enumerate(before)]
        channel.count, channel.recent[None] = len(remarks), tuple(remarks)
        channel.strands[Voice()] = Strand(channel.count - 1, words=seats)
    return channel
