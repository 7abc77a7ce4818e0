"""SciAD (amirveyseh/AAAI-21-SDU-shared-task-2-AD, CC BY-NC-SA 4.0): acronyms in arXiv sentences.

The inventory is a bare glossary: a sense's name and gloss are the expansion, in alphabetical order.
An episode is one sentence of the source's dev.json, as its test.json has no labels. Dev and test
share no acronym. `leak` marks a sentence that spells the right expansion out.
"""

from __future__ import annotations

import json
import random
import re
from collections import defaultdict
from typing import Any

from .episode_io import SEED, SPLITS, Dataset, Repo, monologue, run

COMMIT = "b9197428521f8fcf8c8d452eee2c6379050ceaea"
PER_SPLIT = 1500
PER_WORD = 20


def squeeze(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower())


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    glossary = json.loads(repo.read("dataset/diction.json"))
    by_word: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for row in json.loads(repo.read("dataset/dev.json")):
        word = row["tokens"][row["acronym"]]
        if len(glossary.get(word, ())) > 1 and row["expansion"] in glossary[word]:
            by_word[word].setdefault(" ".join(row["tokens"]), row)
    data = Dataset()
    for index, word in enumerate(rng.sample(sorted(by_word), len(by_word))):
        split = SPLITS[index % 2]
        if len(data.episodes[split]) >= PER_SPLIT:
            continue
        data.senses[word] = {name: {"gloss": name} for name in sorted(glossary[word])}
        for text in rng.sample(sorted(by_word[word]), min(PER_WORD, len(by_word[word]))):
            row = by_word[word][text]
            name, sense = f"sciad-{row['id']}", row["expansion"]
            leak = squeeze(sense) in squeeze(text)
            data.add_episode(split, name, word, sense, monologue([text]), leak=leak)
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
