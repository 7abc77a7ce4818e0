"""From a sense's name, gloss and examples to the words that point to it, and their weights."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, groupby, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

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

    rows: NDArray[np.int64]
    weights: NDArray[np.float64]
    """They sum to 1."""
    pull: NDArray[np.float64]
    """On the sense's vector; 0 for a word that has none of its own."""
    coverage: float
    """The weight of the words found in more than one text: by Good and Turing's argument, how much
    of a text left out the others would have known."""


def describe(
    senses: Sequence[tuple[str, str, Sense]], vocabulary: Vocabulary, naming: Naming
) -> list[Description]:
    """For each word, name and sense. The word itself is left out. Many at once cost less."""
    split, texts = vocabulary.language.split, list[str]()
    for _, name, sense in senses:
        named = naming.use_names and (naming.literal_names or not is_mere_id(name))
        texts += name * named, sense.gloss, *sense.examples
    looked_up, described = iter(vocabulary.look_up(map(split, texts))), []
    for word, alike in groupby(senses, itemgetter(0)):
        finder = MentionFinder([word], vocabulary.language)
        for *_, sense in alike:
            whole = [*islice(looked_up, 2 + len(sense.examples))]
            wanted = [_telling(_without_mentions(text, finder)) for text in whole]
            # A sense that is called by the word itself is taken to be its plain meaning.
            is_enough = any(wanted) or naming.literal_names
            described.append(wanted if is_enough else [*map(_telling, whole)])
    vocabulary.embed_new()
    return _weighed(described, vocabulary, naming.literal_names)


def _without_mentions(words: list[Word], finder: MentionFinder) -> list[Word]:
    skipped: set[int] = set()
    for start, terms in finder.candidates(words, None):
        skipped.update(range(start, start + max(len(term.parts) for term, _ in terms)))
    return [word for place, word in enumerate(words) if place not in skipped] if skipped else words


def _telling(words: list[Word]) -> list[int]:
    """Their distinct rows."""
    return [*{word.row: None for word in words if word.frequency < _COMMONEST}]


def _weighed(
    senses: list[list[list[int]]], vocabulary: Vocabulary, literal: bool
) -> list[Description]:
    """A word counts once for each of a sense's texts that has it: its name, its gloss and its
    examples. Ties keep the order of first use."""
    texts = [
        (sense, min(at, 2), len(text))
        for sense, each in enumerate(senses)
        for at, text in enumerate(each)
    ]
    owners, kinds, sizes = np.array(texts, np.int64).reshape(-1, 3).T
    uses = np.fromiter(chain.from_iterable(chain.from_iterable(senses)), np.int64)
    keys, firsts, same = np.unique(owners.repeat(sizes) << 32 | uses, True, True)
    owner, rows = keys >> 32, keys & (2**32 - 1)
    tally = np.bincount(3 * same + kinds.repeat(sizes), minlength=3 * len(keys))
    in_name, in_gloss, in_examples = tally.reshape(-1, 3).T

    def total(values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(owner, values, len(senses))

    counts = (_GLOSS_COUNT * in_gloss + in_examples) ** _RECURRENCE
    lead = np.sqrt(np.maximum(total(counts), 1) / np.maximum(total(in_name), 1))
    counts += in_name * _NAME_COUNT * lead[owner]
    weights = counts * vocabulary.information[rows]
    weights /= np.maximum(total(weights), 1e-300)[owner]
    pull = counts * vocabulary.weight[rows] * (vocabulary.length[rows] > 0)
    coverage = total(weights * (in_name * literal + in_gloss + in_examples > 1)).tolist()
    order = np.lexsort((firsts, -pull, owner))
    rows, weights, pull = rows[order], weights[order], pull[order]
    edges = pairwise(owner.searchsorted(range(len(senses) + 1)).tolist())
    return [
        Description(rows[start:stop], weights[start:stop], pull[start:stop], covered)
        for (start, stop), covered in zip(edges, coverage, strict=True)
    ]
