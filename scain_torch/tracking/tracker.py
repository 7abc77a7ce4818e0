"""One live conversation: text in, beliefs out."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, wraps
from typing import Concatenate, NoReturn, ParamSpec, Protocol, Self, TypeVar

import torch

from scain_torch.conversation import Conversation, Utterance
from scain_torch.dialogue.definitions import find_definition
from scain_torch.dialogue.replies import explanation
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.filter.config import ModelConfig
from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import State
from scain_torch.inventory import NEW, Inventory, Sense, find_word
from scain_torch.storage.trackers import Record, SavedTracker, load_tracker, save_tracker
from scain_torch.text.keywords import telling_words
from scain_torch.text.tokens import check_not_sentences
from scain_torch.tracking import history
from scain_torch.tracking.answers import as_taken, denied_between
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import (
    Engine,
    InventorySource,
    PathLike,
    VectorsSource,
    Written,
    make_engine,
)
from scain_torch.tracking.history import REMEMBERED_TURNS
from scain_torch.tracking.outcome import Beliefs, Outcome, in_filter_order, named, shares
from scain_torch.tracking.progress import Progress, begin
from scain_torch.tracking.questions import (
    ASK_COST,
    Question,
    best_question,
    checked_cost,
    last_question,
)
from scain_torch.vectors.encoders import EncoderSource

Spoken = str | Sequence[str]
"""Text, or a list of words that are already split."""

P = ParamSpec("P")
R = TypeVar("R")


class _Running(Protocol):
    _engine: Engine


T = TypeVar("T", bound=_Running)


def exclusive(method: Callable[Concatenate[T, P], R]) -> Callable[Concatenate[T, P], R]:
    """Let one thread at a time into a method, or two could each drop the other's turn."""

    @wraps(method)
    def locked(self: T, /, *args: P.args, **kwargs: P.kwargs) -> R:
        with self._engine.vocabulary.lock:
            return method(self, *args, **kwargs)

    return locked


