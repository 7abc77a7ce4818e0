"""What a few lines of code reach. Each has the same descriptions as the model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.linear_model import LogisticRegression

from scain_torch.conversation import Text, Utterance
from scain_torch.experiments.scores import Answers
from scain_torch.inventory import Sense, prior_shares
from scain_torch.text.names import is_mere_id
from scain_torch.text.tokens import split_text
from scain_torch.vectors.base import Vectors

Array = NDArray[np.float64]
Encode = Callable[[list[str]], NDArray[Any]]
"""Texts to their encodings [N, D]."""

_COSINE_SHARPNESS = 20.0
_STOP_FREQUENCY = 0.001
_SMOOTHING = 0.02


class Reader:
    """Texts as words and as summed vectors, without stop words or the ambiguous word."""

    def __init__(self, word: str, vectors: Vectors) -> None:
        self.word = word
        self._vectors, self._lemma = vectors, vectors.language.lemma
        self._itself = {self._lemma(part) for part in vectors.language.split(word)}
        self._read: dict[Text, tuple[list[str], Array]] = {}
        self._encoded: dict[Encode, dict[str, Array]] = {}

    def words(self, texts: Sequence[Text]) -> list[list[str]]:
        return [self._reading(text)[0] for text in texts]

    def sums(self, texts: Sequence[Text]) -> Array:
        return np.array([self._reading(text)[1] for text in texts])

    def encodings(self, texts: Sequence[Text], encode: Encode) -> Array:
        """Unit encodings [N, D] of the whole texts. Each text is encoded once."""
        whole = [text if isinstance(text, str) else " ".join(text) for text in texts]
        known = self._encoded.setdefault(encode, {})
        if fresh := [text for text in dict.fromkeys(whole) if text not in known]:
            known.update(zip(fresh, _unit(np.asarray(encode(fresh), np.float64)), strict=True))
        return np.array([known[text] for text in whole])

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

    first_wins_ties = False

    def __init__(self, senses: Mapping[str, Sense], reader: Reader, use_names: bool) -> None:
        self.reader, self.senses = reader, len(senses)
        described = [
            (text, label)
            for label, (name, sense) in enumerate(senses.items())
            for text in self.describe(name if use_names and not is_mere_id(name) else "", sense)
            if text
        ]
        if described:
            self.fit([text for text, _ in described], np.array([label for _, label in described]))

    def describe(self, name: str, sense: Sense) -> Sequence[str]:
        """A sense's texts, of which blank ones are left out."""
        return name.replace("_", " "), sense.gloss, *sense.examples

    def text_of(self, turn: Utterance) -> Text:
        return turn.text

    def answer(self, turns: Sequence[Utterance | Text]) -> Answers:
        """A bare text is a turn of the other's."""
        if not self.senses:
            return Answers(np.zeros((len(turns), 0)), None, 0.0)
        scores = self.scores([self.text_of(t) if isinstance(t, Utterance) else t for t in turns])
        odds = np.exp(scores - scores.max(1, keepdims=True))
        shares = odds / odds.sum(1, keepdims=True)
        return Answers(shares, None, self.novelty(scores[-1]), self.first_wins_ties)

    def novelty(self, scores: Array) -> float:
        ranked = np.sort(scores)
        return float(ranked[-2] - ranked[-1]) if len(ranked) > 1 else 0.0

    @abstractmethod
    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None: ...

    @abstractmethod
    def scores(self, turns: Sequence[Text]) -> Array:
        """Logits [T, S] after each turn."""


class MostFrequent(Baseline):
    """The priors, whatever is said. Without any, the first sense listed."""

    first_wins_ties = True

    def __init__(self, senses: Mapping[str, Sense], reader: Reader, use_names: bool) -> None:
        super().__init__(senses, reader, use_names)
        self._log_shares = np.log(prior_shares(senses))

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        return

    def scores(self, turns: Sequence[Text]) -> Array:
        return np.tile(self._log_shares, (len(turns), 1))


