"""The words to track and the senses that each is known to have."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, ScainError, Warn, located, quoted, warn_on_stderr
from scain_torch.fields import Fields, kind_of
from scain_torch.spelling import name_key

NEW = "<new>"
"""Stands for every meaning outside the inventory."""

_FIELDS = Fields(gloss="gloss definition description meaning", examples="examples example")


@dataclass(frozen=True, slots=True)
class Sense:
    gloss: str = ""
    examples: tuple[str, ...] = ()


class Inventory(Mapping[str, Mapping[str, Sense]]):
    """An immutable, ordered mapping: word -> sense name -> `Sense`.

    A sense is given as a `Sense`, a mapping with "gloss" and "examples", a bare gloss, or a
    bare list of examples.
    """

    def __init__(self, mapping: Mapping[str, Mapping[str, Any]]) -> None:
        if not isinstance(mapping, Mapping):
            raise EntryError(
                f"an inventory maps words to their senses, but this is {kind_of(mapping)}; "
                'write it like {"crane": {"bird": "a tall wading bird"}}'
            )
        if len(mapping) > limits.INVENTORY_WORDS:
            raise _too_many_words()
        self._words: dict[str, dict[str, Sense]] = {}
        self._spellings: dict[str, str] = {}
        if isinstance(mapping, Inventory):
            self._words, self._spellings = mapping._words, mapping._spellings
            return
        for word, senses in mapping.items():
            key = _checked_key(word, "word", (word,))
            if key in self._spellings:
                raise EntryError(
                    f"word {quoted(word)} repeats {quoted(self._spellings[key])}, as case and "
                    "width do not count; put their senses under one of them",
                    (word,),
                )
            self._spellings[key] = word
            self._words[word] = _checked_senses(word, senses)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        encoding: str | None = None,
        *,
        warn: Warn = warn_on_stderr,
    ) -> Inventory:
        """Read a JSON, YAML, CSV or TSV file. `warn` hears of a guessed code page."""
        from scain_torch.files.inventories import read_inventory

        return read_inventory(path, encoding, warn, Inventory)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, YAML, CSV or TSV, by the suffix. A failure leaves the old file whole."""
        from scain_torch.files.writing import write_inventory

        write_inventory(self.to_dict(), path)

    def to_dict(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Plain data, in the shape of the JSON file."""
        return {
            word: {name: _plain(sense) for name, sense in senses.items()}
            for word, senses in self._words.items()
        }

    def find(self, word: str) -> str | None:
        """The inventory's spelling of `word`, whatever its case, width and composition."""
        return self._spellings.get(name_key(word))

    def find_sense(self, word: str, name: str) -> str | None:
        """The inventory's spelling of one of `word`'s senses, found in the same way."""
        senses = self._words.get(self.find(word) or "", {})
        if name in senses:
            return name
        key = name_key(name)
        return next((known for known in senses if name_key(known) == key), None)

    def with_sense(
        self, word: str, name: str, gloss: str = "", examples: Iterable[str] = ()
    ) -> Inventory:
        """A copy with one more sense, last among its word's. The word may be new too."""
        key = _checked_key(word, "word", (word,))
        word = self._spellings.get(key, word)
        senses = self._words.get(word, {})
        _checked_key(name, "sense", (word, name))
        if name in senses:
            raise _repeated_sense(word, name, name)
        if word not in self._words and len(self) >= limits.INVENTORY_WORDS:
            raise _too_many_words()
        if isinstance(examples, Iterator):
            examples = list(examples)
        added = {"gloss": gloss, "examples": examples}
        return self._replaced(word, _checked_senses(word, {**senses, name: added}))

    def without_sense(self, word: str, name: str) -> Inventory:
        """A copy without that sense. The word stays, even if it has no sense left."""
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
        copy = object.__new__(type(self))
        copy._words = {**self._words, word: senses}
        copy._spellings = self._spellings
        if word not in self._words:
            copy._spellings = {**self._spellings, name_key(word): word}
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


def _plain(sense: Sense) -> dict[str, Any]:
    fields = {"gloss": sense.gloss, "examples": list(sense.examples)}
    return {field: value for field, value in fields.items() if value}


def _checked_key(name: object, role: str, keys: tuple[object, ...]) -> str:
    """The `name_key` of a word or a sense, which must be text and not blank."""
    if not isinstance(name, str):
        raise EntryError(f"{role} {quoted(name)} is {kind_of(name)}; write it as text", keys)
    if not (key := name_key(name)):
        raise EntryError(f"a {role} is blank; give it a name", keys)
    return key


def _checked_senses(word: str, senses: object) -> dict[str, Sense]:
    def fault(cause: str) -> EntryError:
        return EntryError(f"word {quoted(word)} {cause}", (word,))

    if senses is None or (isinstance(senses, Mapping) and not senses):
        raise fault("has no senses; give it at least one, or remove it")
    if not isinstance(senses, Mapping):
        raise fault(f'has {kind_of(senses)} for its senses; name each: {{"bird": "a wading bird"}}')
    if len(senses) > limits.SENSES_PER_WORD:
        raise fault(f"has more than {limits.SENSES_PER_WORD:,} senses; merge or remove some")
    if senses.keys() <= {"gloss", "examples"} and isinstance(senses.get("examples"), list):
        raise fault('has "examples" where a sense\'s name belongs; put them under a named sense')
    checked = {}
    spellings: dict[str, str] = {}
    for name, description in senses.items():
        key = _checked_key(name, "sense", (word, name))
        if key == NEW:
            raise EntryError(
                f'word {quoted(word)} has a sense named "{NEW}", which stands for meanings '
                "outside the inventory; rename it",
                (word, name),
            )
        if spellings.setdefault(key, name) != name:
            raise _repeated_sense(word, name, spellings[key])
        checked[name] = _checked_sense(word, name, description)
    return checked


def _checked_sense(word: str, name: str, description: object) -> Sense:
    def fault(cause: str, *keys: object) -> EntryError:
        return EntryError(f"sense {quoted(name)} of {quoted(word)} {cause}", (word, name, *keys))

    fields: dict[str, Any] = {}
    if isinstance(description, Sense):
        fields = {"gloss": description.gloss, "examples": description.examples}
    elif isinstance(description, Mapping):
        try:
            keys, typos = _FIELDS.match(tuple(description))
        except EntryError as error:
            raise fault(f"has a key twice: {error}", *error.keys) from None
        for key, field in typos.items():
            raise fault(f'has the unknown key {quoted(key)}; did you mean "{field}"?', key)
        fields = {field: description[key] for field, key in keys.items()}
    elif isinstance(description, list | tuple):
        fields["examples"] = description
    else:
        fields["gloss"] = description

    gloss, examples = fields.get("gloss"), fields.get("examples")
    if gloss is None:
        gloss = ""
    elif not isinstance(gloss, str):
        raise fault(f"has {kind_of(gloss)} for its gloss; write it as text", "gloss")
    if examples is None:
        examples = ()
    elif isinstance(examples, str):
        examples = (examples,)
    elif not isinstance(examples, list | tuple):
        raise fault(f"has {kind_of(examples)} for its examples; write a list of texts", "examples")
    if len(examples) > limits.EXAMPLES_PER_SENSE:
        raise fault(f"has more than {limits.EXAMPLES_PER_SENSE:,} examples; remove some")
    for index, text in enumerate((gloss, *examples), -1):
        if not isinstance(text, str):
            inside = ("examples", index) if isinstance(description, Mapping) else (index,)
            raise fault(f"has {kind_of(text)} as an example; write it as text, in quotes", *inside)
        if len(text) > limits.TURN_CHARACTERS:
            raise fault(f"has a text of over {limits.TURN_CHARACTERS:,} characters; split it")
    sense = Sense(gloss if gloss.strip() else "", tuple(filter(str.strip, examples)))
    if not sense.gloss and not sense.examples:
        raise fault('has no text; give it a "gloss", "examples" or both')
    return sense


def _repeated_sense(word: str, name: str, earlier: str) -> EntryError:
    return EntryError(
        f"word {quoted(word)} already has a sense {quoted(earlier)}; choose another name",
        (word, name),
    )


def _too_many_words() -> EntryError:
    return EntryError(f"the inventory has more than {limits.INVENTORY_WORDS:,} words; split it")
