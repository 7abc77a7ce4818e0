"""The words to track and the senses that each is known to have."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, ScainError, Warn, located, quoted, warn_on_stderr
from scain_torch.glossary.entries import Glossary
from scain_torch.glossary.sense import (
    ADAPTED_FORMAT,
    MATCH_CASE,
    NEW,
    Sense,
    checked_key,
    checked_match_case,
    checked_senses,
    is_adapted,
    plain_sense,
    repeated_sense,
    split_match_case,
)
from scain_torch.glossary.shapes import add_data
from scain_torch.glossary.values import narrow
from scain_torch.learned import Learned, Usage, list_at, mapping_at
from scain_torch.spelling import name_key

__all__ = [
    "NEW",
    "Inventory",
    "Sense",
    "exact_inventory",
    "find_sense",
    "find_word",
    "prior_shares",
]

_LEAST_SHARE = 1e-30
_VERSION = 2
"""Version 2 adds sightings and a census. A file that has neither is still written as version 1."""


def prior_shares(senses: Mapping[str, Sense]) -> list[float]:
    """Each sense's share of its word's uses, in order, summing to 1.

    A sense without a prior gets the mean of those given, which is an even share of the whole:
    nothing says that it is rare or common, and the choice does not depend on the priors' unit.
    """
    given = [sense.prior for sense in senses.values() if sense.prior is not None]
    if not given:
        return [1 / len(senses) for _ in senses]
    # Scaled first, so that huge counts cannot overflow their sum.
    largest = max(given)
    mean = sum(prior / largest for prior in given) / len(given)
    weights = [mean if sense.prior is None else sense.prior / largest for sense in senses.values()]
    total = sum(weights)
    # A ratio that underflows must still have a logarithm.
    return [max(weight / total, _LEAST_SHARE) for weight in weights]


class Inventory(Mapping[str, Mapping[str, Sense]]):
    """An immutable, ordered mapping: word -> sense name -> `Sense`.

    A sense is given as a `Sense`, a mapping with "gloss", "examples" and "prior", a bare gloss,
    or a bare list of examples. A glossary may be given instead, in any shape that a file has:
    records, rows, a frame, or words with their meanings. Its senses are named from their text.
    """

    def __init__(self, mapping: Mapping[str, Any] | Iterable[Any]) -> None:
        self._words: dict[str, dict[str, Sense]] = {}
        self._spellings: dict[str, tuple[str, ...]] = {}
        self._match_case: dict[str, bool] = {}
        self._learned: Mapping[str, Learned] = {}
        self._unlisted: Mapping[str, tuple[Usage, ...]] = {}
        if isinstance(mapping, Inventory):
            vars(self).update(vars(mapping))
        elif isinstance(mapping, Mapping) and is_adapted(mapping):
            vars(self).update(vars(_adapted(mapping)))
        else:
            self._fill(_named_senses(mapping))

    def _fill(self, mapping: Mapping[str, Any]) -> None:
        if len(mapping) > limits.INVENTORY_WORDS:
            raise _too_many_words()
        for word, entry in mapping.items():
            key = checked_key(word, "word", (word,))
            twins = self._spellings.get(key, ())
            for twin in twins:
                if _capitals(twin) == _capitals(word):
                    raise EntryError(
                        f"word {quoted(word)} repeats {quoted(twin)}, as width and spacing do "
                        "not count; put their senses under one of them",
                        (word,),
                    )
            self._spellings[key] = (*twins, word)
            senses, match_case = split_match_case(word, entry)
            self._words[word] = checked_senses(word, senses)
            if match_case is not None:
                self._match_case[word] = match_case

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        encoding: str | None = None,
        *,
        warn: Warn = warn_on_stderr,
    ) -> Inventory:
        """Read the inventory or glossary at `path`.

        `encoding` is for a file that is not UTF-8. `warn` hears of guesses and omissions.
        """
        from scain_torch.glossary.files import read_inventory

        return read_inventory(path, encoding, warn, exact_inventory)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, YAML, CSV or TSV, by `path`'s suffix. A failure leaves the old file whole."""
        from scain_torch.files.writing import write_adapted
        from scain_torch.glossary.files import save_inventory

        if self._learned or self._unlisted:
            write_adapted(_adapted_document(self), path)
        else:
            save_inventory(self.to_dict(), path)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """What the user wrote, as plain data in the shape of the JSON file."""
        words: dict[str, dict[str, Any]] = {
            word: {name: plain_sense(sense) for name, sense in senses.items()}
            for word, senses in self._words.items()
        }
        for word, match_case in self._match_case.items():
            words[word] = {MATCH_CASE: match_case, **words[word]}
        return words

    @property
    def match_case(self) -> Mapping[str, bool]:
        """The words that overrule how capitals count: only their own (true), or any (false)."""
        return MappingProxyType(self._match_case)

    def with_match_case(self, match_case: Mapping[str, bool]) -> Inventory:
        """A copy with this `match_case` instead."""
        copy = Inventory(self)
        copy._match_case = {
            find_word(self, word): switch
            for word, given in match_case.items()
            if (switch := checked_match_case(word, given, (word,))) is not None
        }
        return copy

    @property
    def learned(self) -> Mapping[str, Learned]:
        """What `adapt` has learned of each word. It is kept apart from what the user wrote."""
        return MappingProxyType(self._learned)

    @property
    def proposals(self) -> dict[str, tuple[Usage, ...]]:
        """For each word, the meanings that were heard and that it lacks."""
        return {word: each.proposals for word, each in self._learned.items() if each.proposals}

    @property
    def unlisted(self) -> Mapping[str, tuple[Usage, ...]]:
        """Terms that were defined in the talk and are not here, each with its long forms."""
        return MappingProxyType(self._unlisted)

    def with_learned(
        self,
        learned: Mapping[str, Learned],
        unlisted: Mapping[str, tuple[Usage, ...]] | None = None,
    ) -> Inventory:
        """A copy that has `learned` this instead. With `{}`, it is only what the user wrote.

        `unlisted` has the uses of terms that the inventory lacks.
        """
        copy = Inventory(self)
        copy._learned, copy._unlisted = dict(learned), dict(unlisted or {})
        return copy

    def with_proposal(self, word: str, number: int, name: str, gloss: str = "") -> Inventory:
        """A copy in which `proposals[word][number]` is a sense, with all that it has learned.

        It gets this `name`. Its `gloss` is by default its definition, or its most telling words.
        """
        word = find_word(self, word)
        proposals = list(self.proposals.get(word, ()))
        if not (isinstance(number, int) and 0 <= number < len(proposals)):
            raise ScainError(f"{quoted(word)} has {len(proposals)} proposals, which count from 0")
        usage, learned = proposals.pop(number), self._learned[word]
        gloss = gloss or usage.defined_as or ", ".join(usage.telling_words()) or name
        named = replace(learned, senses={**learned.senses, name: usage}, proposals=tuple(proposals))
        copy = self.with_sense(word, name, gloss)
        return copy.with_learned({**self._learned, word: named}, self._unlisted)

    def find(self, word: str) -> str | None:
        """The inventory's spelling of `word`, whatever its case, width and composition.

        Of words that differ only in capitals, it is the one written so, or else the lower-case one.
        """
        twins = self._spellings.get(name_key(word), ())
        if len(twins) < 2:
            return twins[0] if twins else None
        capitals = _capitals(word)
        return min(twins, key=lambda twin: (_capitals(twin) != capitals, twin.swapcase()))

    def find_sense(self, word: str, name: str) -> str | None:
        """The inventory's spelling of `word`'s sense `name`, found in the same way."""
        senses = self._words.get(self.find(word) or "", {})
        if name in senses:
            return name
        key = name_key(name)
        return next((known for known in senses if name_key(known) == key), None)

    def with_sense(
        self,
        word: str,
        name: str,
        gloss: str = "",
        examples: Iterable[str] = (),
        prior: float | None = None,
    ) -> Inventory:
        """A copy with one more sense `name`, last among those of `word`, which may be new too.

        `gloss` is its one-line definition, `examples` are texts that use it, and `prior` is a count
        or a share of the word's uses.
        """
        checked_key(word, "word", (word,))
        word = self.find(word) or word
        senses = self._words.get(word, {})
        checked_key(name, "sense", (word, name))
        if name in senses:
            raise repeated_sense(word, name, name)
        if word not in self._words and len(self) >= limits.INVENTORY_WORDS:
            raise _too_many_words()
        if isinstance(examples, Iterator):
            examples = list(examples)
        added = {"gloss": gloss, "examples": examples, "prior": prior}
        return self._replaced(word, checked_senses(word, {**senses, name: added}))

    def with_example(self, word: str, name: str, example: str) -> Inventory:
        """A copy in which `word`'s sense `name` has this `example` too. A new sense is added."""
        word = find_word(self, word)
        if (known := self.find_sense(word, name)) is None:
            return self.with_sense(word, name, name, [example])
        senses = self._words[word]
        examples = (*dict.fromkeys([*senses[known].examples, example]),)
        changed = {**senses, known: replace(senses[known], examples=examples)}
        return self._replaced(word, checked_senses(word, changed))

    def without_sense(self, word: str, name: str) -> Inventory:
        """A copy without the sense `name`. The `word` stays, even if it has no sense left."""
        spelling = self.find(word)
        if spelling is None:
            raise ScainError(f"word {quoted(word)} is not in the inventory")
        senses = dict(self._words[spelling])
        if senses.pop(self.find_sense(word, name) or "", None) is None:
            known = quoted(", ".join(senses), 200) if senses else "none"
            raise ScainError(f"word {quoted(word)} has no sense {quoted(name)}; it has {known}")
        return self._replaced(spelling, senses)

    def _replaced(self, word: str, senses: dict[str, Sense]) -> Inventory:
        # The other words' senses are shared, and not checked again.
        copy = Inventory(self)
        copy._words = {**self._words, word: senses}
        if word not in self._words:
            copy._spellings = {**self._spellings, name_key(word): (word,)}
        return copy

    def __getitem__(self, word: str) -> Mapping[str, Sense]:
        return MappingProxyType(self._words[word])

    def __contains__(self, word: object) -> bool:
        return word in self._words

    def __iter__(self) -> Iterator[str]:
        return iter(self._words)

    def __len__(self) -> int:
        return len(self._words)

    def __repr__(self) -> str:
        return f"Inventory({len(self)} words, {sum(map(len, self._words.values()))} senses)"


