"""A tracked conversation, with what the page shows of each of its turns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from torch import Tensor

from scain_torch.conversation import Utterance
from scain_torch.dialogue.turn import Turn
from scain_torch.inventory import NEW
from scain_torch.tracking.mentions import judged_mentions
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
        self.turns: list[Turn] = []
        self._threads: dict[str, _Thread] = {}
        self._explains = tracker.model.rule.takes_scores

    @property
    def words(self) -> Collection[str]:
        """Those that have come up, in order."""
        return self._threads.keys()

    def take(self, turn: Utterance) -> None:
        tracker = self.tracker
        beliefs = (tracker.say if turn.own else tracker.hear)(turn.text, stated=turn.stated)
        assert tracker._last is not None
        self.turns.append(tracker._last)
        explained = self._explains and beliefs
        self.note(
            tracker._explainer().turn_reasons(tracker._history[-1], beliefs) if explained else {}
        )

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
        for number, turn in enumerate(self.turns):
            then = {}
            for word in (mention.word for mention in turn.reading.mentions):
                point = self._threads.get(word, _Thread()).points.get(number)
                then[word] = past.get(word, {}).get(number) or (
                    point.belief if point else beliefs[word]
                )
            marks = [
                m | {"confidence": round(m["confidence"], 4)} for m in judged_mentions(turn, then)
            ]
            text = turn.reading.text or self.tracker._engine.vectors.language.joined(turn.said.text)
            turns.append(
                {"speaker": "self" if turn.said.own else "other", "text": text, "marks": marks}
            )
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
