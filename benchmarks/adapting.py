"""What unlabelled talk teaches, from glosses alone: python -m benchmarks.adapting data=DIR

Each set adapts on dev, whose labels serve only to thin out the corpus, and is scored on test.
"""

from __future__ import annotations

import random
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import softmax

from benchmarks.harness import Options, run_parts, seconds, show
from scain_torch import Inventory, adapt, load_vectors, track
from scain_torch.conversation import Conversation
from scain_torch.experiments.baselines import Reader
from scain_torch.experiments.dataset import Dataset, Episode, load_dataset
from scain_torch.experiments.evaluation import score_model
from scain_torch.experiments.metrics import summarise
from scain_torch.experiments.plots import figure
from scain_torch.inventory import NEW
from scain_torch.text.writing_systems import suited_to
from scain_torch.tracking.setup import make_engine
from scain_torch.vectors.config import VectorsConfig

_SHARES = (1, 0.3, 0.1, 0)
_CONFIDENT = 0.9


def _splits(options: Options) -> list[tuple[Dataset, Dataset]]:
    loaded = [
        [load_dataset(f, s).with_examples(0) for s in ("dev", "test")] for f in options.folders()
    ]
    return [(dev, test) for dev, test in loaded]


def _talk(episodes: Sequence[Episode], whole: bool = True) -> list[Conversation]:
    return [replace(e.conversation, sense=None, word=e.word if whole else None) for e in episodes]


def _adapted(dev: Dataset, episodes: Sequence[Episode] | None = None, **settings: Any) -> Inventory:
    talk = _talk(dev.episodes if episodes is None else episodes)
    return adapt(talk, dev.inventory, None, "auto", settings=settings)


def _scored(test: Dataset, inventory: Inventory) -> dict[str, Any]:
    return summarise(
        score_model(make_engine(inventory, None, "auto"), replace(test, inventory=inventory))
    )


def _accuracy(test: Dataset, inventory: Inventory) -> str:
    return f"{_scored(test, inventory)['accuracy']:.3f}"


def _self_trained(dev: Dataset, episodes: Sequence[Episode]) -> Inventory:
    """The filter's confident conversations, added as examples."""
    last = {row["id"]: row["words"] for row in track(_talk(episodes), dev.inventory, None, "auto")}
    senses = dev.inventory.to_dict()
    for episode in episodes:
        belief = last[episode.conversation.id][episode.word]
        if (top := max(belief, key=belief.get)) != NEW and belief[top] > _CONFIDENT:
            texts = [str(turn.text) for turn in episode.conversation.turns]
            senses[episode.word][top].setdefault("examples", []).extend(texts)
    return Inventory(senses)


def _soft_k_means(dev: Dataset, episodes: Sequence[Episode], test: Dataset) -> str:
    """From the glosses' vectors, on conversations' vectors less 0.7 of the word's mean."""
    vectors, right = load_vectors(suited_to(dev.inventory, VectorsConfig("auto"))), []
    for word, senses in dev.inventory.items():
        reader = Reader(word, vectors)
        texts = [f"{name.replace('_', ' ')} {sense.gloss}" for name, sense in senses.items()]
        centres = _unit(reader.sums(texts))
        heard = [_running(reader, each)[-1] for each in episodes if each.word == word]
        shared = 0.7 * np.mean(heard, 0) if heard else 0
        for _ in range(10 * bool(heard)):
            points = _unit(np.array(heard) - shared)
            centres = _unit(softmax(20 * points @ centres.T, 1).T @ points + 0.1 * centres)
        for each in (each for each in test.episodes if each.word == word):
            chosen = ((_running(reader, each) - shared) @ centres.T).argmax(1)
            right.append(np.mean(chosen == list(senses).index(each.sense)))
    return f"{fmean(right):.3f}"


def _running(reader: Reader, episode: Episode) -> np.ndarray:
    return _unit(reader.sums([turn.text for turn in episode.conversation.turns]).cumsum(0))


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12)


def _thinned(dataset: Dataset, shares: Sequence[float]) -> list[Episode]:
    """Each word's senses, in a seeded order, keep these shares of their episodes in rotation."""
    by_sense, kept = defaultdict(list), []
    for episode in dataset.episodes:
        by_sense[episode.word, episode.sense].append(episode)
    for word, senses in dataset.inventory.items():
        for place, name in enumerate(random.Random(word).sample(list(senses), len(senses))):
            episodes = by_sense[word, name]
            kept += episodes[: round(len(episodes) * shares[place % len(shares)])]
    return kept


