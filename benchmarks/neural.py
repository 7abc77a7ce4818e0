"""The neural models' figures: python -m benchmarks.neural data=DIR [parts=[talk,short,...]]"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from torch import Tensor

from benchmarks import talk as chats
from benchmarks.harness import Options, run_parts, show
from benchmarks.reviewing import corrections_file, review
from scain_torch import Inventory, NeuralConfig, adapt, evaluate, track
from scain_torch.experiments.dataset import Dataset, load_dataset
from scain_torch.experiments.evaluation import score_model
from scain_torch.experiments.scores import Score
from scain_torch.filter.landmarks import Landmarks
from scain_torch.inventory import NEW
from scain_torch.review.mentions import MentionRow
from scain_torch.scorers.neural import landmarks as kalman
from scain_torch.scorers.neural.landmarks import Sightings
from scain_torch.text.targets import shared_targets
from scain_torch.tracking.setup import make_engine
from scain_torch.vectors.hub import ENGLISH, model_folder

SHORT = ("acronyms", "wordnet", "ambistory", "qulac", "spoken_bnc", "gladis_web")
FOREIGN = ("sdu22_french", "axolotl_ru", "msd_zh")
_CHAT_WORDS = (
    "film star cast plot score shot scene part play set "
    "lead rating character director classic critic release twist turn line"
)


def _dataset(options: Options, name: str) -> Dataset:
    """A `scale` under 1 takes episodes at even steps."""
    dataset = load_dataset(Path(options.data, name), options.split)
    return replace(dataset, episodes=dataset.episodes[:: max(round(1 / options.scale), 1)])


def _evaluate(
    dataset: Dataset, model: str | NeuralConfig, **options: Any
) -> dict[str, dict[str, Any]]:
    episodes = [episode.conversation for episode in dataset.episodes]
    return evaluate(episodes, dataset.inventory, model, **options)


def _scores(dataset: Dataset, model: str) -> list[Score]:
    return score_model(make_engine(dataset.inventory, model), dataset)


def _new_on_top(dataset: Dataset, model: str) -> Iterator[bool]:
    """Whether each episode ends so, with its sense removed."""
    by_sense = defaultdict(list)
    for each in dataset.episodes:
        by_sense[each.word, each.sense].append(replace(each.conversation, sense=None))
    for (word, sense), talks in by_sense.items():
        rows = track(talks, dataset.inventory.without_sense(word, sense), model)
        for last in {row["id"]: row["words"][word] for row in rows}.values():
            yield max(last, key=last.__getitem__) == NEW


def _share(flags: Sequence[float]) -> str:
    return f"{sum(flags) / len(flags):.3f}"


def talk(options: Options) -> None:
    rows = []
    for kind, each in chats.by_kind().items():
        neural = "neural_multilingual" if kind == "other language" else "neural"
        shares = (_share([chats.is_right(chat, m) for chat in each]) for m in (neural, "default"))
        rows.append([kind, len(each), *shares])
    show("Natural chats, a dev set", ["kind", "chats", "neural", "default"], rows)


def _last_turns(options: Options, names: Sequence[str], model: str) -> None:
    rows = []
    for name in names:
        systems = _evaluate(_dataset(options, name), model)
        mine, cosine = systems.pop(model), systems.pop("encoder_cosine")
        best = max(systems, key=lambda system: systems[system]["final_accuracy"])
        keys = ("final_accuracy", "false_new", "calibration_error", "new_majority")
        figures = [*(mine[key] for key in keys), cosine["final_accuracy"]]
        other = f"{systems[best]['final_accuracy']:.3f} {best}"
        rows.append([name, *(f"{figure:.3f}" for figure in figures), other])
    header = ["set", "last turn", "false new", "calibration error", "new majority"]
    show(
        f"{model}, from a line or two for each sense",
        [*header, "untuned cosine", "best other baseline"],
        rows,
    )


def short(options: Options) -> None:
    _last_turns(options, [name for name in SHORT if name in options.sets] or SHORT, "neural")


def multilingual(options: Options) -> None:
    _last_turns(options, FOREIGN, "neural_multilingual")


def long(options: Options) -> None:
    rows = []
    for name in options.sets:
        for examples in (0, None):
            dataset, row = _dataset(options, name).with_examples(examples), []
            for model in ("neural", "default"):
                scores = _scores(dataset, model)
                row += [
                    _share([sum(each.right) / len(each.right) for each in scores]),
                    _share(list(_new_on_top(dataset, model))),
                    _share([each.ends_new for each in scores]),
                ]
            rows.append([name, "glosses" if examples == 0 else "with examples", *row])
    header = ["accuracy", "new on top", "false new"]
    show("Long talk", ["set", "from", *header, *(f"default's {each}" for each in header)], rows)


def landmarks(options: Options) -> None:
    """Every second episode is heard, and the others are scored."""
    dataset, update = _dataset(options, "spoken_bnc"), kalman.updated

    def equally_wide(glosses: Tensor, seen: Sightings) -> Landmarks:
        unheard = update(glosses, Sightings(0 * seen.mentions, 0 * seen.total))
        return Landmarks(update(glosses, seen).mean, unheard.variance)

    columns = [_after_hearing(dataset)]
    with patch.object(kalman, "updated", equally_wide):
        columns.append(_after_hearing(dataset))
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    show("Landmarks on spoken_bnc", ["senses from", "Mahalanobis", "Euclidean"], rows)


def corrections(options: Options) -> None:
    """Each word's first four rows of `format=review` get their true sense; the rest are scored."""
    dataset = _dataset(options, "spoken_bnc")
    talk, rows = [replace(each.conversation, sense=None) for each in dataset.episodes], []
    senses = {each.conversation.id: each.sense for each in dataset.episodes}
    for model in ("neural", "default"):
        asked: dict[str, list[MentionRow]] = defaultdict(list)
        for row in review(track(talk, dataset.inventory, model, mentions=True)):
            asked[row.word].append(row)
        answered = [row for some in asked.values() for row in some[:4]]
        with corrections_file((row, senses[row.conversation]) for row in answered) as path:
            adapted = (adapt(talk, dataset.inventory, model, corrections=c) for c in (None, path))
            inventories = dataset.inventory, *adapted
        known = {row.conversation for row in answered}
        rest = [each for each in dataset.episodes if each.conversation.id not in known]
        scored = (
            _scores(replace(dataset, inventory=each, episodes=rest), model) for each in inventories
        )
        rows.append([model, *(_share([each.right[-1] for each in some]) for some in scored)])
    show("The rest of spoken_bnc", ["model", "before", "adapted", "with corrections"], rows)


