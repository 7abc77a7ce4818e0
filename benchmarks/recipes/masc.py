"""MASC with crowd-sourced senses (google-research-datasets/word_sense_disambigation_corpora).

The senses are NOAD's, whose glosses are not public. One is kept if the source's manual map ties it
to WordNet; its id joins the keys of the WordNet senses that it covers, and its gloss those of the
first three. Talk and tweets are left out.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree

from . import wordnet_io
from .episode_io import Repo, run
from .train_io import Corpora, Span, Training

COMMIT = "894bf257296d1994df55c17fde0b09192644c74f"
GLOSSES = 3
HELD_OUT = ("masc/spoken/face-to-face", "masc/spoken/telephone", "masc/written/twitter")
Mention = tuple[str, Span, str]  # (lemma, span, NOAD sense)


def mapping(repo: Repo) -> dict[str, str]:
    """NOAD sense -> its WordNet sense keys in rank order, joined by "+"."""
    known = wordnet_io.senses()
    rows = (line.split("\t") for line in repo.read("manual_map.txt").decode().splitlines())
    covered = {noad: set(re.split("[,;]", keys)) & known.keys() for noad, keys in rows}
    return {
        noad: "+".join(sorted(keys, key=lambda key: (known[key].rank, key)))
        for noad, keys in covered.items()
        if keys
    }


def inventory(keys: dict[str, str]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for key in sorted(set(keys.values())):
        parts = key.split("+")[:GLOSSES]
        found[wordnet_io.lemma(key)][key] = "; ".join(
            wordnet_io.senses()[part].gloss for part in parts
        )
    return found


def sentences(repo: Repo, path: str) -> Iterator[tuple[str, list[Mention]]]:
    text: str = ""
    mentions: list[Mention] = []
    for word in ElementTree.fromstring(repo.read(path)):
        level = word.attrib["break_level"]
        if level in ("SENTENCE_BREAK", "PARAGRAPH_BREAK") and text:
            yield text, mentions
            text, mentions = "", []
        text += " " * (bool(text) and level != "NO_BREAK")
        start, text = len(text), text + word.attrib["text"]
        if "sense" in word.attrib:
            mentions.append(
                (word.attrib["lemma"].lower(), (start, len(text)), word.attrib["sense"])
            )
    yield text, mentions


def convert(repo: Repo) -> Corpora:
    keys = mapping(repo)
    data = Training(inventory(keys))
    for path in repo.paths("masc"):
        if path.endswith(".xml") and not path.startswith(HELD_OUT):
            for text, mentions in sentences(repo, path):
                for word, span, noad in mentions:
                    if noad in keys and len(text) < 600:
                        data.add(word, text, span, keys[noad])
    return Corpora(masc=data)


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
