"""Fit the neural presets' settings on dev: python -m benchmarks.ship_neural data=DIR

The encoder stays as it is. Most of the time goes to encoding the dev splits.
"""

from __future__ import annotations

import random
import runpy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from benchmarks import chats, splices, talk
from benchmarks.harness import Options, run_parts
from scain_torch import Inventory, NeuralConfig
from scain_torch.experiments.dataset import Dataset, load_dataset
from scain_torch.experiments.descent import Aim, Course, Lesson
from scain_torch.files.atomic import write_text
from scain_torch.filter import shipped_neural
from scain_torch.filter.default.offsets import Offsets
from scain_torch.tracking.setup import make_engine

# Round values from trials on the dev splits. The loss is not convex, so the start matters.
START: dict[str, Any] = {
    "mention_sharpness": 10.0,
    "reply_sharpness": 10.0,
    "reply_fading": 0.98,
    "mention_by_length": 0.3,
    "reply_by_length": 0.1,
    "sharpness_by_fit": 0.5,
    "led_in_mention": 0.6,
    "topic_weight": 0.3,
    "small_talk_share": 1.0,
    "denial_share": 0.9,
    "lead_in_share": 0.15,
    "early_share": 0.15,
    "answer_trust": 2.0,
    "mention_level": -0.05,
    "reply_level": 0.05,
    "mention_familiarity": 8.0,
    "mention_margin": 7.0,
    "reply_margin": 20.0,
    "lone_margin": 0.08,
    "level_by_length": 0.3,
    "level_by_brevity": 0.5,
    "thick_sharpness": 0.2,
    "thick_level": 0.1,
    "answer_words": 0.8,
    "mention_words": 0.4,
    "reply_words": 0.6,
    "guess_words": 0.5,
    "bare_share": 0.1,
    "guess_sharpness": 8.0,
    "guess_trust": 0.9,
    "later_answers": 0.4,
    "reply_familiarity": 1.5,
    "thin_drift": 1.0,
    "bare_doubt": 1.2,
    "novelty_by_thinness": 0.1,
    "switch_rate": 0.005,
    "switch_decay": 0.08,
    "thin_switch": 20.0,
    "settling": 0.2,
    "new_rise": 3.0,
    "thin_rise": 4.0,
    "rise_by_words": 0.4,
}
_OF_ENGLISH_ALONE = (
    *("switch_rate", "switch_decay", "thin_switch", "settling"),
    *("new_rise", "thin_rise", "rise_by_words"),
    "mention_words",
    "answer_words",
    "reply_words",
    "guess_words",
    "bare_doubt",
    "novelty_by_thinness",
)

EPISODES = {
    "acronyms": 1500,
    "wordnet": 400,
    "ambistory": 900,
    "qulac": 700,
    "sgd": 220,
    "cmu_dog": 100,
    "coarsewsd20": 120,
}
_FROM_GLOSSES = {
    "acronyms": Aim(0, 2, 1.05, 20),
    "wordnet": Aim(0, 0.6, 0, 20),
    "ambistory": Aim(1.2, 5, 0, 20),
    "qulac": Aim(0.2, 2.5, 0, 20),
    "sgd": Aim(4.5, 1.3, 1.4),
    "cmu_dog": Aim(2.4, 0.4, 0.1),
    "coarsewsd20": Aim(1, 1.2, 0.3),
}
_TALK = {
    "plain use": (2.4, 0.9),
    "correction": (2.0, 0.15),
    "no correction": (1.6, 0.15),
    "vague follow-up": (1.2, 0),
}
_WITH_EXAMPLES = ("sgd", "cmu_dog", "coarsewsd20")
_WITH_ONE_SENSE = ("acronyms", "coarsewsd20", "sgd", "plain", "plain use")
_LONGEST_MONOLOGUE = 14
_RESTRAINT = 0.004
_CALIBRATED = (*_TALK, "plain", "acronyms", "wordnet", "ambistory", "qulac", "coarsewsd20")
_CALIBRATION = 12.0
"""The weight of the squared gap between these sets' last confidence and their accuracy."""

Wanted = tuple[str, Dataset, Aim]


def dev(options: Options, name: str, share: float = 1) -> Dataset:
    dataset = load_dataset(Path(options.data, name), "dev")
    episodes = list(dataset.episodes)
    random.Random(0).shuffle(episodes)
    longest = _LONGEST_MONOLOGUE if name == "coarsewsd20" else None
    cut = [
        replace(
            each, conversation=replace(each.conversation, turns=each.conversation.turns[:longest])
        )
        for each in episodes[: options.scaled(round(share * EPISODES[name]))]
    ]
    return replace(dataset, episodes=cut)


