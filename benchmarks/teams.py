"""Team chats with a glossary each, judged at every mention: python -m benchmarks.teams

They are model-written and model-labelled. All a glossary's words are followed at once.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.harness import Options, run_parts, show
from benchmarks.reviewing import corrections_file, review
from scain_torch import Inventory, adapt, track
from scain_torch.filter.config import ModelConfig
from scain_torch.scorers.verdicts import NO_MENTION

Team = dict[str, Any]
Model = str | ModelConfig

HEADER = ("right", "at 0.9 or more", "right of those", "Brier")
_CORRECTED = 5


class Mark(NamedTuple):
    is_right: bool
    confidence: float | None
    """None where no mention was found."""


def teams(split: str) -> list[Team]:
    lines = (Path(__file__).parent / f"data/teams/{split}.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines]


def marks(team: Team, senses: Any, model: Model, hindsight: bool) -> dict[tuple[int, str], Mark]:
    """For each labelled turn and word."""
    rows = track(_talk(team), senses, model, hindsight=hindsight, mentions=True)
    found = {(row["turn"], each["word"]): each for row in rows for each in row["mentions"]}
    return {
        place: Mark(found[place]["sense"] == sense, found[place]["confidence"])
        if place in found
        else Mark(sense == NO_MENTION, None)
        for place, sense in _labels(team).items()
    }


def figures(marked: Sequence[Mark]) -> list[str]:
    """Under `HEADER`. The Brier score is that of the reported sense's confidence."""
    given = [(right, confidence) for right, confidence in marked if confidence is not None]
    sure = [right for right, confidence in given if confidence >= 0.9]
    brier = fmean((confidence - right) ** 2 for right, confidence in given)
    shares = fmean(each.is_right for each in marked), len(sure) / len(marked), fmean(sure or [0])
    return [f"{each:.3f}" for each in (*shares, brier)]


def as_they_are(options: Options) -> None:
    rows, chats = [], teams(options.split)
    for model in ("default", "neural"):
        for hindsight in (False, True):
            marked = [m for t in chats for m in marks(t, t["senses"], model, hindsight).values()]
            rows.append([model + ", in hindsight" * hindsight, *figures(marked)])
    for name, choose in _baselines().items():
        right = [choose(t, *place) == sense for t in chats for place, sense in _labels(t).items()]
        rows.append([name, f"{fmean(right):.3f}", "", "", ""])
    show(f"{len(marked)} mentions in {len(chats)} chats", ["", *HEADER], rows)


def corrected(options: Options) -> None:
    rows = []
    for model in ("default", "neural"):
        before, after = zip(*after_review(teams(options.split), model), strict=True)
        rows += [[model, *figures(before)], [f"{model}, corrected", *figures(after)]]
    show(f"The mentions after each review's first {_CORRECTED}, in hindsight", ["", *HEADER], rows)


def after_review(chats: Sequence[Team], model: Model) -> Iterator[tuple[Mark, Mark]]:
    """The marks before and after `adapt`, of the mentions that were not corrected."""
    for team in chats:
        senses, labels = Inventory(team["senses"]), _labels(team)
        results = track(_talk(team), senses, model, hindsight=True, mentions=True)
        asked = [row for row in review(results) if (row.turn, row.word) in labels][:_CORRECTED]
        with corrections_file((row, labels.pop((row.turn, row.word), "")) for row in asked) as path:
            adapted = adapt(_talk(team), senses, model, corrections=path)
        before, after = (marks(team, each, model, hindsight=True) for each in (senses, adapted))
        yield from ((before[place], after[place]) for place in labels)


def _baselines() -> dict[str, Callable[[Team, int, str], str]]:
    from sentence_transformers import SentenceTransformer

    from scain_torch.vectors.hub import ENGLISH, model_folder

    base = SentenceTransformer(str(model_folder(ENGLISH)), device="cpu")

    def nearest(team: Team, turn: int, word: str) -> str:
        senses: dict[str, str] = team["senses"][word]
        texts = [team["turns"][turn]["text"], *(f"{n}: {gloss}" for n, gloss in senses.items())]
        said, *glosses = base.encode(texts, normalize_embeddings=True)
        return max(zip((said @ each for each in glosses), senses, strict=True))[1]

    return {
        "the first sense": lambda team, _, word: next(iter(team["senses"][word])),
        "the untuned base's cosine": nearest,
    }


def _talk(team: Team) -> list[dict[str, Any]]:
    turns = [{key: turn[key] for key in ("name", "time", "text")} for turn in team["turns"]]
    return [{"id": team["id"], "turns": turns}]


def _labels(team: Team) -> dict[tuple[int, str], str]:
    turns = enumerate(team["turns"])
    return {(n, word): sense for n, turn in turns for word, sense in turn.get("means", {}).items()}


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (as_they_are, corrected)}, arguments)


if __name__ == "__main__":
    main()
