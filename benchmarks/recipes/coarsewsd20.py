"""CoarseWSD-20 (danlou/bert-disambiguation, CC BY-NC 4.0).

An episode is shuffled Wikipedia sentences that share one sense of a word. Examples and dev
episodes come from the source's train split, and test episodes from its test split.
"""

from __future__ import annotations

import json
import random
from collections.abc import Iterator

from .episode_io import MAX_EXAMPLES, MAX_TURNS, SEED, Dataset, Repo, monologue, run

COMMIT = "d8728bc5f0bbd2a14cdeb19aa71844fb89a31cb6"
ROOT = "data/CoarseWSD-20"
PER_SPLIT = 6
MIN_TURNS = 5


def sentences_by_sense(repo: Repo, word: str, split: str) -> dict[str, list[str]]:
    def read(name: str) -> str:
        return repo.read(f"{ROOT}/{word}/{name}").decode()

    names = json.loads(read("classes_map.txt"))
    found: dict[str, list[str]] = {name.removeprefix(f"{word}_"): [] for name in names.values()}
    lines = read(f"{split}.data.txt").removesuffix("\n").split("\n")
    for line, gold in zip(lines, read(f"{split}.gold.txt").split(), strict=True):
        found[names[gold].removeprefix(f"{word}_")].append(line.split("\t", 1)[1].strip())
    return {sense: list(dict.fromkeys(texts)) for sense, texts in found.items()}


def episodes(pool: list[str], rng: random.Random) -> Iterator[list[str]]:
    if len(pool) < MIN_TURNS:
        return
    pool = rng.sample(pool, len(pool))
    for opener in pool[:PER_SPLIT]:
        rest = [s for s in pool if s != opener]
        yield [opener, *rng.sample(rest, min(MAX_TURNS - 1, len(rest)))]


def convert(repo: Repo) -> Dataset:
    rng, split_rng = random.Random(SEED), random.Random(SEED)
    data = Dataset()
    for word in repo.folders(ROOT):
        train, test = (sentences_by_sense(repo, word, split) for split in ("train", "test"))
        for sense, pool in train.items():
            pool = split_rng.sample(pool, len(pool))
            cut = min(MAX_EXAMPLES, len(pool) * 2 // 3)
            data.add_sense(word, sense, pool[:cut])
            seen = set(pool)
            shares = {"dev": pool[cut:], "test": [s for s in test[sense] if s not in seen]}
            for split, share in shares.items():
                for index, texts in enumerate(episodes(share, rng)):
                    name = f"{split}-{sense}-{index}"
                    data.add_episode(split, name, word, sense, monologue(texts))
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