class Tracker:
    """Says, turn by turn, what the inventory's words mean in one conversation.

    With `word`, that word alone is tracked, from the first turn. Otherwise every word is, from
    its first mention. A call that fails leaves the tracker as it was.
    """

    def __init__(
        self,
        inventory: InventorySource,
        model: str | ModelConfig | None = None,
        vectors: VectorsSource = "english",
        *,
        word: str | None = None,
        encoder: EncoderSource | None = None,
        fitted: PathLike | None = None,
        device: str | torch.device = "auto",
        dtype: str | torch.dtype = "float32",
        seed: int = 0,
    ) -> None:
        self._engine = make_engine(
            inventory,
            model,
            vectors,
            encoder=encoder,
            fitted=fitted,
            device=_lone_device(device, encoder),
            dtype=dtype,
            seed=seed,
        )
        self._progress = begin(self._engine.inventory, word)
        self._history: deque[Record] = deque(maxlen=REMEMBERED_TURNS)

    def hear(self, text: Spoken, *, stated: Mapping[str, str] | None = None) -> Beliefs:
        """Take in the other speaker's turn. `stated` gives senses that the caller knows."""
        return self._take(utterance(text, False, self.inventory, stated))

    def say(self, text: Spoken, *, stated: Mapping[str, str] | None = None) -> Beliefs:
        """Take in one's own turn."""
        return self._take(utterance(text, True, self.inventory, stated))

    @exclusive
    def tell(self, word: str, sense: str) -> Beliefs:
        """State a word's sense, between turns. A later mention may still change it."""
        return self._accept(self._between_turns(self._progress, stated={word: sense}))

    @exclusive
    def deny(self, word: str, sense: str) -> Beliefs:
        """Rule a sense out, between turns. A later mention may still bring it back."""
        if not self.inventory[find_word(self.inventory, word)]:
            raise ScainError(
                f"{quoted(word)} has no known sense, so there is none to choose instead"
            )
        return self._accept(self._between_turns(self._progress, denied={word: sense}))

    @exclusive
    def question(self, cost: float = ASK_COST) -> Question | None:
        """The question that is expected to gain most accuracy, if that is more than `cost`.

        Nothing changes until it is said. The turn that is heard next is then read as its answer.
        """
        return best_question(
            self._progress,
            self.beliefs,
            self._history,
            self._engine.vectors.language.code,
            checked_cost(cost),
            lambda word: self._long_form(word) is not None,
        )

    @property
    def beliefs(self) -> Beliefs:
        progress = self._progress
        beliefs = {word: dict(belief) for word, belief in progress.resting.items()}
        if progress.batch is not None:
            rows = shares(progress.batch.confidence[progress.row]).tolist()
            for word, row in zip(progress.words(), rows, strict=False):
                beliefs[word] = named(list(self.inventory[word]), row)
        return beliefs

    @property
    def inventory(self) -> Inventory:
        """The inventory, with every sense that this tracker has learned."""
        return self._progress.inventory

    @property
    def word(self) -> str | None:
        """The one word tracked, if one was named."""
        return self._progress.only

    @property
    def turns(self) -> int:
        return self._progress.turns

    @property
    def model(self) -> SCAIN:
        return self._engine.model

    @property
    def state(self) -> State | None:
        """The filter's tensors, as a batch of one; None before the first turn."""
        return None if self._progress.batch is None else self._progress.state()

    def mentions(self, text: Spoken) -> list[Written]:
        """Where the words that this tracker follows stand in `text`. Nothing is heard."""
        return self._engine.mentions(self._progress, [utterance(text, False, self.inventory)])[0]

    @exclusive
    def hindsight(self, word: str) -> dict[int, dict[str, float]]:
        """What `word` meant at each turn that mentioned it, given all that was said since."""
        word, senses = self._tracked(word)
        now = in_filter_order(self.beliefs[word])
        turns = list(history.smooth(self._history, word, now))
        return {
            record.turn: named(senses, chances)
            for record, chances in reversed(turns)
            if word in record.mentioned
        }

    @exclusive
    def explain(self, word: str, top: int = 5) -> dict[str, list[tuple[str, float]]]:
        """For each sense, the heard words that most raised its log-odds, and by how much."""
        word, senses = self._tracked(word)
        support = partial(history.supporting_words, self._history, word)
        places = named(senses, range(len(senses) + 1))
        return {sense: support(int(place), len(places))[:top] for sense, place in places.items()}

    @exclusive
    def describe_new(self, word: str, top: int = 8) -> list[str]:
        """The most telling words of the turns about `word`'s present sense, if that is new."""
        word, _ = self._tracked(word)
        heard = [(record.heard, chance) for record, chance in self._turns_if_new(word)]
        return telling_words(heard, word, self._engine.vectors)[:top]

    @exclusive
    def learn(self, word: str, name: str | None = None, gloss: str | None = None) -> Sense:
        """Name `word`'s present sense, and add it to `inventory` with those turns as examples.

        A definition in the text, or an answer that explained it, is the default name and gloss.
        """
        word, senses = self._tracked(word)
        long_form = self._long_form(word) or self._explanation(word)
        if (name := long_form if name is None else name) is None:
            raise ScainError(f"the talk has not said what {quoted(word)} stands for; give a name")
        examples = history.example_texts(self._turns_if_new(word))
        gloss = long_form or ", ".join(self.describe_new(word)) if gloss is None else gloss
        inventory = self.inventory.with_sense(word, name, gloss, examples)
        redefined = replace(self._progress, inventory=inventory, redefined=word)
        outcome = self._between_turns(redefined, stated={word: name})
        renamed = [history.with_new_named(past, word, len(senses) + 1) for past in self._history]
        self._history = deque(renamed, REMEMBERED_TURNS)
        self._accept(outcome)
        return inventory[word][name]

    @exclusive
    def save(self, path: PathLike) -> None:
        """Write the whole tracker to one file. A failure leaves the old file whole."""
        engine, progress = self._engine, self._progress
        saved = SavedTracker(
            vectors=engine.vectors,
            config=engine.config,
            seed=engine.run.seed,
            dtype=engine.run.dtype,
            inventory=progress.inventory,
            word=progress.only,
            turns=progress.turns,
            slots=progress.slots,
            resting=progress.resting,
            state=self.state,
            history=self._history,
        )
        save_tracker(path, saved, engine.encoding)

    @classmethod
    def load(
        cls,
        path: PathLike,
        vectors: VectorsSource | None = None,
        *,
        encoder: EncoderSource | None = None,
        device: str | torch.device = "auto",
    ) -> Self:
        """Resume a saved tracker. Only own `vectors` and a callable `encoder` must be given."""
        saved = load_tracker(path, vectors)
        if encoder is not None and saved.encoder is None:
            raise ScainError(f"{printable(str(path))}: saved without an encoder; leave encoder out")
        run = RunConfig(str(_lone_device(device, saved.encoder)), saved.dtype, saved.seed)
        engine = Engine(saved.inventory, saved.config, saved.vectors, run, encoder, saved.encoder)
        state = saved.state and saved.state.to(engine.device)
        progress = Progress(
            saved.inventory, saved.word, saved.turns, saved.slots, saved.resting, state
        )
        return cls._running(engine, progress, saved.history)

    @exclusive
    def __copy__(self) -> Self:
        """A tracker that goes its own way from here. It is cheap, as states are never changed."""
        return self._running(self._engine, replace(self._progress), self._history)

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __reduce__(self) -> NoReturn:
        raise ScainError("a Tracker is not pickled; use save and Tracker.load")

    @classmethod
    def _running(cls, engine: Engine, progress: Progress, past: Sequence[Record] = ()) -> Self:
        tracker = cls.__new__(cls)
        tracker._engine, tracker._progress = engine, progress
        tracker._history = deque(past, REMEMBERED_TURNS)
        return tracker

    @exclusive
    def _take(self, turn: Utterance) -> Beliefs:
        (outcome,) = self._engine.advance([(self._progress, self._as_taken([turn]))], record=True)
        return self._accept(outcome, [turn])

    def _as_taken(self, turns: Sequence[Utterance]) -> list[Utterance]:
        """The next turns as the filter is to take them, given any question among or before them."""
        asked = last_question(self._history, self.inventory, self._engine.vectors.language.code)
        return as_taken(turns, asked, self._progress, self._engine)[0]

    def _between_turns(
        self,
        progress: Progress,
        stated: Mapping[str, str] | None = None,
        denied: Mapping[str, str] | None = None,
    ) -> Outcome:
        silent = Utterance("", own=True, stated=stated, denied=denied)
        (outcome,) = self._engine.advance([(progress, [silent])], record=True)
        outcome.progress = replace(outcome.progress, turns=progress.turns)
        return outcome

    def _accept(self, outcome: Outcome, spoken: Sequence[Utterance] = ()) -> Beliefs:
        beliefs = outcome.beliefs()[-1]
        # The filter took questions and bare answers in silence, but the history keeps their words.
        for number, turn in enumerate(spoken):
            if (record := outcome.records[number]).text is not turn.text:
                outcome.records[number] = record._replace(text=turn.text)
        self._progress = outcome.progress
        self._history.extend(outcome.records)
        return beliefs

    def _conversation(self, identity: str, inventory: Inventory) -> Conversation:
        """The turns that are remembered. A stated sense that `inventory` lacks is a new one."""
        spoken = [Utterance(record.text, record.own) for record in self._history]
        taken, _ = as_taken(spoken, None, self._progress, self._engine)
        turns, before = [], None
        for record, turn in zip(self._history, taken, strict=True):
            stated = {w: inventory.find_sense(w, s) or NEW for w, s in record.stated.items()}
            denied = turn.denied or denied_between(before, record, inventory)
            denied = {word: sense for word, sense in denied.items() if sense in inventory[word]}
            turns.append(Utterance(turn.text, record.own, stated, denied=denied))
            before = record
        return Conversation(identity, turns, self.word)

    def _tracked(self, word: str) -> tuple[str, list[str]]:
        word = find_word(self.inventory, word)
        if word not in self._progress.slots and word not in self._progress.resting:
            raise ScainError(f"{quoted(word)} has not come up in this conversation yet")
        return word, list(self.inventory[word])

    def _long_form(self, word: str) -> str | None:
        """What the text last said that `word` stands for, if that is no listed sense."""
        language = self._engine.vectors.language
        for record, _ in reversed(self._turns_if_new(word)):
            found = find_definition(language.joined(record.text), word, self.inventory[word])
            if found and found.sense is None:
                return found.long_form
        return None

    def _explanation(self, word: str) -> str | None:
        """The answer that last showed `word` to have a new sense, unless that was since named."""
        language, past = self._engine.vectors.language, list(self._history)
        for at in reversed(range(len(past))):
            if word in past[at].stated:
                asked = last_question(past[:at], self.inventory, language.code)
                if past[at].stated[word] != NEW or past[at].own or not asked or asked[0] != word:
                    return None
                return explanation(language.joined(past[at].text)) or None
        return None

    def _turns_if_new(self, word: str) -> list[tuple[Record, float]]:
        senses = len(self.inventory[word]) + 1
        turns = history.held_since(self._history, word, 0, senses)
        return [(record, chance) for record, chance in turns if chance > 0.5]


def _lone_device(device: str | torch.device, encoder: object) -> str | torch.device:
    """One turn is too little work to repay the transfers to a GPU, unless an encoder reads it."""
    return "cpu" if device == "auto" and encoder is None else device


def utterance(
    text: Spoken, own: bool, inventory: Inventory, stated: Mapping[str, str] | None = None
) -> Utterance:
    if isinstance(text, list | tuple):
        text = tuple(text)
        check_not_sentences(text, inventory)
    return Utterance(text, own, stated)  # type: ignore[arg-type]
