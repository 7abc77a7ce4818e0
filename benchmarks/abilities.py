"""What the default model can do: python -m benchmarks.abilities data=DIR"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from statistics import fmean
from typing import Any

from benchmarks import splices
from benchmarks.harness import Options, run_parts, show
from scain_torch import Inventory, PosteriorConfig, Tracker
from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Dataset, Episode, load_dataset
from scain_torch.experiments.evaluation import score_baselines, score_model
from scain_torch.experiments.metrics import summarise
from scain_torch.inventory import NEW
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.outcome import Beliefs
from scain_torch.tracking.setup import make_engine
from scain_torch.tracking.stream import track_stream


def _datasets(options: Options) -> list[Dataset]:
    return [load_dataset(folder, options.split) for folder in options.folders()]


def _final(engine: Engine, conversations: Sequence[Conversation]) -> list[Beliefs]:
    return [outcome.beliefs()[-1] for _, _, outcome in track_stream(engine, conversations)]


def _top(belief: dict[str, float], known: bool = False) -> str:
    return max((sense for sense in belief if not (known and sense == NEW)), key=belief.__getitem__)


def descriptions(options: Options) -> None:
    rows = []
    for full in _datasets(options):
        for examples in (3, 0):
            dataset = full.with_examples(examples)
            engine = options.engine(dataset.inventory, "default")
            ours = summarise(score_model(engine, dataset))
            simple = {
                k: summarise(v)["accuracy"]
                for k, v in score_baselines(dataset, engine.vectors).items()
            }
            best = max(simple, key=simple.__getitem__)
            figures = [
                f"{ours[key]:.3f}" for key in ("accuracy", "majority", "new_majority", "false_new")
            ]
            rows.append(
                [full.name, examples, figures[0], f"{simple[best]:.3f} {best}", *figures[1:]]
            )
    header = [
        "set",
        "examples",
        "accuracy",
        "best baseline",
        "majority",
        "new majority",
        "false new",
    ]
    show("With shorter descriptions", header, rows)


def switching(options: Options) -> None:
    rows = []
    for dataset in _datasets(options):
        choose, cases = random.Random(0).choice, []
        for first in (e for e in dataset.episodes if len(e.conversation.turns) >= 10):
            rivals = [
                e for e in dataset.episodes if e.word == first.word and e.sense != first.sense
            ]
            if rivals := [e for e in rivals if len(e.conversation.turns) >= 5]:
                cases.append((first, choose(rivals)))
        spliced = [
            Conversation("", [*a.conversation.turns[:10], *b.conversation.turns[:5]], a.word)
            for a, b in cases
        ]
        cells = []
        for config in (PosteriorConfig(), PosteriorConfig(switch_rate=0, early_switch=0)):
            ends = _final(options.engine(dataset.inventory, config), spliced)
            followed = [
                _top(end[b.word]) == b.sense for end, (_, b) in zip(ends, cases, strict=True)
            ]
            cells.append(f"{fmean(followed or [0]):.3f}")
        rows.append([dataset.name, len(cases), *cells])
    header = ["set", "cases", "default", "no switching"]
    show("Ten turns of one sense, then five of another: the share that follow", header, rows)


def wandering(options: Options) -> None:
    """Talk that moves on, a change of sense, and the everyday chats of each kind."""
    sentences, chats = (load_dataset(options.folders()[n], options.split) for n in (0, -1))
    chats = next((each for each in _datasets(options) if each.name == "cmu_dog"), chats)
    made = [splices.moving_on(sentences, chats), splices.switching(sentences)]
    cases = {dataset.name: dataset for dataset in made}
    for examples, label in ((0, "glosses"), (None, "3 examples")):
        kinds = splices.by_kind(splices.EVERYDAY, options.split, examples)
        cases |= {f"everyday, {label}: {kind}": dataset for kind, dataset in kinds.items()}
    rows = []
    for name, dataset in cases.items():
        engine = make_engine(dataset.inventory, encoder=options.encoder, device=options.device)
        ours = fmean(score.top_right[-1] for score in score_model(engine, dataset))
        simple = score_baselines(dataset, engine.vectors, encoding=engine.encoding)
        last = {key: fmean(score.right[-1] for score in each) for key, each in simple.items()}
        best = max(last, key=last.__getitem__)
        rows.append([name, len(dataset.episodes), f"{ours:.3f}", f"{last[best]:.3f} {best}"])
    header = ["", "episodes", "default", "best baseline"]
    show("The right sense is on top at the end, with <new> competing", header, rows)


def learning(options: Options) -> None:
    rows = []
    for folder, tested in zip(options.folders(), _datasets(options), strict=True):
        taught = load_dataset(folder, "dev" if options.split == "test" else "test")
        lessons = {(e.word, e.sense): e for e in reversed(taught.episodes)}
        by_sense = defaultdict(list)
        for episode in tested.episodes:
            by_sense[episode.word, episode.sense].append(episode.conversation)
        recognised = []
        for word, sense in sorted(by_sense.keys() & lessons.keys()):
            inventory = _learned(options, taught.inventory, lessons[word, sense])
            ends = _final(options.engine(inventory, "default"), by_sense[word, sense])
            recognised += [end[word]["?"] > 0.5 for end in ends]
        rows.append([tested.name, len(recognised), f"{fmean(recognised):.3f}"])
    header = ["set", "episodes", "majority on it"]
    show("A removed sense, learned from one episode of the other split", header, rows)


def _learned(options: Options, inventory: Inventory, lesson: Episode) -> Inventory:
    lacking = inventory.without_sense(lesson.word, lesson.sense)
    tracker = Tracker(lacking, None, options.vectors, word=lesson.word, device=options.device)
    for turn in lesson.conversation.turns:
        (tracker.say if turn.own else tracker.hear)(turn.text)
    tracker.learn(lesson.word, "?")  # A name that gives nothing away.
    return tracker.inventory


def joint(options: Options) -> None:
    """Every word is tracked. One that has a sense of the episode's name is taken to mean it."""
    variants: dict[str, dict[str, Any]] = {
        "default": {},
        "16 particles": {"particles": 16},
        "one particle": {"particles": 1},
        "coupling=0": {"coupling": 0},
    }
    rows = []
    for full, examples in product(_datasets(options), (None, 0)):
        dataset = full.with_examples(examples)
        conversations = [replace(episode.conversation, word=None) for episode in dataset.episodes]
        label = dataset.name if examples is None else f"{dataset.name}, glosses"
        for name, changes in variants.items():
            engine = options.engine(dataset.inventory, PosteriorConfig(**changes))
            results = zip(dataset.episodes, track_stream(engine, conversations), strict=True)
            cases = [
                (belief, episode.sense)
                for episode, tracked in results
                for beliefs in tracked.outcome.beliefs()
                for belief in beliefs.values()
                if len(beliefs) > 1 and episode.sense in belief
            ]
            if cases:
                right = fmean(_top(belief) == sense for belief, sense in cases)
                loss = fmean(-math.log(belief[sense] + 1e-3) for belief, sense in cases)
                rows.append([label, len(cases), name, f"{right:.3f}", f"{loss:.3f}"])
    header = ["set", "beliefs", "", "top label right", "log loss"]
    show("Turns at which several words are being tracked", header, rows)


def lead_in(options: Options) -> None:
    rows = []
    for dataset in _datasets(options):
        cases = []
        for episode in dataset.episodes:
            # The word is first said, by itself, after three turns that do not have it.
            earlier = [
                replace(t, text=str(t.text).lower().replace(episode.word.lower(), " "))
                for t in episode.conversation.turns[:3]
            ]
            cases.append(Conversation("", [*earlier, Utterance(episode.word)]))
        cells = []
        for config in (PosteriorConfig(), PosteriorConfig(lead_in=0)):
            ends = _final(options.engine(dataset.inventory, config), cases)
            pairs = list(zip(ends, dataset.episodes, strict=True))
            right = fmean(_top(end[e.word], known=True) == e.sense for end, e in pairs)
            cells.append(
                f"{right:.3f} / {fmean(max(end[e.word].values()) for end, e in pairs):.3f}"
            )
        rows.append([dataset.name, *cells])
    header = ["set", "default", "lead_in=0"]
    show("A word first said after three turns: accuracy / top confidence", header, rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parts = (descriptions, switching, wandering, learning, joint, lead_in)
    run_parts({part.__name__: part for part in parts}, arguments)


if __name__ == "__main__":
    main()