def wanted(options: Options, multilingual: bool) -> list[Wanted]:
    """For the multilingual model, only the shorter English sets stand beside its own."""
    chosen = []
    for name, aim in _FROM_GLOSSES.items():
        if not (multilingual and name in ("cmu_dog", "sgd", "qulac")):
            dataset = dev(options, name, 0.4 if multilingual else 1)
            chosen.append((name, dataset.with_examples(0), aim))
            if name in _WITH_EXAMPLES:
                described = dataset.with_examples(4 if multilingual else None)
                chosen.append((f"{name}, described", described, Aim(1.5, 0.2, 0.2)))
    sentences = dev(options, "coarsewsd20").with_examples(0)
    for before in () if multilingual else (2, 5):
        chosen.append(("switching", splices.switching(sentences, before), Aim(0, 0.03, 0, 20)))
    for kind, dataset in splices.by_kind(splices.EVERYDAY, "dev", 0).items():
        chosen.append((kind, dataset, Aim(0, 0.3, 0.15 * (kind == "plain"), 20)))
    for kind, dataset in splices.by_kind(splices.EVERYDAY, "dev", None).items():
        chosen.append((f"{kind}, described", dataset, Aim(0, 0.15, 0.1 * (kind == "plain"), 20)))
    held_out = talk.held_out()
    for kind, (listed, removed) in _TALK.items():
        datasets = talk.datasets(held_out[kind][: options.scaled(len(held_out[kind]))])
        for dataset in datasets:
            share = len(dataset.episodes) / sum(len(each.episodes) for each in datasets)
            chosen.append((kind, dataset, Aim(0, listed * share, removed * share, 20)))
    if multilingual:
        foreign = talk.of_terms(chats.terms(chats.LANGUAGES))["plain use"]
        for is_spaced in (True, False):
            alike = [each for each in foreign if (" " in each["turns"][0]["text"]) == is_spaced]
            chosen.append(("other languages", talk.datasets(alike)[0], Aim(0, 3, 1, 20)))
        # Closeness differs from language to language, so it must be slow to call a sense new.
        chosen = [(n, each, aim._replace(removed=aim.removed / 8)) for n, each, aim in chosen]
    return [*chosen, *_with_one_sense(chosen)]


def _with_one_sense(chosen: list[Wanted]) -> Iterator[Wanted]:
    """Or the fit would learn that a word with one sense left has lost its right one."""
    for name, dataset, aim in chosen:
        if name in _WITH_ONE_SENSE:
            episodes = random.Random(0).sample(dataset.episodes, len(dataset.episodes))
            kept = {each.word: each.sense for each in episodes}
            senses = Inventory({w: {name: dataset.inventory[w][name]} for w, name in kept.items()})
            episodes = [each for each in dataset.episodes if kept[each.word] == each.sense]
            lone = replace(dataset, inventory=senses, episodes=episodes)
            yield f"{name}, one sense", lone, Aim(0, 0.4 * aim.last_turn, 0)


def _loss(name: str, course: Course, lesson: Lesson) -> torch.Tensor:
    beliefs, listed = course.beliefs(lesson), lesson.answers > 0
    sureness, tops = beliefs[listed, -1].max(1)
    gap = (sureness.exp() - (tops == lesson.answers[listed]).float()).mean()
    return course.loss(lesson, beliefs) + _CALIBRATION * (name in _CALIBRATED) * gap**2


def fitted(courses: Sequence[tuple[str, Course]], start: NeuralConfig, names: Sequence[str]) -> Any:
    """Once the text is measured, a pass over all of it is cheap enough for L-BFGS."""
    offsets = Offsets(start).to(courses[0][1].model.spread)
    for _, course in courses:
        course.model.offsets = offsets
    for name, offset in offsets.named_parameters():
        offset.requires_grad_(name in names)
    moving: list[torch.Tensor] = [offset for offset in offsets.parameters() if offset.requires_grad]
    optimiser = torch.optim.LBFGS(moving, max_iter=45, line_search_fn="strong_wolfe")

    def loss() -> float:
        optimiser.zero_grad()
        (total := _RESTRAINT * torch.stack(moving).square().sum()).backward()
        for name, course in courses:
            for lesson in course.lessons:
                (part := _loss(name, course, lesson) / len(course.lessons)).backward()
                total = total + part.detach()
        return float(total.detach())

    optimiser.step(loss)
    print(f"loss {loss():.3f}")
    return offsets.config()


def _ship(options: Options, table: str, multilingual: bool) -> None:
    start = NeuralConfig(multilingual=multilingual, **START)
    courses = [
        (name, Course(make_engine(each.inventory, start, device=options.device), each, aim, 4000))
        for name, each, aim in wanted(options, multilingual)
    ]
    names = [name for name in START if not (multilingual and name in _OF_ENGLISH_ALONE)]
    write(table, fitted(courses, start, names), names)


def write(table: str, config: NeuralConfig, names: Sequence[str]) -> None:
    tables = runpy.run_path(shipped_neural.__file__)
    tables[table] = {name: float(f"{getattr(config, name):.3g}") for name in names}
    text = f'"""{shipped_neural.__doc__}"""\n\nfrom typing import Any\n'
    for each in ("NEURAL", "MULTILINGUAL"):
        lines = "".join(f'    "{name}": {value},\n' for name, value in tables[each].items())
        text += f"\n{each}: dict[str, Any] = {{\n{lines}}}\n"
    write_text(shipped_neural.__file__, text)
    print(f"Wrote {shipped_neural.__file__}")


def english(options: Options) -> None:
    _ship(options, "NEURAL", multilingual=False)


def multilingual(options: Options) -> None:
    _ship(options, "MULTILINGUAL", multilingual=True)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (english, multilingual)}, arguments)


if __name__ == "__main__":
    main()
