"""SemCor 3.0 (Miller et al. 1993, as in rubenIzquierdo/wsd_corpora), and WordNet's own examples.

Writes `semcor` and `wordnet_examples`. Proper names are left out.
"""

from __future__ import annotations

import re
from collections import defaultdict
from xml.etree import ElementTree

from . import wordnet_io
from .episode_io import Repo, run
from .train_io import Corpora, Training, locate

COMMIT = "c31b9b8eb6d6ca726b6868f19123aaf7e5eb1d88"


def semcor(repo: Repo) -> Training:
    data = Training(wordnet_io.inventory())
    for path in repo.paths("semcor3.0"):
        document = ElementTree.fromstring(repo.read(path))
        sentences: dict[str, str] = defaultdict(str)
        places = {}
        for token in document.iter("wf"):
            number, text = token.attrib["sent"], (token.text or "").replace("_", " ")
            start = len(sentences[number])
            places[token.attrib["id"]] = number, (start, start + len(text))
            sentences[number] += text + " "
        for term in document.iter("term"):
            label, target = term.find(".//*[@reftype='lexical_key']"), term.find("span/target")
            if label is None or target is None or term.get("pos") == "NNP":
                continue
            key = f"{term.attrib['lemma'].lower()}%{label.attrib['reference']}"
            number, span = places[target.attrib["id"]]
            data.add(wordnet_io.lemma(key), sentences[number].strip(), span, key)
    return data


def examples() -> Training:
    data = Training(wordnet_io.inventory())
    quoted = {
        (part, line[:8]): re.findall(r'"([^"]+)"', line.partition(" | ")[2])
        for part in set(wordnet_io.PARTS.values())
        for line in wordnet_io.lines(f"data.{part}")
    }
    for key, at, *_ in map(str.split, wordnet_io.lines("index.sense")):
        for text in quoted[wordnet_io.PARTS[key.partition("%")[2][0]], at]:
            data.add(wordnet_io.lemma(key), text, locate(wordnet_io.lemma(key), text), key)
    return data


def convert(repo: Repo) -> Corpora:
    return Corpora(semcor=semcor(repo), wordnet_examples=examples())


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
