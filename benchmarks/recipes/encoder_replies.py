"""Pairs of a listener's guess and the reply to it, made of model-written templates.

A template is `tag | guess | reply`. `{W}` is the word, `{A}` and `{B}` name two of its senses, and
`(x/y)` is a choice, `[[..]]` round brackets and `//` a slash. The tag says what the pair leaves
possible.
"""

from __future__ import annotations

import random
import re
from collections import defaultdict
from pathlib import Path

from .encoder_mentions import Corpus, Row

_CHOICE = re.compile(r"\(([^()]*)\)")
_LEFT = {"A": "A", "softA": "A", "notA": "BC", "notAB": "C", "none": "ABC"}
_GUESSED = {"A": "{b}", "softA": "{a}", "notA": "{a}"}
"""What a reply that stands alone may as well be answering: talk about the sense A or B."""


def templates() -> list[list[str]]:
    lines = Path(__file__).with_name("phrasings.txt").read_text(encoding="utf-8").splitlines()
    return [[part.strip() for part in line.split("|")] for line in lines if line.strip()]


def filled(template: str, slots: dict[str, str], rng: random.Random) -> str:
    text = _CHOICE.sub(lambda found: rng.choice(found[1].split("/")), template.replace("//", "\0"))
    for mark, meant in (("\0", "/"), ("[[", "("), ("]]", ")"), ("\\n", "\n")):
        text = text.replace(mark, meant)
    return re.sub(r"\{(\w)\}", lambda found: slots[found[1]], text)


def replies(corpus: Corpus, count: int, seed: str) -> list[Row]:
    """`count` pairs about the nouns of `corpus`."""
    rng, forms = random.Random(seed), templates()
    uses: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in corpus.rows:
        if corpus.senses[row["word"]][row["sense"]]["part_of_speech"] == "noun":
            uses[row["word"]][row["sense"]].append(row)
    words = [word for word, senses in uses.items() if len(senses) > 1]
    rows: list[Row] = []
    while len(rows) < count:
        word, (tag, guess, reply) = rng.choice(words), rng.choice(forms)
        listed = rng.sample(list(uses[word]), min(len(uses[word]), rng.choice((2, 3))))
        roles = dict(zip("ABC", listed, strict=False))
        fits = [sense for role, sense in roles.items() if role in _LEFT[tag]]
        if not fits:
            continue
        guess = guess or (_GUESSED.get(tag, "") if rng.random() < 0.5 else "")
        texts = []
        for template in (guess, reply):
            slots = {"W": word}
            for role in "AB":
                gloss = corpus.senses[word][roles[role]]["gloss"]
                slots[role] = _name(gloss)
                slots[role.lower()] = _talk(gloss, rng.choice(uses[word][roles[role]]), rng)
            texts.append(filled(template, slots, rng))
        rows.append(
            {"word": word, "guess": texts[0], "text": texts[1], "listed": listed, "fits": fits}
        )
    return rows


def _name(gloss: str) -> str:
    return " ".join(re.sub(r"^(an?|the|any) ", "", gloss.partition(",")[0]).split()[:4])


def _talk(gloss: str, use: Row, rng: random.Random) -> str:
    """The end of the gloss, or the words around a mention without the mention."""
    if rng.random() < 0.35:
        return " ".join(gloss.split()[-rng.randint(3, 6) :])
    start, end = use["span"]
    before, after = use["text"][:start].split()[-6:], use["text"][end:].split()[:6]
    return " ".join([*before, rng.choice(("one", "thing")), *after])
