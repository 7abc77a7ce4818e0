"""From a sense's name, gloss and examples to the words that point to it, and their weights."""

from __future__ import annotations

from functools import lru_cache
from itertools import chain

import numpy as np
import torch

from scain_torch.filter.config import ModelConfig
from scain_torch.filter.lexicon import Description
from scain_torch.inventory import Sense
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.names import is_mere_id
from scain_torch.text.tokens import first_occurrences
from scain_torch.text.vocabulary import Vocabulary
from scain_torch.vectors.language import Language

_COUNTS = np.array([0, 2.5, 1])
"""For a word of the name, of the gloss, and of an example."""
_NAME_COUNT = 0.6
_RECURRENCE = 1.15


Texts = list[list[str]]


def described_texts(name: str, sense: Sense, vocabulary: Vocabulary, config: ModelConfig) -> Texts:
    """The words of the name, the gloss and each example."""
    split = vocabulary.language.split
    is_described = config.use_names and (config.literal_names or not is_mere_id(name))
    return [split(name) if is_described else [], split(sense.gloss), *map(split, sense.examples)]


@lru_cache(1)
def _finder(word: str, language: Language) -> MentionFinder:
    """A word's senses are described one after another."""
    return MentionFinder([word], language)


def describe(
    word: str,
    name: str,
    sense: Sense,
    vocabulary: Vocabulary,
    config: ModelConfig,
    texts: Texts | None = None,
) -> Description:
    """A word counts once for each text that has it. The ambiguous `word` itself is left out."""
    texts = texts or described_texts(name, sense, vocabulary, config)
    rows = vocabulary.rows(chain.from_iterable(texts))
    lengths = [len(text) for text in texts]
    source = np.repeat(np.arange(len(texts)), lengths)
    wanted = vocabulary.information[rows] > 0.01
    for _, start, terms in _finder(word, vocabulary.language).candidates(
        rows, np.cumsum(lengths), [None] * len(texts), vocabulary
    ):
        wanted[start : start + max(len(term.parts) for term, _ in terms)] = False
    if not wanted.any() and not config.literal_names:
        # A sense that is called by the word itself is taken to be its plain meaning.
        wanted = vocabulary.information[rows] > 0.01
    rows, source = rows[wanted], source[wanted]

    # Words are ordered by first use, as row numbers depend on what else was read before.
    once = first_occurrences(source * len(vocabulary.words) + rows)[0]
    rows, source = rows[once], source[once]
    kinds: dict[int, int] = {}
    kind = np.array([kinds.setdefault(row, len(kinds)) for row in rows.tolist()], np.int64)
    rows = np.fromiter(kinds, np.int64, len(kinds))
    uses = np.bincount(kind, _COUNTS[np.minimum(source, 2)], len(rows))
    counts = uses.astype(np.float64) ** _RECURRENCE
    named = kind[source == 0]
    counts[named] += _NAME_COUNT * np.sqrt(max(counts.sum(), 1) / max(len(named), 1))

    weights = counts * vocabulary.information[rows]
    pull = weights * vocabulary.emphasis[rows] * (vocabulary.length[rows] > 0)
    order = np.argsort(-pull, kind="stable")
    weights /= weights.sum() or 1
    texts_with = np.bincount(kind, (source > 0) | config.literal_names, len(rows))
    coverage = float(weights[texts_with > 1].sum())
    return Description(
        rows=torch.from_numpy(rows[order]),
        lemmas=torch.from_numpy(vocabulary.lemma_ids[rows[order]]),
        weights=torch.from_numpy(weights[order]),
        pull=torch.from_numpy(pull[order]),
        examples=len(sense.examples),
        prior=sense.prior,
        coverage=coverage,
    )
