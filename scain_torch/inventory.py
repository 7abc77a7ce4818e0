"""The words to track and the senses that each is known to have."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from types import MappingProxyType
from typing import Any

from scain_torch import limits
from scain_torch.errors import EntryError, ScainError, Warn, located, quoted, warn_on_stderr
from scain_torch.fields import Fields, kind_of, plain_key
from scain_torch.learned import Learned, Usage, list_at, mapping_at
from scain_torch.spelling import name_key

NEW = "<new>"
"""Stands for every meaning outside the inventory."""

_LEAST_SHARE = 1e-30
_FORMAT = "scain adapted inventory"
_VERSION = 1
_FIELDS = Fields(
    gloss="gloss definition description meaning",
    examples="examples example",
    prior="prior 事前確率",
)
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([,. '’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, slots=True)
class Sense:
    """`prior` is how common the sense is: a positive count or share, relative to its word's."""

    gloss: str = ""
    examples: tuple[str, ...] = ()
    prior: float | None = None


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
    or a bare list of examples.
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
        self._learned: Mapping[str, Learned] = {}
        self._unlisted: Mapping[str, tuple[Usage, ...]] = {}
        if isinstance(mapping, Inventory) or mapping.get("format") == _FORMAT:
            vars(self).update(
                vars(mapping if isinstance(mapping, Inventory) else _adapted(mapping))
            )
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
        from scain_torch.files.writing import write_adapted, write_inventory

        if self._learned or self._unlisted:
            write_adapted(_adapted_document(self), path)
        else:
            write_inventory(self.to_dict(), path)

    def to_dict(self) -> dict[str, dict[str, dict[str, Any]]]:
        """What the user wrote, as plain data in the shape of the JSON file."""
        return {
            word: {name: _plain(sense) for name, sense in senses.items()}
            for word, senses in self._words.items()
        }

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
        """A copy that has learned this instead. With `{}`, it is only what the user wrote."""
        copy = Inventory(self)
        copy._learned, copy._unlisted = dict(learned), dict(unlisted or {})
        return copy

    def with_proposal(self, word: str, number: int, name: str, gloss: str = "") -> Inventory:
        """A copy in which one of `proposals[word]` is a sense, with all that it has learned."""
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
        self,
        word: str,
        name: str,
        gloss: str = "",
        examples: Iterable[str] = (),
        prior: float | None = None,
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
        added = {"gloss": gloss, "examples": examples, "prior": prior}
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
        copy = Inventory(self)
        copy._words = {**self._words, word: senses}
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


def _adapted_document(inventory: Inventory) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "version": _VERSION,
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
    if str(document.get("version")) != str(_VERSION):
        cause = (
            f"format version {quoted(document.get('version'))} is not one that this release reads"
        )
        raise EntryError(f"{cause} ({_VERSION}); upgrade scain_torch", ("version",))
    try:
        inventory = Inventory(mapping_at(document.get("senses"), ()))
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


def _plain(sense: Sense) -> dict[str, Any]:
    prior = sense.prior
    if prior is not None and prior < 2**53 and prior == int(prior):
        prior = int(prior)  # A count is written as one.
    fields = {"gloss": sense.gloss, "examples": list(sense.examples), "prior": prior}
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
    percentages = []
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
        if plain_key(name) == "prior" and _number(description) is not None:
            raise EntryError(
                f"word {quoted(word)} has a prior where a sense's name belongs; put it under "
                'its sense, beside the "gloss"',
                (word, name),
            )
        checked[name], is_percentage = _checked_sense(word, name, description)
        if is_percentage:
            percentages.append(name)
    # Beside "80%", a 20 is probably meant as 20%, yet it would count for 2,000%.
    for name, sense in checked.items() if percentages else ():
        if name not in percentages and (sense.prior or 0) > 1:
            raise EntryError(
                f"sense {quoted(name)} of {quoted(word)} has a count for its prior, but "
                f"{quoted(percentages[0])} has a percentage; write both the same way",
                (word, name, "prior"),
            )
    return checked


def _checked_sense(word: str, name: str, description: object) -> tuple[Sense, bool]:
    """The sense, and whether its prior was written as a percentage."""

    def fault(cause: str, *keys: object) -> EntryError:
        return EntryError(f"sense {quoted(name)} of {quoted(word)} {cause}", (word, name, *keys))

    fields: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    if isinstance(description, Sense):
        fields = {field: getattr(description, field) for field in ("gloss", "examples", "prior")}
    elif isinstance(description, Mapping):
        try:
            keys, typos = _FIELDS.match(tuple(description))
        except EntryError as error:
            raise fault(f"has a key twice: {error}", *error.keys) from None
        for key, field in typos.items():
            raise fault(f'has the unknown key {quoted(key)}; did you mean "{field}"?', key)
        fields = {field: description[key] for field, key in keys.items()}
        # Between YAML's braces, "prior: 1,5" is a prior of 1 and an empty key "5".
        for key, following in pairwise(description) if "prior" in keys else ():
            if key == keys["prior"] and description[following] is None and _number(following):
                raise fault("has its prior cut in two by a comma; put it in quotes", key)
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
    try:
        prior = _checked_prior(fields.get("prior"))
    except EntryError as error:
        raise fault(str(error), keys.get("prior")) from None
    sense = Sense(gloss if gloss.strip() else "", tuple(filter(str.strip, examples)), prior)
    if not sense.gloss and not sense.examples:
        raise fault('has no text; give it a "gloss", "examples" or both')
    return sense, _narrow(fields.get("prior")).endswith("%")


def _checked_prior(given: object) -> float | None:
    if given is None or (isinstance(given, str) and not given.strip()):
        return None
    if _THOUSANDS_OR_DECIMAL.fullmatch(text := _narrow(given)):
        raise EntryError(
            f"has the prior {quoted(given)}, which can be read in two ways; write "
            f"{text.replace(',', '')} or {text.replace(',', '.')}"
        )
    prior = _number(given)
    if prior is None or math.isnan(prior):
        shown = quoted(given) if isinstance(given, str) else kind_of(given)
        raise EntryError(f"has {shown} for its prior; write a count or a share, like 12 or 0.8")
    if prior <= 0:
        raise EntryError(
            f"has a prior of {prior:g}; it must be above 0, so give a rare sense a small one "
            "(with counts, add 1 to each)"
        )
    if math.isinf(prior):
        raise EntryError("has a prior too large to hold; write a count or a share, like 12 or 0.8")
    return prior


def _number(value: object) -> float | None:
    """A number, or text as spreadsheets show one: "0.8", "0,8", "80%", "1,234,567"."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return -math.inf if value < 0 else math.inf
    text = _narrow(value)
    digits = text.removesuffix("%").rstrip()
    if not _DECIMAL.fullmatch(digits):
        if not (grouped := _GROUPED.fullmatch(digits)):
            return None
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return float(digits.replace(",", ".")) / (100 if text.endswith("%") else 1)


def _narrow(value: object) -> str:
    """Text with ordinary digits, signs and spaces. Anything else is empty."""
    return unicodedata.normalize("NFKC", value).strip() if isinstance(value, str) else ""


def _repeated_sense(word: str, name: str, earlier: str) -> EntryError:
    return EntryError(
        f"word {quoted(word)} already has a sense {quoted(earlier)}; choose another name",
        (word, name),
    )


def _too_many_words() -> EntryError:
    return EntryError(f"the inventory has more than {limits.INVENTORY_WORDS:,} words; split it")
