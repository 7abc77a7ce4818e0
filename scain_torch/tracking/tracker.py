"""One live conversation: text in, beliefs out."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, NoReturn, ParamSpec, Protocol, Self, TypeVar

import torch

from scain_torch.conversation import Conversation, Utterance
from scain_torch.dialogue.answers import last_question
from scain_torch.dialogue.channel import Voice
from scain_torch.dialogue.definitions import find_definition
from scain_torch.dialogue.listening import TURNS_BEFORE, Pending
from scain_torch.dialogue.replies import explanation
from scain_torch.dialogue.turn import Turn
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.filter.config import ModelConfig, is_neural
from scain_torch.filter.model import SCAIN
from scain_torch.filter.state import State
from scain_torch.inventory import NEW, Inventory, Sense, find_word
from scain_torch.scorers.loading import ScorerSource, own_name
from scain_torch.storage.records import Record, SavedStrand
from scain_torch.storage.trackers import SavedTracker, load_tracker, save_tracker
from scain_torch.text.keywords import telling_words
from scain_torch.tracking import history
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.explanations import Explainer
from scain_torch.tracking.history import REMEMBERED_TURNS
from scain_torch.tracking.mentions import located_mentions
from scain_torch.tracking.outcome import Beliefs, Outcome, in_filter_order, latest_beliefs, named
from scain_torch.tracking.progress import Progress, begin
from scain_torch.tracking.questions import ASK_COST, Question, best_question, checked_cost
from scain_torch.tracking.setup import InventorySource, PathLike, VectorsSource, make_engine
from scain_torch.tracking.utterances import Moment, Spoken, utterance
from scain_torch.vectors.encoders import EncoderSource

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

    A call that fails leaves the tracker as it was.

    Args:
        inventory: The words and their senses: an `Inventory`, a glossary's path, or a dict like
            `{"crane": {"bird": "a wading bird", "machine": "it lifts loads"}}`.
        model: A preset's name, a `PosteriorConfig` or a `PaperConfig`; by default "default".
        vectors: "english", "japanese", "auto", a vector file's path, or `TableVectors`.
        word: Track this word alone, from the first turn. Otherwise every word is tracked, from
            its first mention.
        scorer: What judges each turn in place of the word vectors: a function from a list of
            queries to their scores, its "module:function", or a list of scorers to add up, in
            which "words" is the built-in one. See docs/scorers.md.
        encoder: A contextual encoder to add: a hub name, a folder, or a function from a list of
            texts to their vectors.
        fitted: The path of settings from `fit`.
        device: "auto", "cpu", "cuda" or "cuda:N".
        dtype: "float32" or "float64".
        seed: Of the particles' noise.
    """

    _last: Turn | None = None
    """The latest turn, as it was read."""

    def __init__(
        self,
        inventory: InventorySource,
        model: str | ModelConfig | None = None,
        vectors: VectorsSource = "english",
        *,
        word: str | None = None,
        scorer: ScorerSource | None = None,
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
            scorer=scorer,
            encoder=encoder,
            fitted=fitted,
            device=_lone_device(device, encoder is not None or is_neural(model)),
            dtype=dtype,
            seed=seed,
        )
        self._progress = begin(self._engine.inventory, word)
        self._history: deque[Record] = deque(maxlen=REMEMBERED_TURNS)

    def hear(
        self,
        text: Spoken,
        *,
        stated: Mapping[str, str] | None = None,
        speaker: str | None = None,
        thread: str | None = None,
        time: Moment | None = None,
    ) -> Beliefs:
        """Take in someone else's turn, and return word -> sense -> confidence.

        Args:
            text: A string, or a list of its words.
            stated: Maps words to senses that are known.
            speaker, thread: Where many talk, each speaker has their own beliefs in each thread.
                Those are what is returned, and what the other methods mean until the next turn.
            time: ISO 8601 text or a `datetime`. Turns that are near in time count for more.
        """
        return self._take(utterance(text, False, self.inventory, stated, speaker, thread, time))

    def say(
        self,
        text: Spoken,
        *,
        stated: Mapping[str, str] | None = None,
        speaker: str | None = None,
        thread: str | None = None,
        time: Moment | None = None,
    ) -> Beliefs:
        """Take in one's own turn. The arguments `text`, `stated`, `speaker`, `thread` and `time`
        are as for `hear`. It answers the speaker whom it names, or else the last one."""
        return self._take(utterance(text, True, self.inventory, stated, speaker, thread, time))

    @exclusive
    def tell(self, word: str, sense: str) -> Beliefs:
        """State that `word` has the `sense` of this name, or "<new>". It takes no turn, and a
        later mention may still change it. A neural model learns from its last mention too."""
        outcome = self._between_turns(self._progress, stated={word: sense})
        ((word, sense),) = outcome.turns[0].stated.items()
        outcome.progress.inventory = self._taught(word, sense)
        return self._accept(outcome)

    @exclusive
    def deny(self, word: str, sense: str) -> Beliefs:
        """Rule out `word`'s `sense` of this name. It takes no turn, and a later mention may still
        bring it back."""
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
            self._records,
            self._engine.vectors.language.code,
            checked_cost(cost),
            lambda word: self._long_form(word) is not None,
        )

    @property
    def beliefs(self) -> Beliefs:
        return latest_beliefs(self._progress)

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

    def mentions(self, text: Spoken) -> list[dict[str, Any]]:
        """Each mention in `text` as `{"word", "text", "start", "end"}`. Nothing is heard."""
        with self._engine.working():
            progress = replace(self._progress, pending=Pending(self._progress.pending.before))
            (read,) = self._engine.read([(progress, [utterance(text, False, self.inventory)])])
        return located_mentions(read.turns[0])

    @exclusive
    def hindsight(self, word: str) -> dict[int, dict[str, float]]:
        """What `word` meant at each turn that mentioned it, given all that was said since."""
        word, past = find_word(self.inventory, word), dict[int, dict[str, float]]()
        strands = self._progress.strands or {Voice(): self._progress}
        if not any(word in each.seats or word in each.resting for each in strands.values()):
            self._tracked(word)
        for voice in {record.voice for record in self._history if word in record.mentioned}:
            if belief := voice in strands and latest_beliefs(strands[voice]).get(word):
                records = [record for record in self._history if record.voice == voice]
                turns = history.smooth(records, word, in_filter_order(belief))
                past |= {
                    record.turn: named([*belief][:-1], chances)
                    for record, chances in turns
                    if word in record.mentioned and not record.overheard
                }
        return dict(sorted(past.items()))

    @exclusive
    def explain(self, word: str, top: int = 5) -> dict[str, list[tuple[str, float]]]:
        """For each sense of `word`, the `top` heard words for it, with the log-odds they added."""
        word, senses = self._tracked(word)
        support = self._explainer().supporting_words
        places = named(senses, range(len(senses) + 1))
        return {sense: support(word, int(place))[:top] for sense, place in places.items()}

    @exclusive
    def describe_new(self, word: str, top: int = 8) -> list[str]:
        """The `top` most telling words of the turns about `word`'s present sense, if it is new."""
        word, _ = self._tracked(word)
        heard = [(record.heard, chance) for record, chance in self._turns_if_new(word)]
        return telling_words(heard, word, self._engine.vectors)[:top]

    @exclusive
    def learn(self, word: str, name: str | None = None, gloss: str | None = None) -> Sense:
        """Name `word`'s present sense, and add it to `inventory` with those turns as examples.

        A definition in the text, or an answer that explained it, is the default `name` and
        `gloss`. Returns the new sense.
        """
        word, senses = self._tracked(word)
        long_form = self._long_form(word) or self._explanation(word)
        if (name := long_form if name is None else name) is None:
            raise ScainError(f"the talk has not said what {quoted(word)} stands for; give a name")
        examples = history.example_texts(self._turns_if_new(word))
        gloss = long_form or ", ".join(self.describe_new(word)) if gloss is None else gloss
        inventory = self.inventory.with_sense(word, name, gloss, examples)
        redefined = self._progress.with_redefined(word, inventory)
        outcome = self._between_turns(redefined, stated={word: name})
        renamed = [history.with_new_named(past, word, len(senses) + 1) for past in self._history]
        self._history = deque(renamed, REMEMBERED_TURNS)
        self._accept(outcome)
        return inventory[word][name]

    @exclusive
    def save(self, path: PathLike) -> None:
        """Write the whole tracker to `path`, with no code. A failure leaves the old file whole."""
        engine, progress = self._engine, self._progress
        saved = SavedTracker(
            vectors=engine.vectors,
            config=engine.config,
            seed=engine.run.seed,
            dtype=engine.run.dtype,
            inventory=progress.inventory,
            word=progress.only,
            whole=progress.saved(),
            channel=progress.channel,
            strands={voice: each.saved() for voice, each in progress.strands.items()},
            history=self._history,
            scorer=own_name(engine.scorer),
        )
        save_tracker(path, saved, engine.encoding)

    @classmethod
    def load(
        cls,
        path: PathLike,
        vectors: VectorsSource | None = None,
        *,
        scorer: ScorerSource | None = None,
        encoder: EncoderSource | None = None,
        device: str | torch.device = "auto",
    ) -> Self:
        """Resume a saved tracker.

        Args:
            path: A file from `save`.
            vectors: Needed only if it was made with your own.
            scorer: Needed if it was made with one, since a file holds no code.
            encoder: Needed only if it was made with a function, or its folder has moved.
            device: "auto", "cpu", "cuda" or "cuda:N".
        """
        saved = load_tracker(path, vectors)
        if saved.scorer and scorer is None:
            cause = f"made with the scorer {quoted(saved.scorer)}; pass it as scorer="
            raise ScainError(f"{printable(str(path))}: {cause}")
        if encoder is not None and saved.encoder is None:
            raise ScainError(f"{printable(str(path))}: saved without an encoder; leave encoder out")
        run = RunConfig(
            str(_lone_device(device, saved.encoder is not None)), saved.dtype, saved.seed
        )
        inventory, config, language = saved.inventory, saved.config, saved.vectors.language
        engine = Engine(inventory, config, saved.vectors, run, encoder, saved.encoder, scorer)

        def resumed(strand: SavedStrand, voice: Voice) -> Progress:
            records = [each for each in saved.history if each.voice == voice and each.text]
            before = tuple(
                Utterance(each.text, each.own, time=each.time) for each in records[-TURNS_BEFORE:]
            )
            asked = last_question(records, inventory, language.code)
            turns, seats, resting, state, question, redefined, clock = strand
            state, pending = state and state.to(engine.device), Pending(before, asked, question)
            fields = inventory, saved.word, turns, seats, resting, pending, state
            return Progress(*fields, redefined=redefined, clock=clock)

        progress = resumed(saved.whole, saved.channel.voice if saved.channel else Voice())
        progress.channel = saved.channel
        progress.strands = {voice: resumed(each, voice) for voice, each in saved.strands.items()}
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
        return self._accept(*self._engine.advance([(self._progress, [turn])], record=True))

    @property
    def _records(self) -> Sequence[Record]:
        """Those of the last turn's strand."""
        if (channel := self._progress.channel) is None:
            return self._history
        return [record for record in self._history if record.voice == channel.voice]

    def _taught(self, word: str, sense: str) -> Inventory:
        """The inventory once `word`'s last mention has moved the landmark of `sense`."""
        engine, inventory = self._engine, self.inventory
        text, earlier = history.last_mention(self._records, word)
        if engine.learner is None or text is None or earlier == sense or not inventory[word]:
            return inventory
        with engine.working():
            target, text = engine.targets.get(inventory, word), engine.vectors.language.joined(text)
            learned = {**inventory.learned, word: engine.learner.told(target, text, sense, earlier)}
        if not (learned[word].sightings or word in inventory.learned):
            return inventory
        return inventory.with_learned(learned, inventory.unlisted)

    def _explainer(self) -> Explainer:
        return Explainer(self._engine, self.inventory, self._records)

    def _between_turns(
        self,
        progress: Progress,
        stated: Mapping[str, str] | None = None,
        denied: Mapping[str, str] | None = None,
    ) -> Outcome:
        silent = Utterance("", own=True, stated=stated, denied=denied)
        return self._engine.advance([(progress, [silent])], record=True, timeless=True)[0]

    def _accept(self, outcome: Outcome) -> Beliefs:
        beliefs = outcome.beliefs()[-1]
        self._progress, self._last = outcome.progress, outcome.turns[-1]
        for part in outcome.parts():
            self._history.extend(part.records)
        return beliefs

    def _conversation(self, identity: str, inventory: Inventory) -> Conversation:
        """The turns that are remembered. A stated sense that `inventory` lacks is a new one."""
        turns = []
        for record in (each for each in self._history if not each.overheard):
            stated = {w: inventory.find_sense(w, s) or NEW for w, s in record.stated.items()}
            denied = {w: sense for w, sense in record.denied.items() if sense in inventory[w]}
            whose = record.name, record.voice.thread, record.time
            turns.append(Utterance(record.text, record.own, stated, None, denied, *whose))
        return Conversation(identity, turns, self.word)

    def _tracked(self, word: str) -> tuple[str, list[str]]:
        word = find_word(self.inventory, word)
        if word not in self._progress.seats and word not in self._progress.resting:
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
        language, past = self._engine.vectors.language, list(self._records)
        for at in reversed(range(len(past))):
            if word in past[at].stated:
                asked = last_question(past[:at], self.inventory, language.code)
                if past[at].stated[word] != NEW or past[at].own or not asked or asked[0] != word:
                    return None
                return explanation(language.joined(past[at].text)) or None
        return None

    def _turns_if_new(self, word: str) -> list[tuple[Record, float]]:
        senses = len(self.inventory[word]) + 1
        turns = history.held_since(self._records, word, 0, senses)
        return [(record, chance) for record, chance in turns if chance > 0.5]


def _lone_device(device: str | torch.device, encodes: bool) -> str | torch.device:
    """One turn is too little work to repay the transfers to a GPU, unless an encoder reads it."""
    return "cpu" if device == "auto" and not encodes else device
