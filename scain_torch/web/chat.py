"""One conversation on the server: what can be asked of it, as JSON in and JSON out."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from scain_torch import limits
from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError, quoted
from scain_torch.inventory import find_sense, find_word
from scain_torch.tracking.mentions import located_mentions
from scain_torch.tracking.tracker import Tracker
from scain_torch.tracking.transcript import note_denied, note_told, only_about, true_sense
from scain_torch.web import bodies
from scain_torch.web.bodies import Body, Refusal
from scain_torch.web.timeline import Timeline

Record = Callable[[Conversation], None]
"""Writes a conversation to disk, in place of any earlier one with its id."""


@dataclass
class _Rating:
    """What a person said of one word: confidences by turn, and the true sense."""

    human: dict[int, dict[str, float]] = field(default_factory=dict)
    sense: str | None = None


class Ratings(NamedTuple):
    name: str
    """What the ids of their lines in the recording start with."""
    by_word: dict[str, _Rating]


class Chat:
    def __init__(self, key: str, tracker: Tracker, ask_cost: float, record: Record | None) -> None:
        self.key, self.tracker, self._timeline = key, tracker, Timeline(tracker)
        self._ask_cost, self._record = ask_cost, record
        self.ratings = Ratings(key, {})
        self._transcript: list[Utterance] = []
        self._places: list[int] = []
        """Where each turn stands in the transcript, in which denials have places too."""
        self._characters = 0

    def summary(self) -> Body:
        asked = self.tracker.question(cost=self._ask_cost)
        return {
            "id": self.key,
            "turns": self.tracker.turns,
            "words": self.tracker.beliefs,
            "mentions": located_mentions(turns[-1]) if (turns := self._timeline.turns) else [],
            "question": asked and {"text": asked.text, "word": asked.word, "sense": asked.sense},
        }

    def view(self, word: str | None) -> Body:
        """With the details of `word`, or if it has not come up, of the first that did."""
        if word not in self._timeline.words:
            word = next(iter(self._timeline.words), None)
        view = self._timeline.view([word] if word else [])
        for shown in view["words"]:
            rating = self.ratings.by_word.get(shown["word"], _Rating())
            names = [sense["name"] for sense in shown["senses"]]
            shown["sense"] = rating.sense
            shown["human"] = [
                {"turn": turn, "confidence": [shares.get(name, 0.0) for name in names]}
                for turn, shares in sorted(rating.human.items())
            ]
        return view | {"id": self.key, "word": word, "question": self.summary()["question"]}

    def fingerprint(self) -> int:
        """Equal for conversations with the same turns."""
        return hash(repr(self._transcript))

    def inventory(self) -> bytes:
        # Only `save` keeps what an adapted inventory has learned.
        with tempfile.TemporaryDirectory() as folder:
            self.tracker.inventory.save(path := Path(folder, "senses.json"))
            return path.read_bytes()

    def take(self, body: object) -> None:
        turn = bodies.turn(body, self.tracker.inventory)
        labels = turn.name or "", turn.thread or ""
        characters = self._characters + sum(map(len, (*turn.text, *labels)))
        if self.tracker.turns >= limits.SERVED_TURNS or characters > limits.SERVED_CHARACTERS:
            most = f"{limits.SERVED_TURNS:,} turns and {limits.SERVED_CHARACTERS:,} characters"
            raise Refusal(413, f"a conversation holds at most {most}; start another")
        self._timeline.take(turn)
        self._characters = characters
        self._places.append(len(self._transcript))
        self._transcript.append(turn)
        self._write(*self.ratings.by_word)

    def tell(self, body: object) -> None:
        self._settle(self.tracker.tell, note_told, body)

    def deny(self, body: object) -> None:
        self._settle(self.tracker.deny, note_denied, body)

    def learn(self, body: object) -> None:
        body = bodies.fields(body, "word", "name", "gloss")
        name, gloss = (bodies.optional_text(body, key) for key in ("name", "gloss"))
        self.tracker.learn(bodies.text(body, "word"), name, gloss)
        self._timeline.note()

    def rate(self, body: object) -> None:
        body = bodies.fields(body, "word", "confidence", "turn")
        inventory, turns = self.tracker.inventory, self.tracker.turns
        word = find_word(inventory, bodies.text(body, "word"))
        given = bodies.shares(body, "confidence")
        shares: dict[str, float] = {}
        for sense, share in given.items():
            name = find_sense(inventory, word, sense)
            shares[name] = shares.get(name, 0.0) + share
        self._check_can_record(word)
        if type(turn := body.get("turn", turns - 1)) is not int or not 0 <= turn < turns:
            raise ScainError(f'"turn" must be a whole number from 0 to {turns - 1}')
        self.ratings.by_word.setdefault(word, _Rating()).human[turn] = shares
        self._write(word)

    def label(self, body: object) -> None:
        word, sense = self._word_and_sense(body)
        true_sense(self.tracker.inventory, word, sense)
        self._check_can_record(word)
        self.ratings.by_word.setdefault(word, _Rating()).sense = sense
        self._write(word)

    def _settle(
        self,
        settle: Callable[[str, str], object],
        note: Callable[[list[Utterance], str, str], None],
        body: object,
    ) -> None:
        word, sense = self._word_and_sense(body)
        settle(word, sense)
        self._timeline.note()
        note(self._transcript, word, sense)
        self._write(*self.ratings.by_word)

    def _word_and_sense(self, body: Any) -> tuple[str, str]:
        body, inventory = bodies.fields(body, "word", "sense"), self.tracker.inventory
        word = find_word(inventory, bodies.text(body, "word"))
        return word, find_sense(inventory, word, bodies.text(body, "sense"))

    def _check_can_record(self, word: str) -> None:
        if self.tracker.word not in (None, word):
            raise ScainError(f"only {quoted(self.tracker.word)} is tracked, not {quoted(word)}")
        if self._record is None:
            raise Refusal(409, "nothing is being recorded; start scain serve with record=FILE")
        if not self.tracker.turns:
            raise Refusal(409, "the conversation has no turn yet")

    def _write(self, *words: str) -> None:
        """Before the request is answered, so that nothing waits in memory when the server stops."""
        for word in words:
            assert self._record is not None
            rating = self.ratings.by_word[word]
            turns = [only_about(turn, word, self.tracker.inventory) for turn in self._transcript]
            for number, place in enumerate(self._places):
                turns[place].human = rating.human.get(number)
            try:
                self._record(Conversation(f"{self.ratings.name}/{word}", turns, word, rating.sense))
            except ScainError as error:
                raise Refusal(
                    507, f"{error}; the request took effect, but is not recorded"
                ) from None
