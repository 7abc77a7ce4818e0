"""The data that the shipped encoder was tuned on, from the corpora that other recipes build."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import chats

from .encoder_chats import chat_corpora
from .encoder_mentions import Corpus, acronyms, load, ordinary_words, sample, synonyms, with_senses
from .encoder_replies import replies
from .train_io import write_set

GLADIS = ("gladis_uad", "gladis_general", "gladis_biomedical", "gladis_pile")
PAIRS = {"wiktionary": 900, "masc": 400, "acronyms": 700}
"""How many pairs of turns are made of each set with the templates."""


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
        "masc": with_senses(sample(masc, 3_800, 24, 6, "masc"), masc.senses, names),
        "wordnet": with_senses(sample(wordnet, 5_500, 26, 5, "wordnet"), wordnet.senses, names),
        "acronyms": acronyms(gladis, 3, 4_500),
    }
    texts = [row["text"] for name in ("wiktionary", "masc") for row in sets[name].rows]
    sets["ordinary_words"] = ordinary_words(list(dict.fromkeys(texts)), gladis, 6)
    for name, pairs in PAIRS.items():
        sets[name].rows.extend(replies(sets[name], pairs, name))
    written = [term for term in chats.terms() if not term.is_held_out]
    for name, terse in (("chats", False), ("terse_chats", True)):
        sets |= {f"{name}_{n}": each for n, each in enumerate(chat_corpora(written, terse))}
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
