"""`scain chat`: a conversation tracked as it is typed."""

from __future__ import annotations

import math
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from scain_torch.cli.job import Job
from scain_torch.cli.recording import Recording
from scain_torch.cli.terminal import News, belief_lines
from scain_torch.conversation import Conversation, Utterance
from scain_torch.dialogue.questions import recognise
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import check_writable
from scain_torch.files.decoding import read_lines
from scain_torch.inventory import NEW, find_sense, find_word
from scain_torch.tracking.progress import begin
from scain_torch.tracking.questions import checked_cost
from scain_torch.tracking.setup import make_engine
from scain_torch.tracking.tracker import Tracker
from scain_torch.tracking.transcript import note_denied, note_told, true_sense

HELP = """\
Type the other speaker's turn, or a command. Quote names that have spaces.
  /say TEXT              your own turn
  /tell WORD SENSE       state a sense that you know
  /deny WORD SENSE       rule a sense out
  /learn WORD [NAME]     name the new sense being talked about, and add it to the inventory
  /why WORD              the words that most favoured each sense
  /past WORD             its earlier mentions, in hindsight
  /human SENSE=N ...     record a listener's confidences at the last turn
  /sense SENSE           record the conversation's true sense
  /senses FILE           save the inventory, with what was learned
  /save FILE             save the whole tracker
  /help, /quit"""


def chat(job: Job) -> None:
    settings = job.settings
    recording = Recording(settings.record) if settings.record else None
    if settings.state:
        check_writable(settings.state)
    cost = checked_cost(settings.ask_cost, "ask_cost")
    session = Session(_tracker(job), recording, cost if settings.ask else None)
    print(HELP, flush=True)
    for line in _typed_lines(settings.encoding):
        if line == "/quit":
            break
        try:
            session.handle(line)
            if recording:
                recording.save()
            if settings.state:
                session.tracker.save(settings.state)
        except ScainError as error:
            print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.stdout.flush()


