"""A tracked conversation, with what the page shows of each of its turns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from torch import Tensor

from scain_torch.conversation import Text, Utterance
from scain_torch.inventory import NEW
from scain_torch.tracking.engine import Written
from scain_torch.tracking.history import turn_reasons
from scain_torch.tracking.tracker import Tracker
from scain_torch.web.plane import Landmark, project, survey


@dataclass(slots=True)
class _Point:
    belief: Mapping[str, float]
    context: Tensor
    why: list[str]


@dataclass(slots=True)
class _Thread:
    """One word's course, by turn."""

    points: dict[int, _Point] = field(default_factory=dict)
    landmarks: list[Landmark] = field(default_factory=list)


class Timeline:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.turns: list[Utterance] = []
        self.mentions: list[list[Written]] = []
        self._threads: dict[str, _Thread] = {}
        self._explains = tracker.model.rule.explains

    @property
    def words(self) -> Collection[str]:
        """Those that have come up, in order."""
        return self._threads.keys()

    def take(self, turn: Utterance) -> None:
        tracker = self.tracker
        # A question, or a bare answer, is taken in silence and so mentions nothing.
        mentions = tracker.mentions(tracker._as_taken([turn])[0].text)
        beliefs = (tracker.say if turn.own else tracker.hear)(turn.text, stated=turn.stated)
        self.turns.append(turn)
        self.mentions.append(mentions)
        explained = self._explains and beliefs
        self.note(turn_reasons(tracker._history[-1], beliefs) if explained else {})

    def note(self, why: Mapping[str, list[str]] | None = None) -> None:
        """Keep the present beliefs as the last turn's. Call it after a change between turns."""
        if not self.turns or not (beliefs := self.tracker.beliefs):
            return
        context, words = survey(self.tracker)
        for word, landmarks in words.items():
            thread = self._threads.setdefault(word, _Thread())
            thread.landmarks = landmarks
            point = _Point(beliefs[word], context, (why or {}).get(word, []))
            thread.points[len(self.turns) - 1] = point

    def revise(self, beliefs: Mapping[str, Mapping[str, float]]) -> None:
        """Show these as the last turn's."""
        turn = len(self.turns) - 1
        for word, thread in self._threads.items():
            if turn in thread.points and word in beliefs:
                thread.points[turn].belief = beliefs[word]

    def view(self, detailed: Collection[str] | None = None) -> dict[str, Any]:
        """Plain data for the page. Names are in lists, as JavaScript reorders an object's keys."""
        beliefs = self.tracker.beliefs
        past = {word: self.tracker.hindsight(word) for word in self._threads}
        turns = []
        for number, (turn, mentions) in enumerate(zip(self.turns, self.mentions, strict=True)):
            marks = []
            for mention in mentions:
                word = mention["word"]
                point = self._threads.get(word, _Thread()).points.get(number)
                belief = past.get(word, {}).get(number) or (
                    point.belief if point else beliefs[word]
                )
                sense = max(belief, key=belief.__getitem__)
                marks.append({**mention, "sense": sense, "confidence": round(belief[sense], 4)})
            speaker = "self" if turn.own else "other"
            turns.append({"speaker": speaker, "text": _shown(turn.text, mentions), "marks": marks})
        words = [self._word(word, detailed is None or word in detailed) for word in self._threads]
        return {"turns": turns, "words": words}

    def _word(self, word: str, detailed: bool) -> dict[str, Any]:
        thread, known = self._threads[word], self.tracker.inventory[word]
        senses = [{"name": name, "gloss": sense.gloss} for name, sense in known.items()]
        shown: dict[str, Any] = {"word": word, "senses": [*senses, {"name": NEW, "gloss": ""}]}
        if detailed:
            names = [*known, NEW]
            shown["curve"] = [
                {
                    "turn": turn,
                    "confidence": [round(point.belief.get(name, 0.0), 4) for name in names],
                    "why": point.why,
                }
                for turn, point in thread.points.items()
            ]
            shown["map"] = project(thread.landmarks, [p.context for p in thread.points.values()])
            if self._explains:
                why = self.tracker.explain(word)
                shown["why"] = [[[w, round(odds, 2)] for w, odds in why[name]] for name in names]
        return shown


def _shown(text: Text, mentions: list[Written]) -> str:
    """Tokens are joined as their language joins them, which the mentions' places reveal."""
    if isinstance(text, str):
        return text
    spaced = " ".join(text)
    fits = all(spaced[each["start"] : each["end"]] == each["text"] for each in mentions)
    return spaced if fits else "".join(text)
