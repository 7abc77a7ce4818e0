"""Terms that the text defines, and the inventory lacks."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from scain_torch.adapting.mixture import same_phrase
from scain_torch.dialogue.definitions import PERHAPS_A_PERSON, find_definition
from scain_torch.inventory import Inventory
from scain_torch.learned import Usage
from scain_torch.vectors.language import Language

_MAY_DEFINE = re.compile(
    r"[(（\[=＝:：–—略]|\s-\s|とは|いうのは|,\s*(?:or|i\.e|a\.?k\.?a)\b"
    r"|\b(?:stands?|short|mean[st]?|acronym|abbreviat\w+|refers?|denotes|known|called)\b",
    re.IGNORECASE,
)
ACRONYM = re.compile(
    r"(?<![A-Za-z0-9])[a-z]?[A-Z][a-z&-]?[A-Z][A-Za-z0-9&]{0,8}?(?=s?(?![A-Za-z0-9]))"
)
_MOST = 1000
_TERMS_A_TURN = 20
_LONG_FORMS = 5
_PLACES = 3


def definitions_in(
    text: str, inventory: Inventory, language: Language
) -> Iterator[tuple[str, str, bool]]:
    """Each acronym that gets a long form which is not listed, and whether that may be a person."""
    terms = dict.fromkeys(ACRONYM.findall(text)) if _MAY_DEFINE.search(text) else ()
    for term in islice(terms, _TERMS_A_TURN):
        word = inventory.find(term)
        found = find_definition(text, term, inventory[word] if word else {})
        if found and found.sense is None:
            yield term, found.long_form, found.sureness(language.is_known) <= PERHAPS_A_PERSON


class Terms:
    def __init__(self, inventory: Inventory, language: Language) -> None:
        self._inventory, self._language = inventory, language
        self._found = {term: list(usages) for term, usages in inventory.unlisted.items()}
        self._identity = ""
        self._counted: set[tuple[str, int]] = set()
        """The long forms that the present conversation has given."""

    def read(self, identity: str, text: str) -> None:
        if identity != self._identity or len(self._counted) > _MOST:
            self._identity, self._counted = identity, set()
        for term, long_form, is_person in definitions_in(text, self._inventory, self._language):
            if not (is_person or self._inventory.find(term)):
                self._count(term, long_form, identity)
        if len(self._found) > 2 * _MOST:
            self._found = {term: list(usages) for term, usages in self.commonest().items()}
            self._counted.clear()

    def commonest(self) -> Mapping[str, tuple[Usage, ...]]:
        lacking = (each for each in self._found.items() if self._inventory.find(each[0]) is None)
        ranked = sorted(lacking, key=lambda each: -sum(usage.conversations for usage in each[1]))
        return {
            term: tuple(sorted(usages, key=lambda usage: -usage.conversations))
            for term, usages in ranked[:_MOST]
        }

    def _count(self, term: str, long_form: str, identity: str) -> None:
        usages = self._found.setdefault(term, [])
        at = next((n for n, u in enumerate(usages) if same_phrase(u.defined_as, long_form)), None)
        if at is None and len(usages) < _LONG_FORMS:
            at = len(usages)
            usages.append(Usage(defined_as=long_form))
        if at is not None and (term, at) not in self._counted:
            self._counted.add((term, at))
            usage = usages[at]
            places = tuple(dict.fromkeys((*usage.heard_in, identity)))[:_PLACES]
            usages[at] = replace(usage, conversations=usage.conversations + 1, heard_in=places)
