"""Acronyms from GLADIS (tigerchen52/GLADIS, CC0; Chen, Varoquaux and Suchanek 2023), as four sets.

`gladis_pile` is the sample of its pre-training corpus, `gladis_general` its WikilinksNED dev split,
`gladis_biomedical` its MedMentions train and dev splits, and `gladis_uad` its copy of the Wikipedia
set of Ciosici et al. In most sentences the authors put the acronym in place of the expansion. Its
SciAD parts are left out, as `acronyms` is made of them. An acronym's senses are those seen in these
files or listed in the source's two small dictionaries.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator

from .episode_io import Repo, run
from .train_io import TOKEN, Corpora, Training, exact

COMMIT = "92ad912258f70c6c402f7073f1a53b3af58d61f1"
SETS = {
    "pile": ["input/pre_train_sample.txt"],
    "general": ["input/dataset/general/dev.json"],
    "biomedical": ["input/dataset/biomedical/train.json", "input/dataset/biomedical/dev.json"],
    "uad": ["evaluation/test_set/uad_test.json"],
}


def name(expansion: str) -> str:
    """One id for spellings that differ in case, hyphens or plurals."""
    return "".join(token.removesuffix("s") for token in TOKEN.findall(expansion.lower()))


def rows(repo: Repo, path: str) -> Iterator[tuple[str, str, str]]:
    """(acronym, expansion, text)"""
    for line in filter(None, repo.read(path).decode().split("\n")):
        if path.endswith(".json"):
            row = json.loads(line)
            yield (
                row["short_term"],
                row["long_term"],
                " ".join(row["tokens"]).replace("__ABB__", row["short_term"]),
            )
        elif len(cells := line.split("\t")) == 3:
            yield cells[0], cells[1], cells[2].strip()


def convert(repo: Repo) -> Corpora:
    senses: dict[str, dict[str, str]] = defaultdict(dict)
    sets = {part: Training(senses) for part in SETS}
    for part, paths in SETS.items():
        for word, expansion, text in (row for path in paths for row in rows(repo, path)):
            senses[word].setdefault(name(expansion), expansion)
            sets[part].add(word, text, exact(word, text), name(expansion))
    for path in ("evaluation/dict/uad_dict.json", "evaluation/dict/bio_umls_dict.json"):
        for word, entries in json.loads(repo.read(path)).items():
            for expansion, _ in entries:
                senses[word].setdefault(name(expansion), expansion)
    return Corpora({f"gladis_{part}": data for part, data in sets.items()})


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
