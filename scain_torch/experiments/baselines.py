"""What a few lines of code reach. Each reads both speakers, and the same descriptions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.preprocessing import normalize

from scain_torch.conversation import Text
from scain_torch.experiments.scores import Answers
from scain_torch.inventory import Sense
from scain_torch.text.tokens import split_text
from scain_torch.vectors.base import Vectors

Array = NDArray[np.float64]

_COSINE_SHARPNESS = 20.0
_STOP_FREQUENCY = 0.001


class Reader:
    """Texts as words and as summed vectors, without stop words or the ambiguous word."""

    def __init__(self, word: str, vectors: Vectors) -> None:
        self._vectors, self._lemma = vectors, vectors.language.lemma
        self._itself = {self._lemma(part) for part in vectors.language.split(word)}
        self._read: dict[Text, tuple[list[str], Array]] = {}

    def words(self, texts: Sequence[Text]) -> list[list[str]]:
        return [self._reading(text)[0] for text in texts]

    def sums(self, texts: Sequence[Text]) -> Array:
        return np.array([self._reading(text)[1] for text in texts])

    def _reading(self, text: Text) -> tuple[list[str], Array]:
        if text not in self._read:
            words = split_text(text, self._vectors.language)
            rare = self._vectors.frequencies(words) <= _STOP_FREQUENCY
            words = [
                word for word in compress(words, rare) if self._lemma(word) not in self._itself
            ]
            self._read[text] = words, self._vectors.embed(words).sum(0, np.float64)
        return self._read[text]


class Baseline(ABC):
    """A classifier over one word's senses. With no `<new>`, its doubt serves as its novelty."""

    def __init__(self, senses: Mapping[str, Sense], reader: Reader, use_names: bool) -> None:
        self.reader, self.senses = reader, len(senses)
        described = [
            (text, label)
            for label, (name, sense) in enumerate(senses.items())
            for text in (name if use_names else "", sense.gloss, *sense.examples)
            if text
        ]
        if described:
            self.fit([text for text, _ in described], np.array([label for _, label in described]))

    def answer(self, turns: Sequence[Text]) -> Answers:
        if not self.senses:
            return Answers(np.zeros((len(turns), 0)), None, 0.0)
        scores = self.scores(turns)
        return Answers(softmax(scores, 1), None, self.novelty(scores[-1]))

    def novelty(self, scores: Array) -> float:
        ranked = np.sort(scores)
        return float(ranked[-2] - ranked[-1]) if len(ranked) > 1 else 0.0

    @abstractmethod
    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None: ...

    @abstractmethod
    def scores(self, turns: Sequence[Text]) -> Array:
        """Logits [T, S] after each turn."""


class Centroid(Baseline):
    """The cosine of the running sum of word vectors to each sense's centroid."""

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        self._centroids = normalize(np.eye(self.senses)[labels].T @ self.reader.sums(texts))

    def scores(self, turns: Sequence[Text]) -> Array:
        cosines: Array = normalize(self.reader.sums(turns).cumsum(0)) @ self._centroids.T
        return _COSINE_SHARPNESS * cosines

    def novelty(self, scores: Array) -> float:
        return -float(scores.max())


class NaiveBayes(Baseline):
    """Multinomial naive Bayes on TF-IDF, with a document for each sense, summed over turns."""

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        self._weighting = TfidfVectorizer(analyzer=lambda words: words or [""], sublinear_tf=True)
        documents: list[list[str]] = [[] for _ in range(self.senses)]
        for label, words in zip(labels, self.reader.words(texts), strict=True):
            documents[label] += words
        features = self._weighting.fit_transform(documents)
        model = MultinomialNB(alpha=0.02).fit(features, range(self.senses))
        self._log_chances = model.feature_log_prob_

    def scores(self, turns: Sequence[Text]) -> Array:
        by_turn: Array = self._weighting.transform(self.reader.words(turns)) @ self._log_chances.T
        return by_turn.cumsum(0)


class Logistic(Baseline):
    """Logistic regression on the direction of the running sum of word vectors."""

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        self._model = LogisticRegression(C=10, class_weight="balanced", max_iter=1000)
        if self.senses > 1:
            self._model.fit(normalize(self.reader.sums(texts)), labels)

    def scores(self, turns: Sequence[Text]) -> Array:
        if self.senses == 1:
            return np.zeros((len(turns), 1))
        scores: Array = self._model.predict_log_proba(normalize(self.reader.sums(turns).cumsum(0)))
        return scores


BASELINES: dict[str, type[Baseline]] = {
    "centroid": Centroid,
    "naive_bayes": NaiveBayes,
    "logistic": Logistic,
}