def exact_inventory(words: Mapping[str, Any]) -> Inventory:
    """From what was saved, where every key is a word and every key under it a sense's name."""
    if is_adapted(words):
        return _adapted(words)
    inventory = Inventory({})
    inventory._fill(words)
    return inventory


def _named_senses(data: object) -> dict[str, Any]:
    glossary = Glossary(lambda _, message: warn_on_stderr(message))
    try:
        add_data(data, glossary)
        return glossary.words()
    except EntryError as error:
        place = "".join(f"[{key!r:.60}]" for key in error.keys)
        raise EntryError(f"inventory{place}: {error}", error.keys) from None


def find_word(inventory: Inventory, word: str, origin: str = "") -> str:
    found = word if isinstance(word, str) and word in inventory else inventory.find(str(word))
    if found is None:
        raise located(origin, f"word {quoted(word)} is not in the inventory; add it, or respell it")
    return found


def find_sense(inventory: Inventory, word: str, sense: str, origin: str = "") -> str:
    """The inventory's spelling of a sense of `word`, or `<new>`."""
    found = NEW if sense == NEW else inventory.find_sense(word, str(sense))
    if found is None:
        choices = quoted(", ".join([*inventory[word], NEW]), 200)
        raise located(origin, f"{quoted(word)} has no sense {quoted(sense)}; it has {choices}")
    return found


