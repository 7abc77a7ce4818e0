"""CMU Document Grounded Conversations (festvox/datasets-CMU_DoG, no licence stated).

The sense is the film a chat was assigned; gloss and examples are its Wikipedia text.
An episode starts at the first turn that has the word and lacks the film's title.
Chats that paste a sentence of the gloss or examples are left out.
"""

from __future__ import annotations

import json
import random
import re
from collections import defaultdict

from .episode_io import MAX_EXAMPLES, SEED, SPLITS, Dataset, Repo, Turn, cut, run

COMMIT = "618a14f27546165859305649aa84e6ac8710bb63"
# word -> (episodes per sense and split, {file in WikiData: pattern of the title})
WORDS = {
    "movie": (25, {
        "Dunkirk": "dunkirk", "Frozen": "frozen", "Home_Alone": "home ?alone",
        "Iron_Man": "iron ?man", "Jaws": "jaws", "La_la_Land": "la ?la ?land",
        "Mean_Girls": "mean ?girls", "The_Social_Network": "social network",
    }),
    "film": (12, {
        "Batman_Begins": "batman", "Imitation_Game": "imitation", "John_Wick": "wick",
        "The_inception": "inception", "Toy_Story": "toy ?story", "Zootopia": "zootopia",
    }),
}  # fmt: skip
MIN_TURNS = 10
MIN_CHARS = 30


def sentences(text: str) -> list[str]:
    parts = re.split(r"(?<=[a-z0-9)]{2}[.!?])(?<!Mrs\.)\s+(?=[A-Z])", text.strip())
    return [part for part in parts if len(part) >= MIN_CHARS]


def load_chats(repo: Repo) -> dict[int, dict[str, list[Turn]]]:
    """Chats by film and id; the source repeats some across its own splits."""
    chats: dict[int, dict[str, list[Turn]]] = defaultdict(dict)
    for path in repo.paths("Conversations"):
        chat = json.loads(repo.read(path))
        turns = [(t["uid"], t["text"]) for t in chat["history"] if t["text"].strip()]
        chats[chat["wikiDocumentIdx"]][path.rsplit("/", 1)[1][:12]] = turns
    return chats


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    chats = load_chats(repo)
    data = Dataset()
    for word, (per_split, films) in WORDS.items():
        for film, title in films.items():
            page = json.loads(repo.read(f"WikiData/{film}.json"))
            parts = [page["0"]["introduction"], page["1"], page["2"], page["3"]]
            known = [s for part in parts for s in sentences(part)][: MAX_EXAMPLES + 1]
            data.add_sense(word, film, known[1:], known[0])
            opens = re.compile(rf"(?is)(?!.*{title}).*\b{word}s?\b").match
            usable = []
            for name, chat in chats[page["wikiDocumentIdx"]].items():
                turns = cut(chat, opens)
                pasted = any(s[:-1] in text for _, text in turns for s in known)
                if len(turns) >= MIN_TURNS and len({who for who, _ in turns}) == 2 and not pasted:
                    usable.append((name, turns))
            rng.shuffle(usable)
            for index, (name, turns) in enumerate(usable[: 2 * per_split]):
                data.add_episode(SPLITS[index % 2], f"dog-{name}", word, film, turns)
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
