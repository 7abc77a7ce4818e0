"""From a sense's name, gloss and examples to the words that point to it, and their weights."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.inventory import Sense
from scain_torch.text.mentions import MentionFinder
from scain_torch.text.names import is_mere_id
from scain_torch.text.vocabulary import Vocabulary, Word

_GLOSS_COUNT = 2.5
_NAME_COUNT = 0.6
_RECURRENCE = 1.15
_COMMONEST = 0.00664
"""A more frequent word has under a hundredth of a rare one's information."""


class Naming(NamedTuple):
    """The settings of these names."""

    use_names: bool
    literal_names: bool


class Description(NamedTuple):
    """A sense's distinct words [E], the heaviest first."""

    words: list[Word]
    rows: NDArray[np.int64]
    weights: NDArray[np.float64]
    """They sum to 1."""
    pull: NDArray[np.float64]
    """On the sense's vector; 0 for a word that has none of its own."""
    coverage: float
    """The weight of the words found in more than one text: by Good and Turing's argument, how much
    of a text left out the others would have known."""


def describe(
    word: str, senses: Mapping[str, Sense], vocabulary: Vocabulary, naming: Naming
) -> list[Description]:
    """One for each of the `senses`. The ambiguous `word` itself is left out."""
    split, finder = vocabulary.language.split, MentionFinder([word], vocabulary.language)
    described = []
    for name, sense in senses.items():
        named = naming.use_names and (naming.literal_names or not is_mere_id(name))
        texts = vocabulary.look_up(map(split, [name * named, sense.gloss, *sense.examples]))
        wanted = [_telling(_without_mentions(text, finder)) for text in texts]
        # A sense that is called by the word itself is taken to be its plain meaning.
        described.append(wanted if any(wanted) or naming.literal_names else [*map(_telling, texts)])
    vocabulary.embed_new()
    return [_weighed(texts, vocabulary, naming.literal_names) for texts in described]


def _without_mentions(words: list[Word], finder: MentionFinder) -> list[Word]:
    skipped: set[int] = set()
    for start, terms in finder.candidates(words, None):
        skipped.update(range(start, start + max(len(term.parts) for term, _ in terms)))
    return [word for place, word in enumerate(words) if place not in skipped] if skipped else words


def _telling(words: list[Word]) -> dict[Word, None]:
    return dict.fromkeys([word for word in words if word.frequency < _COMMONEST])


def _weighed(texts: list[dict[Word, None]], vocabulary: Vocabulary, literal: bool) -> Description:
    """A word counts once for each text that has it. Ties keep the order of first use."""
    name, gloss, *examples = texts
    uses = Counter(chain.from_iterable(examples))
    words = list({**name, **gloss, **uses})
    facts = [(word.row, word in name, word in gloss, uses[word]) for word in words]
    rows, in_name, in_gloss, in_examples = np.array(facts, np.int64).reshape(-1, 4).T
    counts = (_GLOSS_COUNT * in_gloss + in_examples) ** _RECURRENCE
    counts += in_name * _NAME_COUNT * (max(counts.sum(), 1) / max(len(name), 1)) ** 0.5
    weights = counts * vocabulary.information[rows]
    weights /= weights.sum() or 1
    pull = counts * vocabulary.weight[rows] * (vocabulary.length[rows] > 0)
    coverage = float(weights @ (in_name * literal + in_gloss + in_examples > 1))
    order = np.argsort(-pull, kind="stable")
    ranked = [words[at] for at in order.tolist()]
    return Description(ranked, rows[order], weights[order], pull[order], coverage)
