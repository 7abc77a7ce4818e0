"""The price of doing almost nothing: cosine to centroids, from a file to JSON Lines."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TextIO

import numpy as np

from scain_torch.vectors.base import Vectors


class _Embedder:
    """Sums of word vectors, each word embedded once."""

    def __init__(self, vectors: Vectors) -> None:
        self._vectors = vectors
        self._rows = {"": 0}
        self._table = np.zeros((1024, vectors.dimensions), np.float32)

    def sums(self, texts: list[str]) -> np.ndarray:
        split = [self._vectors.language.split(text) or [""] for text in texts]
        words = [word for text in split for word in text]
        if new := [word for word in dict.fromkeys(words) if word not in self._rows]:
            first = len(self._rows)
            if first + len(new) > len(self._table):
                self._table = np.resize(self._table, (2 * (first + len(new)), self._table.shape[1]))
            self._table[first : first + len(new)] = self._vectors.embed(new)
            self._rows.update(zip(new, range(first, first + len(new)), strict=True))
        return np.array([self._table[[self._rows[word] for word in text]].sum(0) for text in split])


def track(conversations: Path, inventory: Path, vectors: Vectors, out: TextIO) -> None:
    embedder, centroids = _Embedder(vectors), {}
    senses = json.loads(inventory.read_text("utf-8"))
    with conversations.open(encoding="utf-8") as lines:
        for line in lines:
            episode = json.loads(line)
            word = episode["word"]
            if word not in centroids:
                texts = (
                    [s.get("gloss", ""), *s.get("examples", [])] for s in senses[word].values()
                )
                centroids[word] = _unit(np.array([embedder.sums(each).sum(0) for each in texts]))
            running = _unit(embedder.sums([turn["text"] for turn in episode["turns"]]).cumsum(0))
            scores = np.exp(20 * running @ centroids[word].T)
            for turn, row in enumerate((scores / scores.sum(1, keepdims=True)).tolist()):
                beliefs = {word: dict(zip(senses[word], row, strict=True))}
                out.write(json.dumps({"id": episode["id"], "turn": turn, "words": beliefs}) + "\n")


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
