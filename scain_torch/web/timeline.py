"""A tracked conversation, with what the page shows of each of its turns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from torch import Tensor

from scain_torch.conversation import Utterance, whence
from scain_torch.dialogue.turn import Turn
from scain_torch.errors import ScainError
from scain_torch.inventory import NEW
from scain_torch.tracking.mentions import judged_mentions
from scain_torch.tracking.outcome import Beliefs
from scain_torch.tracking.tracker import Tracker
from scain_torch.web.plane import Landmark, project, survey


@dataclass(slots=True)
class _Point:
    belief: Mapping[str, float]
    context: Tensor
    why: list[str]


@dataclass(slots=True)
class _Course:
    """One word's course, by turn."""

    points: dict[int, _Point] = field(default_factory=dict)
    landmarks: list[Landmark] = field(default_factory=list)


class Timeline:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self.turns: list[Turn] = []
        self._said: list[tuple[Utterance, Beliefs]] = []
        """Each turn as it was given, and the beliefs after it in the words that it mentions."""
        self._courses: dict[str, _Course] = {}
        self._explains = tracker.model.rule.takes_scores

    @property
    def words(self) -> Collection[str]:
        """Those that have come up, in order."""
        return self._courses.keys()

    def take(self, turn: Utterance) -> None:
        tracker = self.tracker
        beliefs = tracker._take(turn)
        assert tracker._last is not None
        self.turns.append(last := tracker._last)
        self._said.append((turn, {each.word: beliefs[each.word] for each in last.reading.mentions}))
        if self._explains and beliefs:
            record = next(each for each in reversed(tracker._history) if not each.overheard)
            return self.note(tracker._explainer().turn_reasons(record, beliefs))
        return self.note()

    def note(self, why: Mapping[str, list[str]] | None = None) -> None:
        """Keep the present beliefs as the last turn's. Call it after a change between turns."""
        if not self.turns or not (beliefs := self.tracker.beliefs):
            return
        context, words = survey(self.tracker)
        for word, landmarks in words.items():
            course = self._courses.setdefault(word, _Course())
            course.landmarks = landmarks
            point = _Point(beliefs[word], context, (why or {}).get(word, []))
            course.points[len(self.turns) - 1] = point

    def revise(self, beliefs: Mapping[str, Mapping[str, float]]) -> None:
        """Show these as the last turn's."""
        turn = len(self.turns) - 1
        for word, course in self._courses.items():
            if turn in course.points and word in beliefs:
                course.points[turn].belief = beliefs[word]

    def view(self, detailed: Collection[str] | None = None) -> dict[str, Any]:
        """Plain data for the page. Names are in lists, as JavaScript reorders an object's keys."""
        past = {word: self._hindsight(word) for word in self._courses}
        turns = []
        for number, (turn, (said, then)) in enumerate(zip(self.turns, self._said, strict=True)):
            now = {word: past.get(word, {}).get(number) or then[word] for word in then}
            marks = [
                m | {"confidence": round(m["confidence"], 4)} for m in judged_mentions(turn, now)
            ]
            text = self.tracker._engine.vectors.language.joined(said.text)
            side = "self" if said.own else "other"
            turns.append({"speaker": side, **whence(said), "text": text, "marks": marks})
        words = [self._word(word, detailed is None or word in detailed) for word in self._courses]
        return {"turns": turns, "words": words}

    def _hindsight(self, word: str) -> dict[int, dict[str, float]]:
        with suppress(ScainError):  # Every strand that had the word has been forgotten.
            return self.tracker.hindsight(word)
        return {}

    def _word(self, word: str, detailed: bool) -> dict[str, Any]:
        course, known = self._courses[word], self.tracker.inventory[word]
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
                for turn, point in course.points.items()
            ]
            shown["map"] = project(course.landmarks, [p.context for p in course.points.values()])
            if self._explains and word in self.tracker.beliefs:
                why = self.tracker.explain(word)
                shown["why"] = [[[w, round(odds, 2)] for w, odds in why[name]] for name in names]
        return shown