def _capitals(word: str) -> list[bool]:
    return [letter.isupper() for letter in narrow(word) if letter.isalpha()]


def _adapted_document(inventory: Inventory) -> dict[str, Any]:
    is_later = any(each.sightings or each.census for each in inventory.learned.values())
    return {
        "format": ADAPTED_FORMAT,
        "version": _VERSION if is_later else 1,
        "senses": inventory.to_dict(),
        "unlisted": {
            term: [u.to_dict() for u in each] for term, each in inventory.unlisted.items()
        },
        "learned": {word: each.to_dict() for word, each in inventory.learned.items()},
    }


def _adapted(document: Mapping[str, Any]) -> Inventory:
    """The inverse of `_adapted_document`. A proposal that has been given a name becomes a sense."""
    for key in {"version", "senses"} - document.keys():
        raise EntryError(f'an adapted inventory needs its "{key}"; put that back')
    if str(document.get("version")) not in map(str, range(1, _VERSION + 1)):
        cause = (
            f"format version {quoted(document.get('version'))} is not one that this release reads"
        )
        raise EntryError(f"{cause} ({_VERSION}); upgrade scain_torch", ("version",))
    try:
        inventory = exact_inventory(mapping_at(document.get("senses"), ()))
    except EntryError as error:
        raise EntryError(str(error), ("senses", *error.keys)) from None
    learned, named = {}, {}
    for key, plain in mapping_at(document.get("learned", {}), ("learned",)).items():
        if (word := inventory.find(str(key))) is not None:
            read, named[key] = Learned.from_dict(plain, ("learned", key))
            senses = {
                inventory.find_sense(word, name) or name: u for name, u in read.senses.items()
            }
            learned[word] = replace(read, senses=senses)
    unlisted = {
        str(term): tuple(
            Usage.from_dict(u, ("unlisted", term)) for u in list_at(each, ("unlisted", term))
        )
        for term, each in mapping_at(document.get("unlisted", {}), ("unlisted",)).items()
    }
    inventory = inventory.with_learned(learned, unlisted)
    for key, names in named.items():
        for taken, (number, (name, gloss)) in enumerate(names.items()):
            try:
                inventory = inventory.with_proposal(key, number - taken, name, gloss)
            except EntryError as error:
                raise EntryError(str(error), ("learned", key, "proposals", number)) from None
    return inventory


def _too_many_words() -> EntryError:
    return EntryError(f"the inventory has more than {limits.INVENTORY_WORDS:,} words; split it")
