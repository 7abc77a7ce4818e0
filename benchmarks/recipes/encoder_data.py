"""The data that the shipped heads were trained on, from the corpora that other recipes build."""

from __future__ import annotations

import argparse
from pathlib import Path

from .encoder_mentions import Corpus, acronyms, load, ordinary_words, sample, synonyms, with_senses
from .encoder_replies import replies
from .train_io import write_set

GLADIS = ("gladis_uad", "gladis_general", "gladis_biomedical", "gladis_pile")
TEMPLATES = ("phrasings.txt", "phrasings_implicit.txt")
PAIRS = {"wiktionary": (700, 1300), "masc": (400, 800), "acronyms": (700, 600)}
"""How many pairs are made of each set with each file of templates."""


def build(folder: Path) -> dict[str, Corpus]:
    wiktionary, masc, semcor, examples = (
        load(folder, name) for name in ("wiktionary", "masc", "semcor", "wordnet_examples")
    )
    gladis = [load(folder, name) for name in GLADIS]
    names = synonyms(semcor, examples)
    wordnet = Corpus(semcor.rows + examples.rows, {**examples.senses, **semcor.senses})
    sets = {
        "wiktionary": with_senses(
            sample(wiktionary, 11_000, 22, 2, "wiktionary"), wiktionary.senses, names
        ),
        "masc": with_senses(sample(masc, 4_500, 24, 8, "masc"), masc.senses, names),
        "wordnet": with_senses(sample(wordnet, 8_000, 26, 6, "wordnet"), wordnet.senses, names),
        "acronyms": acronyms(gladis, 2, 2_000),
    }
    texts = [row["text"] for name in ("wiktionary", "masc") for row in sets[name].rows]
    sets["ordinary_words"] = ordinary_words(list(dict.fromkeys(texts)), gladis, 6)
    for name, pairs in PAIRS.items():
        rows = [
            row
            for templates, count in zip(TEMPLATES, pairs, strict=True)
            for row in replies(sets[name], templates, count, name)
        ]
        sets[name].rows.extend(rows)
    return sets


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="what semcor, masc, wiktionary and gladis wrote")
    parser.add_argument("out", type=Path, help="folder to write the training data to")
    args = parser.parse_args()
    try:
        for name, corpus in build(args.corpora).items():
            write_set(args.out, name, *corpus)
    except OSError as error:
        parser.exit(
            1, f"{error.filename}: {error.strerror}; run the four corpora's recipes first\n"
        )
