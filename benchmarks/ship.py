"""Fit the default model's shipped settings: python -m benchmarks.ship data=DIR encoder=FOLDER

`parts=[held_out]` instead scores each set's test split with its own dev split left out of the fit.
"""

from __future__ import annotations

import random
import runpy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks import splices
from benchmarks.harness import Options, run_parts, show
from scain_torch import PosteriorConfig, evaluate
from scain_torch.experiments.dataset import Dataset, load_dataset
from scain_torch.experiments.descent import Aim, Course, descend
from scain_torch.files.atomic import write_text
from scain_torch.filter import shipped
from scain_torch.filter.config import ModelConfig
from scain_torch.tracking.setup import make_engine

SHORT = ("acronyms", "wordnet", "qulac", "ambistory")
"""Judged at their last turn, and described in a line or two."""
LONG = ("coarsewsd20", "cmu_dog", "sgd", "jmrd", "jsquad")
JAPANESE = ("jmrd", "jsquad")

# Round values from trials on the dev splits. The loss is not convex, so the start matters.
START = {
    "closeness": 0.02,
    "topic_share": 0.4,
    "topic_sharpness": 0.7,
    "neighbour_share": 0.12,
    "exact_by_spread": 1.0,
    "match_share": 3.0,
    "evidence_scale": 4.6,
    "turn_saturation": 13.0,
    "thin_scale": 0.3,
    "thin_closeness": 8.0,
    "thin_switch": 5.0,
    "thin_exact": 0.03,
    "thin_unnamed": 0.5,
    "bare_doubt": 0.3,
    "sibling_share": 0.65,
    "novelty": 0.06,
    "novelty_by_coverage": 0.05,
    "novelty_by_thinness": 0.05,
    "novelty_by_spread": 0.04,
    "switch_rate": 0.0006,
    "early_switch": 0.16,
    "switch_decay": 0.4,
    "drift_rate": 0.06,
    "aside_rate": 0.9,
    "return_rate": 0.04,
    "settling": 0.2,
    "thin_drift": 4.0,
    "thin_rise": 3.0,
    "new_rise": 3.0,
    "rise_by_words": 0.3,
    "encoder_text": 0.4,
    "thin_encoder": 2.0,
}
_OF_THE_ENCODER = [name for name in START if "encoder" in name]


def courses(options: Options, config: ModelConfig, encoder: str | None) -> list[tuple[str, Course]]:
    """What is fitted to, each with the set that it is made from."""
    sets = {name: load_dataset(Path(options.data, name), "dev") for name in (*SHORT, *LONG)}
    if encoder:
        # The test encoder knows only English, and takes its time.
        sets = {name: _sample(each, 80) if name in LONG else each for name, each in sets.items()}
        sets = {name: each for name, each in sets.items() if name not in JAPANESE}
    wanted: list[tuple[str, Dataset, Aim]] = []
    for name, dataset in sets.items():
        if name in SHORT:
            # The plain log loss, as these are the sets on which it is easy to be too sure.
            wanted.append(
                (name, dataset, Aim(1, 2.5, 0, 20) if name == "ambistory" else Aim(0.1, 1.2, 0, 20))
            )
            continue
        # Steady text has so few errors that its losses need more weight to be heard.
        every_turn = {"coarsewsd20": 6, "jsquad": 6, "jmrd": 4}.get(name, 2.5)
        # Calling a listed sense new is the worse mistake.
        wanted.append((name, dataset, Aim(every_turn, 0.8, 0.7)))
        if name not in JAPANESE:
            for examples, removed in ((0, 0.1), (3, 0.2)):
                shortened = _sample(dataset, 160).with_examples(examples)
                wanted.append((name, shortened, Aim(0.5, 0.35, removed)))
    moving = splices.moving_on(sets["coarsewsd20"], sets["cmu_dog"])
    wanted += [
        ("coarsewsd20 cmu_dog", moving, Aim(0, 2.2, 0)),
        ("coarsewsd20 cmu_dog", moving.with_examples(3), Aim(0, 0.3, 0)),
        ("coarsewsd20", splices.switching(sets["coarsewsd20"]), Aim(0, 0.7, 0)),
    ]
    for most, removed in ((None, 0.5), (0, 0.03)):
        everyday = splices.by_kind(splices.EVERYDAY, "dev", most)
        wanted.append(("", everyday.pop("unfolds"), Aim(0.1, 0.3, removed)))
        wanted += [("", each, Aim(0, 0.4, 0)) for each in everyday.values()]
    if encoder:
        # It is there for short descriptions.
        wanted = [
            (n, each, Aim(3 * aim.every_turn, 3.6, 0, 20) if n in SHORT else aim)
            for n, each, aim in wanted
        ]
    made = []
    for source, dataset, aim in wanted:
        engine = make_engine(
            dataset.inventory, config, "auto", encoder=encoder, device=options.device
        )
        made.append((source, Course(engine, dataset, aim, 400)))
    return made


def _sample(dataset: Dataset, count: int) -> Dataset:
    chosen = random.Random(0).sample(dataset.episodes, min(count, len(dataset.episodes)))
    return replace(dataset, episodes=chosen)


def _fit(options: Options, chosen: list[Course], names: Sequence[str], steps: int) -> ModelConfig:
    fixed = vars(PosteriorConfig()).keys() - names
    return descend(chosen, options.scaled(steps), lambda _: None, fixed)[0]


def _write(config: ModelConfig) -> None:
    lines = [f'    "{name}": {float(f"{getattr(config, name):.3g}")},\n' for name in START]
    write_text(shipped.__file__, f'"""{shipped.__doc__}"""\n\nSHIPPED = {{\n{"".join(lines)}}}\n')
    print(f"Wrote {shipped.__file__}")


def words(options: Options) -> None:
    made = courses(options, replace(PosteriorConfig(), **START), None)  # type: ignore[arg-type]
    config = _fit(
        options, [course for _, course in made], [n for n in START if "encoder" not in n], 80
    )
    _write(replace(config, **{name: shipped.SHIPPED[name] for name in _OF_THE_ENCODER}))  # type: ignore[arg-type]


def encoder(options: Options) -> None:
    """Only the encoder's own settings move, so that one config serves with and without it."""
    if options.encoder is None:
        raise SystemExit("pass encoder=FOLDER, or parts=[words]")
    values = runpy.run_path(shipped.__file__)["SHIPPED"] | {n: START[n] for n in _OF_THE_ENCODER}
    made = courses(options, PosteriorConfig(**values), options.encoder)
    _write(_fit(options, [course for _, course in made], _OF_THE_ENCODER, 60))


def held_out(options: Options) -> None:
    made, rows = courses(options, replace(PosteriorConfig(), **START), None), []  # type: ignore[arg-type]
    for name in (*SHORT, *LONG):
        others = [course for source, course in made if name not in source.split()]
        config = _fit(options, others, [n for n in START if "encoder" not in n], 50)
        folder = Path(options.data, name)
        (figures,) = evaluate(folder, None, config, "auto", baselines=False).values()
        keys = ("final_accuracy" if name in SHORT else "accuracy", "false_new", "calibration_error")
        rows.append([name, *(f"{figures[key]:.3f}" for key in keys)])
    show("Fitted without the set", ["set", "accuracy", "false new", "calibration error"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (words, encoder, held_out)}, arguments, 2)


if __name__ == "__main__":
    main()