def _after_hearing(dataset: Dataset) -> dict[str, str]:
    shared_targets.cache_clear()  # They keep their landmarks.
    heard, scored = dataset.episodes[::2], replace(dataset, episodes=dataset.episodes[1::2])
    first = [each for each in heard if each.sense == next(iter(dataset.inventory[each.word]))]
    inventories = {"glosses": dataset.inventory}
    for label, episodes, most in (
        ("two examples a sense", heard, 2),
        ("examples of first senses alone", first, 99),
    ):
        described = dataset.inventory.to_dict()
        for each in episodes:
            examples = described[each.word][each.sense].setdefault("examples", [])
            examples += [each.conversation.turns[-1].text] * (len(examples) < most)
        inventories[label] = Inventory(described)
    for label, episodes in (("adapted", heard), ("adapted on first senses alone", first)):
        unlabelled = [replace(each.conversation, sense=None) for each in episodes]
        inventories[label] = adapt(unlabelled, dataset.inventory, "neural")
    return {
        label: _share([s.right[-1] for s in _scores(replace(scored, inventory=senses), "neural")])
        for label, senses in inventories.items()
    }


def divergence(options: Options) -> None:
    rows, without = [], NeuralConfig(mention_familiarity=0.0, reply_familiarity=0.0)
    for name in ("acronyms", "spoken_bnc", "gladis_web"):
        runs = (_evaluate(_dataset(options, name), m, baselines=False) for m in ("neural", without))
        rows.append([name, *(f"{run['neural']['auroc']:.3f}" for run in runs)])
    show("AUROC of a removed sense", ["set", "with the KL test", "without"], rows)


def speed(options: Options) -> None:
    """Run it alone, as the encoder remembers what it has read."""
    from sentence_transformers import SentenceTransformer

    episodes = _dataset(options, "cmu_dog").episodes
    talks = [replace(each.conversation, word=None, sense=None) for each in episodes]
    texts = [turn.text for each in talks for turn in each.turns]
    wordnet = Inventory.load(Path(options.data, "wordnet", "senses.json"))
    words = [word for word in _CHAT_WORDS.split() if word in wordnet]
    words += [word for word in wordnet if word not in words][: 20 - len(words)]
    glossaries = {
        "coarsewsd20's": load_dataset(Path(options.data, "coarsewsd20"), "dev")
        .with_examples(0)
        .inventory,
        "film talk": Inventory(
            {w: {n: s.gloss for n, s in list(wordnet[w].items())[:3]} for w in words}
        ),
    }
    plain = SentenceTransformer(str(model_folder(ENGLISH)), device=options.device)
    list(
        track(
            [{"turns": ["warm up"]}],
            {"up": {"above": "toward the sky"}},
            "neural",
            device=options.device,
        )
    )
    start = time.perf_counter()
    plain.encode(texts, show_progress_bar=False)
    every = time.perf_counter() - start
    rows = []
    for label, senses in glossaries.items():
        start = time.perf_counter()
        list(track(talks, senses, "neural", device=options.device))
        taken = time.perf_counter() - start
        rows.append([label, f"{taken:.1f}", f"{every:.1f}", f"{taken / every:.2f}"])
    header = ["20 words", "seconds", "encoding every turn", "share"]
    show(f"{len(texts):,} turns of cmu_dog", header, rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parts = (talk, short, long, landmarks, corrections, divergence, multilingual, speed)
    run_parts({part.__name__: part for part in parts}, arguments, len(parts) - 1)


if __name__ == "__main__":
    main()
