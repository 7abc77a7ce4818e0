"""English Wiktionary's usage examples (mhollingshead/open-dictionary; CC BY-SA 4.0).

A sense's id is word.etymology.class.number.
"""

from __future__ import annotations

import html
import json
import re

from .episode_io import Repo, run
from .train_io import Corpora, Training, locate

COMMIT = "8c59b17fd91d744aeecc8c3b59b57a3d5353dbe6"
MARKUP = re.compile(r"\{\{|\}\}|\[\[|\]\]")


def plain(text: str) -> str:
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", text)).split())


def convert(repo: Repo) -> Corpora:
    data = Training()
    for path in repo.paths("api"):
        for word, entry in json.loads(repo.read(path)).items():
            for origin, etymology in enumerate(
                entry["etymologies"] if isinstance(entry, dict) else ()
            ):
                for part in etymology["partsOfSpeech"]:
                    for sense in part["senses"]:
                        gloss = plain(sense["sense"])
                        if MARKUP.search(gloss) or not re.search(
                            r"\w", re.sub(r"^\(.*?\)", "", gloss)
                        ):
                            continue
                        kind = part["partOfSpeech"].lower()
                        name = f"{word}.{origin}.{kind}.{len(data.senses[word])}"
                        data.senses[word][name] = gloss
                        for text in map(plain, sense.get("examples", ())):
                            if len(text.split()) > len(word.split()) and not MARKUP.search(text):
                                data.add(word, text, locate(word, text), name)
    return Corpora(wiktionary=data)


if __name__ == "__main__":
    run(convert, COMMIT, __doc__)