class Centroid(Baseline):
    """The cosine of the running sum of word vectors to each sense's centroid."""

    def vectors(self, texts: Sequence[Text]) -> Array:
        return self.reader.sums(texts)

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        self._centroids = _unit(np.eye(self.senses)[labels].T @ self.vectors(texts))

    def scores(self, turns: Sequence[Text]) -> Array:
        cosines: Array = _unit(self.vectors(turns).cumsum(0)) @ self._centroids.T
        return _COSINE_SHARPNESS * cosines

    def novelty(self, scores: Array) -> float:
        return -float(scores.max())


class CentroidHeard(Centroid):
    """Deaf to the listener's own turns, whose questions name wrong senses as often as not."""

    def text_of(self, turn: Utterance) -> Text:
        return "" if turn.own else turn.text


class EncoderCosine(Centroid):
    """The cosine of the running sum of the turns' unit encodings to the mean of each sense's."""

    def __init__(
        self, senses: Mapping[str, Sense], reader: Reader, use_names: bool, encode: Encode
    ) -> None:
        self._encode = encode
        super().__init__(senses, reader, use_names)

    def describe(self, name: str, sense: Sense) -> Sequence[str]:
        labels = dict.fromkeys(filter(None, (name, sense.gloss)))
        return *(f"{self.reader.word}: {label}" for label in labels), *sense.examples

    def vectors(self, texts: Sequence[Text]) -> Array:
        return self.reader.encodings(texts, self._encode)


class NaiveBayes(Baseline):
    """Multinomial naive Bayes on TF-IDF, with a document for each sense, summed over turns.

    It equals scikit-learn's, whose checks take far longer than the sums on so few words.
    """

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        documents: list[list[str]] = [[] for _ in range(self.senses)]
        for label, words in zip(labels, self.reader.words(texts), strict=True):
            documents[label] += words
        spread = Counter(word for words in documents for word in dict.fromkeys(words or [""]))
        self._columns = {word: column for column, word in enumerate(spread)}
        self._rarity = 1 + np.log((1 + self.senses) / (1 + np.array(list(spread.values()))))
        chances = np.full((self.senses, len(spread)), _SMOOTHING)
        for row, (columns, weights) in zip(chances, map(self._tf_idf, documents), strict=True):
            row[columns] += weights
        self._log_chances = np.log(chances / chances.sum(1, keepdims=True))

    def scores(self, turns: Sequence[Text]) -> Array:
        features = map(self._tf_idf, self.reader.words(turns))
        return np.cumsum([self._log_chances[:, at] @ weights for at, weights in features], 0)

    def _tf_idf(self, words: list[str]) -> tuple[list[int], Array]:
        """The columns of the known words, and their weights."""
        counts = Counter(self._columns[word] for word in words or [""] if word in self._columns)
        columns = list(counts)
        return columns, _unit((1 + np.log(list(counts.values()))) * self._rarity[columns])


class Logistic(Baseline):
    """Logistic regression on the direction of the running sum of word vectors."""

    def fit(self, texts: list[str], labels: NDArray[np.int64]) -> None:
        self._model = LogisticRegression(C=10, class_weight="balanced", max_iter=1000)
        if self.senses > 1:
            with config_context(assume_finite=True, skip_parameter_validation=True):
                self._model.fit(_unit(self.reader.sums(texts)), labels)

    def scores(self, turns: Sequence[Text]) -> Array:
        scores = np.zeros((len(turns), self.senses))
        if self.senses > 1:
            directions = _unit(self.reader.sums(turns).cumsum(0))
            # Of two classes, only the second has a logit.
            logits = directions @ self._model.coef_.T + self._model.intercept_
            scores[:, -logits.shape[1] :] = logits
        return scores


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


BASELINES: dict[str, type[Baseline]] = {
    "most_frequent": MostFrequent,
    "centroid": Centroid,
    "centroid_heard": CentroidHeard,
    "naive_bayes": NaiveBayes,
    "logistic": Logistic,
}
