"""Japanese Movie Recommendation Dialogue (ku-nlp/JMRD, CC BY-SA 4.0), valid and test files.

The sense is the film being recommended: which film 映画 is, whose director 監督 is, and so on.
An episode starts at the first turn that has the word and lacks the film's full title.
Examples are the film's knowledge entries that no episode quotes. A dialogue is used once.
"""

from __future__ import annotations

import json
import random
from collections import defaultdict
from typing import Any

from .episode_io import SEED, SPLITS, Dataset, Repo, Turn, cut, run

COMMIT = "a20b0a89b4cf6ce1db320039f6e27df10604bf4c"
# word -> episodes per sense and split
WORDS = {
    "映画": 2, "作品": 1, "監督": 1, "主人公": 1, "主演": 1, "物語": 1,
    "ストーリー": 1, "あらすじ": 1, "キャスト": 1, "内容": 1, "俳優": 1, "ジャンル": 1,
}  # fmt: skip
MAX_SENSES = 8
MIN_TURNS = 8


def opening(dialogue: dict[str, Any], word: str) -> list[Turn]:
    turns = [(t["speaker"], t["text"]) for t in dialogue["dialog"]]
    return cut(turns, lambda text: word in text and dialogue["movie_title"] not in text)


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    dialogues = [
        d for part in ("valid", "test") for d in json.loads(repo.read(f"data/{part}.json"))
    ]
    rng.shuffle(dialogues)
    unused: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for dialogue in dialogues:
        unused[dialogue["movie_title"]].append(dialogue)
    data = Dataset()
    spoken: list[str] = []
    knowledge: dict[tuple[str, str], dict[str, Any]] = {}
    for word, per_split in WORDS.items():
        usable = {
            film: [d for d in pool if len(opening(d, word)) >= MIN_TURNS][: 2 * per_split]
            for film, pool in unused.items()
        }
        films = [film for film, pool in usable.items() if len(pool) == 2 * per_split]
        for film in films[:MAX_SENSES] if len(films) >= 2 else []:
            knowledge[word, film] = usable[film][0]["knowledge"]
            for index, dialogue in enumerate(usable[film]):
                turns = opening(dialogue, word)
                data.add_episode(
                    SPLITS[index % 2], f"jmrd-{dialogue['dialog_id']}", word, film, turns
                )
                spoken.extend(text for _, text in turns)
                unused[film].remove(dialogue)
    everything = "\n".join(spoken)
    for (word, film), facts in knowledge.items():
        texts = dict.fromkeys([*facts["あらすじ"], *facts["レビュー"]])
        examples = [text for text in texts if text.rstrip("。") not in everything]
        fields = [
            film,
            facts["製作年度"],
            facts["監督名"],
            *facts["キャスト名"],
            *facts["ジャンル"],
        ]
        data.add_sense(word, film, examples, "、".join(filter(None, fields)))
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