def gains(options: Options) -> None:
    rows = []
    for dev, test in _splits(options):
        ours, open_ended = (
            _scored(test, _adapted(dev)),
            adapt(_talk(dev.episodes, False), dev.inventory, None, "auto"),
        )
        rows.append(
            [
                dev.name,
                _accuracy(test, dev.inventory),
                f"{ours['accuracy']:.3f}",
                f"{ours['calibration_error']:.3f}",
                _accuracy(test, open_ended),
                _accuracy(test, _adapted(dev, kalman=False)),
                _accuracy(test, _self_trained(dev, dev.episodes)),
                _soft_k_means(dev, dev.episodes, test),
            ]
        )
    header = ["set", "before", "adapted", "calibration error", "without word", "no Kalman update"]
    show("Mean accuracy", [*header, "self-training", "soft k-means"], rows)


def harm(options: Options) -> None:
    rows = []
    for dev, test in _splits(options):
        skewed, single = _thinned(dev, _SHARES), _thinned(dev, [1, *[0] * 256])
        inventory, alike = _adapted(dev, skewed), replace(test, episodes=_thinned(test, _SHARES))
        ours = _scored(test, inventory)
        rows.append(
            [
                dev.name,
                _accuracy(test, dev.inventory),
                f"{ours['accuracy']:.3f}",
                f"{ours['calibration_error']:.3f}",
                _accuracy(test, _self_trained(dev, skewed)),
                _soft_k_means(dev, skewed, test),
                _accuracy(test, _adapted(dev, single)),
                f"{_accuracy(alike, dev.inventory)} to {_accuracy(alike, inventory)}",
            ]
        )
    header = ["set", "before", "skewed", "calibration error", "self-training", "soft k-means"]
    show("Mean accuracy on all senses", [*header, "one sense", "test skewed alike"], rows)


def proposals(options: Options) -> None:
    rows = []
    for dev, _ in _splits(options):
        removed = {
            word: random.Random(word).choice(list(each)) for word, each in dev.inventory.items()
        }
        lacking = dev.inventory
        for word, sense in removed.items():
            lacking = lacking.without_sense(word, sense)
        senses = {each.conversation.id: each.sense for each in dev.episodes}
        found = sum(
            any(
                fmean(senses[name] == removed[word] for name in usage.heard_in) >= 0.8
                for usage in offered
            )
            for word, offered in _adapted(replace(dev, inventory=lacking)).proposals.items()
        )
        rows.append([dev.name, len(removed), found, len(_adapted(dev).proposals)])
    header = ["set", "words", "removed senses proposed", "words with a proposal, none removed"]
    show("Proposals, judged by the conversations that they name", header, rows)


def cost(options: Options) -> None:
    rows = []
    for dev, _ in _splits(options):
        talk = _talk(dev.episodes)
        tracking = seconds(partial(_drain, talk, dev.inventory), 2)
        rows.append(
            [
                dev.name,
                f"{seconds(partial(adapt, talk, dev.inventory, None, 'auto'), 2) / tracking:.1f}×",
            ]
        )
    show("Adapting's time over tracking's", ["set", "ratio"], rows)


def _drain(talk: list[Conversation], inventory: Inventory) -> None:
    deque(track(talk, inventory, None, "auto"), 0)


def curve(options: Options) -> None:
    rows, shares = [], (0, 0.1, 0.25, 0.5, 1)
    with figure(options.plot, 6, 3.5) as canvas:
        panel = canvas.subplots(
            subplot_kw={"xlabel": "conversations a sense", "ylabel": "accuracy"}
        )
        for dev, test in _splits(options):
            shuffled = random.Random(0).sample(dev.episodes, len(dev.episodes))
            sizes = [round(share * len(shuffled)) for share in shares]
            figures = [_accuracy(test, _adapted(dev, shuffled[:size])) for size in sizes]
            senses = sum(map(len, dev.inventory.values()))
            panel.plot(np.array(sizes) / senses, list(map(float, figures)), "o-", label=dev.name)
            rows.append([dev.name, *figures])
        panel.legend()
    show("Mean accuracy by the share of dev that is heard", ["set", *map(str, shares)], rows)


def same_talk(options: Options) -> None:
    rows = []
    for _, test in _splits(options):
        ours = _scored(test, _adapted(test))
        figures = (f"{ours[key]:.3f}" for key in ("accuracy", "calibration_error"))
        rows.append([test.name, _accuracy(test, test.inventory), *figures])
    show(
        "Adapted on the very talk that is scored",
        ["set", "before", "after", "calibration error"],
        rows,
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parts = (gains, harm, proposals, cost, curve, same_talk)
    run_parts({part.__name__: part for part in parts}, arguments, 5)


if __name__ == "__main__":
    main()
