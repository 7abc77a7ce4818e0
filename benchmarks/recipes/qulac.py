"""Qulac (aliannejadi/qulac, MIT): which facet of a TREC web query does the searcher mean?

A facet's description is its gloss. An episode is the query, then three clarifying questions
(`self`) with their answers (`other`). Each answer was written on its own, so the three rounds are
stitched; none is used twice. `kind` is TREC's "ambiguous" or "faceted". Dev and test share no
topic.
"""

from __future__ import annotations

import json
import random
from collections import defaultdict
from typing import Any

from .episode_io import SEED, SPLITS, Dataset, Repo, run

COMMIT = "89d156280b75b2107bec9d719bfcbab76e54ce96"
ROUNDS = 3
PER_SENSE = 3

Row = dict[str, Any]


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    columns = json.loads(repo.read("data/qulac/qulac.json"))
    topics: dict[tuple[str, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for key in columns["topic"]:
        row = {name: column[key] for name, column in columns.items()}
        if (row["question"] or "").strip() and (row["answer"] or "").strip():
            topics[row["topic_type"], row["topic"]][row["topic_facet_id"]].append(row)
    order = [topic for topic in rng.sample(sorted(topics), len(topics)) if len(topics[topic]) > 1]
    data = Dataset()
    for index, (kind, word) in enumerate(sorted(order, key=lambda topic: topic[0])):
        split = SPLITS[index % 2]
        for facet, rows in sorted(topics[kind, word].items()):
            gloss = " ".join(rows[0]["facet_desc"].replace("\\", "").split())
            data.senses.setdefault(word, {})[facet] = {"gloss": gloss}
            rounds = sorted({row["question"]: row["answer"] for row in rows}.items())
            rng.shuffle(rounds)
            for number in range(min(PER_SENSE, len(rounds) // ROUNDS)):
                turns = [("user", word)]
                for question, answer in rounds[number * ROUNDS : (number + 1) * ROUNDS]:
                    turns += [("system", question), ("user", answer)]
                data.add_episode(split, f"qulac-{facet}-{number}", word, facet, turns, kind=kind)
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
