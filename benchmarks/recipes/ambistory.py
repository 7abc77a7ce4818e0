"""AmbiStory, SemEval-2026 task 5 (Janosch-Gehring/ambistory; no licence stated).

An episode is a story, a sentence a turn. `ratings` holds each sense's mean plausibility, 1 to 5,
and the last turn's `human` is the same scaled to sum 1. `sense` is the higher rated; where `tie`
is true it is just the first. `ratings_before_ending` is what people gave the story without its
ending. A word has two senses: where the source pairs several, only the stories of its first pair
are kept. Test is the source's test; dev is its dev and train. They share no word.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from typing import Any

from .episode_io import Dataset, Repo, monologue, run

COMMIT = "705f1a3784b62f1aa42435b9e107dba901547441"
FILES = {"test": "test", "dev": "dev", "train": "dev"}
BOUNDARY = r"(?<=[.!?])(?<!\bMr\.)(?<!\bMs\.)(?<!\bDr\.)(?<!\bMrs\.)\s+"


def convert(repo: Repo) -> Dataset:
    data = Dataset()
    owners: dict[str, tuple[str, list[str]]] = {}
    for source, split in FILES.items():
        stories: dict[tuple[str, ...], dict[str, dict[str, Any]]] = defaultdict(dict)
        for row in json.loads(repo.read(f"{source}.json")).values():
            key = row["homonym"].lower(), row["precontext"], row["sentence"], row["ending"] or ""
            stories[key][row["judged_meaning"]] = row
        for (word, opening, sentence, ending), judged in stories.items():
            glosses = sorted(judged)
            if owners.setdefault(word, (source, glosses)) != (source, glosses):
                continue
            rows = {f"sense{n}": judged[gloss] for n, gloss in enumerate(glosses, 1)}
            for sense, row in rows.items():
                data.add_sense(word, sense, [row["example_sentence"]], row["judged_meaning"])
            ratings = {sense: row["average"] for sense, row in rows.items()}
            human = {sense: rating / sum(ratings.values()) for sense, rating in ratings.items()}
            notes: dict[str, Any] = {
                "ratings": ratings,
                "tie": len(set(ratings.values())) == 1,
                "has_ending": bool(ending),
            }
            if ending and (unended := stories.get((word, opening, sentence, ""))):
                notes["ratings_before_ending"] = {
                    sense: unended[row["judged_meaning"]]["average"] for sense, row in rows.items()
                }
            texts = [*re.split(BOUNDARY, opening.strip()), sentence.strip(), ending.strip()]
            name = f"ambistory-{source}-{rows['sense1']['sample_id']}"
            best = max(ratings, key=ratings.__getitem__)
            data.add_episode(
                split, name, word, best, monologue(filter(None, texts)), human, **notes
            )
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
