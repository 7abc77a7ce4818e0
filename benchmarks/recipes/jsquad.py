"""Japanese Wikipedia articles from JSQuAD (yahoojapan/JGLUE, CC BY-SA 4.0), valid and test files.

The sense is the article: whose government 政府 is, and so on. These are common nouns, not homonyms.
Each article's sentences are dealt once into examples, dev and test. An episode is a sentence
with the word followed by shuffled sentences of the same share, so a sense's episodes overlap.
"""

from __future__ import annotations

import json
import random
import re

from scain_torch.errors import ScainError

from .episode_io import SEED, SPLITS, Dataset, Repo, monologue, run

COMMIT = "6f071c09316baae89c3d083a90985b4b1cb9968c"
WORDS = {
    "政府": ("ラオス", "オランダ", "オスマン帝国", "フランスの歴史", "メイン州"),
    "首都": ("ラオス", "コンゴ共和国", "オスマン帝国"),
    "経済": ("ラオス", "オランダ", "ポルトガル", "リオデジャネイロ", "フランスの歴史"),
    "人口": ("ラオス", "オランダ", "メイン州", "下関市", "リオデジャネイロ"),
    "憲法": ("労働基本権", "フランスの歴史", "ポルトガル", "オスマン帝国"),
    "都市": ("リオデジャネイロ", "大阪", "下関市", "台南市"),
    "開発": ("Debian", "原子力潜水艦", "石油"),
    "教会": ("司祭", "オスマン帝国", "フランスの歴史"),
    "検索": ("Google_検索", "Yahoo!"),
    "資格": ("建築家", "薬剤師"),
    "放送": ("RKBラジオ", "静岡朝日テレビ"),
}
PER_SPLIT = 6
MIN_CHARS = 10


def load(repo: Repo) -> dict[str, list[str]]:
    """The distinct sentences of each article."""
    articles: dict[str, list[str]] = {}
    for part in ("valid", "test"):
        for article in json.loads(repo.read(f"datasets/jsquad-v1.3/{part}-v1.3.json"))["data"]:
            bodies = [p["context"].split(" [SEP] ", 1)[1] for p in article["paragraphs"]]
            found = [s.strip() for body in bodies for s in re.split(r"(?<=。)(?![」』）)])", body)]
            articles[article["title"]] = list(
                dict.fromkeys(s for s in found if len(s) >= MIN_CHARS)
            )
    return articles


def deal(title: str, sentences: list[str], rng: random.Random) -> dict[str, list[str]]:
    """Three shares, each with its part of the sentences that have one of the article's words."""
    words = [word for word, titles in WORDS.items() if title in titles]
    ordered = rng.sample(sentences, len(sentences))
    ordered.sort(key=lambda s: [word not in s for word in words])
    shares = {name: ordered[index::3] for index, name in enumerate((*SPLITS, "examples"))}
    return {name: rng.sample(share, len(share)) for name, share in shares.items()}


def convert(repo: Repo) -> Dataset:
    rng = random.Random(SEED)
    shares = {title: deal(title, found, rng) for title, found in load(repo).items()}
    data = Dataset()
    for word, titles in WORDS.items():
        for title in titles:
            data.add_sense(
                word, title, sorted(shares[title]["examples"], key=lambda s: word not in s)
            )
            for split in SPLITS:
                pool = shares[title][split]
                openers = [s for s in pool if word in s]
                if not openers:
                    raise ScainError(
                        f"no {split} sentence of {title} has {word}; drop it from WORDS"
                    )
                for index in range(PER_SPLIT):
                    first = openers[index % len(openers)]
                    rest = [s for s in rng.sample(pool, len(pool)) if s != first]
                    name = f"jsquad-{split}-{word}-{title}-{index}"
                    data.add_episode(split, name, word, title, monologue([first, *rest]))
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