class Session:
    def __init__(
        self, tracker: Tracker, recording: Recording | None, ask_cost: float | None = None
    ) -> None:
        """With no `ask_cost`, it never asks."""
        self._ask_cost = ask_cost
        self.tracker, self._recording, self._news = tracker, recording, News()
        if recording:
            recording.conversation.word = tracker.word
            recording.resume([past.text for past in tracker._history if past.text], tracker.word)

    def handle(self, line: str) -> None:
        if not line.startswith("/"):
            self._take(line, own=False)
            return self._ask()
        command, _, rest = line[1:].partition(" ")
        if command == "say":
            return self._take(rest.strip(), own=True)
        actions: dict[str, tuple[Callable[..., None], int | None]] = {
            "tell": (self._tell, 2),
            "deny": (self._deny, 2),
            "learn": (self._learn, 2 if len(_split(rest)) > 1 else 1),
            "why": (self._why, 1),
            "past": (self._past, 1),
            "human": (self._human, None),
            "sense": (self._label, 1),
            "senses": (self._save_inventory, 1),
            "save": (self._save, 1),
            "help": (lambda: print(HELP), 0),
        }
        if command not in actions:
            raise ScainError(f"{quoted('/' + command)} is not a command; type /help")
        action, count = actions[command]
        arguments = _split(rest)
        if count not in (None, len(arguments)):
            raise ScainError(
                f'/{command} needs {count} argument(s); "quote" names with spaces, and see /help'
            )
        return action(*arguments)

    def _take(self, text: str, own: bool) -> None:
        beliefs = (self.tracker.say if own else self.tracker.hear)(text)
        if self._recording:
            stated = dict(self.tracker._history[-1].stated) or None
            self._recording.conversation.turns.append(Utterance(text, own, stated))
        news = self._news.of(beliefs, self.tracker._history[-1].mentioned)
        print(belief_lines(news), end="")
        for word in (word for word, belief in news.items() if belief[NEW] > 0.5):
            about = ", ".join(self.tracker.describe_new(word, 5))
            print(printable(f"{word} seems to have a new sense ({about}); name it with /learn"))

    def _ask(self) -> None:
        if self._ask_cost is not None and (question := self.tracker.question(self._ask_cost)):
            self.tracker.say(question.text)
            if self._recording:
                self._recording.conversation.turns.append(Utterance(question.text, own=True))
            print(printable(question.text))

    def _tell(self, word: str, sense: str) -> None:
        print(belief_lines(self.tracker.tell(word, sense)), end="")
        self._note(note_told, word, sense)

    def _deny(self, word: str, sense: str) -> None:
        print(belief_lines(self.tracker.deny(word, sense)), end="")
        self._note(note_denied, word, sense)

    def _note(
        self, note: Callable[[list[Utterance], str, str], None], word: str, sense: str
    ) -> None:
        if self._recording:
            inventory = self.tracker.inventory
            word = find_word(inventory, word)
            note(self._recording.conversation.turns, word, find_sense(inventory, word, sense))

    def _learn(self, word: str, name: str | None = None) -> None:
        sense = self.tracker.learn(word, name)
        print(printable(f"Learned {name or sense.gloss}: {sense.gloss}. Keep it with /senses FILE"))

    def _why(self, word: str) -> None:
        for sense, words in self.tracker.explain(word).items():
            print(printable(f"  {sense}: " + ", ".join(f"{w} +{odds:.1f}" for w, odds in words)))

    def _past(self, word: str) -> None:
        past = self.tracker.hindsight(word)
        print(belief_lines({f"turn {turn}": belief for turn, belief in past.items()}), end="")

    def _human(self, *pairs: str) -> None:
        conversation, word = self._recorded()
        shares = {}
        for pair in pairs:
            sense, _, number = pair.rpartition("=")
            share = math.nan
            with suppress(ValueError):
                share = float(number.removesuffix("%"))
            if not 0 <= share < math.inf:
                raise ScainError(f"{quoted(pair)} is not SENSE=N; write it like bird=70")
            shares[find_sense(self.tracker.inventory, word, sense)] = share
        typed = [turn for turn in conversation.turns if turn.text and not self._is_question(turn)]
        if not typed or not (total := sum(shares.values())):
            raise ScainError("/human follows a turn, with confidences like bird=70 machine=30")
        typed[-1].human = {sense: share / total for sense, share in shares.items()}

    def _is_question(self, turn: Utterance) -> bool:
        language = self.tracker._engine.vectors.language.code
        return turn.own and recognise(turn.text, self.tracker.inventory, language) is not None

    def _label(self, sense: str) -> None:
        conversation, word = self._recorded()
        conversation.sense = true_sense(self.tracker.inventory, word, sense)

    def _recorded(self) -> tuple[Conversation, str]:
        if self._recording is None or self.tracker.word is None:
            raise ScainError("labels are for one word; start with word=WORD and record=FILE")
        return self._recording.conversation, self.tracker.word

    def _save_inventory(self, path: str) -> None:
        self.tracker.inventory.save(path)
        print(f"Wrote {printable(path)}")

    def _save(self, path: str) -> None:
        self.tracker.save(path)
        print(f"Wrote {printable(path)}")


def _tracker(job: Job) -> Tracker:
    settings = job.settings
    if settings.state and Path(settings.state).expanduser().exists():
        job.use_threads()
        own_vectors = "vectors" in job.given and settings.vectors.kind != "auto"
        vectors = settings.vectors if own_vectors else None
        tracker = Tracker.load(
            settings.state,
            vectors,
            scorer=settings.scorer,
            encoder=settings.encoder,
            device=settings.device.name,
        )
        print(f"Resumed {printable(settings.state)}, with its own inventory, model and word")
        return tracker
    engine = make_engine(job.inventory(), **job.running())
    return Tracker._running(engine, begin(engine.inventory, settings.word))


def _typed_lines(encoding: str | None) -> Iterator[str]:
    if not sys.stdin.isatty():
        yield from filter(None, (line.strip() for _, line in read_lines("-", encoding)))
        return
    with suppress(ImportError):
        import readline  # noqa: F401  It gives input() line editing.
    with suppress(EOFError):
        while True:
            if line := input("> ").strip():
                yield line


def _split(text: str) -> list[str]:
    """On spaces outside double quotes. Apostrophes and backslashes are ordinary characters."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.quotes, words.escape, words.commenters = True, '"', "", ""
    try:
        return list(words)
    except ValueError:
        raise ScainError("a quotation mark is not closed") from None
