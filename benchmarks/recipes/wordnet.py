"""Nouns of Senseval-2, Senseval-3 and SemEval-2007 (Raganato et al. 2017, in HSLCY/GlossBERT).

An episode is up to four running sentences, and its label is that of the mention in the last. Left
out: nouns with one sense, compounds, and sentences that give the word several senses. A sense is
WordNet 3.0's gloss and examples, and its `prior` is its tag count plus one. WordNet is read from
$WNSEARCHDIR, or from where Debian's wordnet-base and wordnet-sense-index put it.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

from scain_torch.errors import ScainError, printable

from .episode_io import Dataset, Repo, monologue, run

COMMIT = "64d282d5bae75064fc1a0b35fae8b250538411ec"
ROOT = "Evaluation_Datasets/ALL/ALL"
SPLIT_OF = {"senseval2": "dev", "semeval2007": "dev", "senseval3": "test"}
WINDOW = 4


def wordnet_lines(name: str) -> list[str]:
    path = Path(os.environ.get("WNSEARCHDIR", "/usr/share/wordnet")) / name
    try:
        return path.read_text("utf-8").splitlines()
    except OSError as error:
        raise ScainError(
            f"{printable(str(path))}: cannot read it; install Debian's wordnet-base and "
            "wordnet-sense-index, or set WNSEARCHDIR to a folder with WordNet 3.0"
        ) from error


def noun_senses() -> dict[str, dict[str, dict[str, object]]]:
    """Each noun's senses by sense key, in WordNet's order."""
    lines = wordnet_lines("data.noun")
    texts = {line[:8]: line.split(" | ", 1)[1].strip() for line in lines if line[0] != " "}
    rows = [line.split() for line in wordnet_lines("index.sense")]
    nouns: dict[str, dict[str, dict[str, object]]] = defaultdict(dict)
    for key, offset, _, count in sorted(rows, key=lambda row: int(row[2])):
        if "%1:" in key:
            gloss = re.split(r'[;:,]\s*"', texts[offset])[0]
            examples = re.findall(r'"([^"]+)"', texts[offset][len(gloss) :])
            entry = {"gloss": gloss.strip("; "), "examples": examples, "prior": int(count) + 1}
            nouns[key.split("%")[0]][key] = entry
    return nouns


def convert(repo: Repo) -> Dataset:
    lines = repo.read(f"{ROOT}.gold.key.txt").decode().splitlines()
    gold = {name: set(keys) for name, *keys in map(str.split, lines)}
    nouns, data = noun_senses(), Dataset()
    for document in ElementTree.fromstring(repo.read(f"{ROOT}.data.xml")):
        name = document.attrib["id"]
        if (split := SPLIT_OF.get(name.split(".")[0])) is None:
            continue
        texts = [" ".join(token.text or "" for token in sentence) for sentence in document]
        for end, sentence in enumerate(document):
            labels: dict[str, set[str]] = defaultdict(set)
            for token in sentence.iterfind("instance[@pos='NOUN']"):
                labels[token.attrib["lemma"]] |= gold[token.attrib["id"]]
            for word, keys in labels.items():
                senses = nouns[word]
                if word.isalpha() and len(senses) > 1 and len(keys) == 1 and min(keys) in senses:
                    data.senses[word] = senses
                    turns = monologue(texts[max(0, end + 1 - WINDOW) : end + 1])
                    data.add_episode(split, f"{name}-{end}-{word}", word, min(keys), turns)
    return data


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
