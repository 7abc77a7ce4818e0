"""Gathering entries, each one row, record or line, into words with named senses."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scain_torch.errors import EntryError, quoted
from scain_torch.files.repeats import Repeated
from scain_torch.glossary.names import (
    derive_names,
    expands,
    is_acronym,
    joined_terms,
    meanings_in,
    spells,
)
from scain_torch.glossary.sense import MATCH_CASE, checked_match_case, repeated_sense
from scain_torch.spelling import name_key

Place = tuple[object, ...]
"""Where something was written: a line, a sheet and a row, or the keys that lead to it."""

_LONGEST_EXPANSION = 80
_NO_MEANING = re.compile(r"(?i)[\d\W_]++|true|false|null|\w++://\S++|[~.]?/\S++|[^\s@]++@\S++")
_SPOKEN = re.compile(r"\b(?:I|(?i:you|we|my|me|hi|hello|thanks|ok|yes|sure))\b|[?!]$")
_NO_WORD = re.compile(r'[{}<>"=;\\]|^(?:\.\. |[@$]\w++ )')
_BRACKETED = re.compile(r"([^()（）]{1,100}?)(?:\s\(|\s?（)([^()（）]{1,100})[)）]")


class Entry(NamedTuple):
    place: Place
    word: str
    gloss: str = ""
    expansion: str = ""
    name: str = ""
    examples: tuple[str, ...] = ()
    prior: object = None
    match_case: object = None
    exact: bool = False
    """Whether the word's capitals are surely meant, as a key's are."""


@dataclass
class _Word:
    place: Place
    entries: list[Entry] = field(default_factory=list)
    named: Any = None
    """Senses that came as a mapping from their names, and are checked later."""


class Glossary:
    """Takes entries, then gives `words()`. Its errors' `keys`, and its notes', are places."""

    def __init__(self, note: Callable[[Place, str], None], unit: str = "") -> None:
        """`unit` is what the number that ends a place counts, if it is a line or a row."""
        self.note, self._unit = note, unit
        self._words: dict[str, _Word] = {}
        self._places: dict[Place, Place] = {}

    def add(self, entry: Entry, *further: str) -> None:
        """An entry, and any further meanings that share its row."""
        if not entry.name:
            entry = _without_brackets(entry)
            if not further and (halves := joined_terms(entry.word, entry.expansion or entry.gloss)):
                field = "expansion" if entry.expansion else "gloss"
                for word, meaning in halves:
                    self.add(entry._replace(word=word, **{field: meaning}))  # type: ignore[arg-type]
                return
            # "PR, MR" is two words for one meaning, but "TCP/IP" is one.
            words = re.split(", | / |、", entry.word)
            if words[1:] and all(map(is_acronym, words)):
                for word in words:
                    self.add(entry._replace(word=word), *further)
                return
        entries = self._words.setdefault(entry.word, _Word(entry.place)).entries
        if entry.name or (entry.gloss and entry.expansion and not further):
            entries.append(entry)
            return
        texts = filter(None, [entry.gloss, entry.expansion, *further])
        meanings = [each for text in texts for each in meanings_in(entry.word, text)]
        if len(meanings) < 2:
            entries.append(entry._replace(gloss="".join(meanings)))
            return
        if entry.examples or entry.prior is not None:
            cause = "has several meanings here, so its examples and prior are left out"
            self.note(entry.place, f"{quoted(entry.word)} {cause}; give each meaning its own entry")
        bare = entry._replace(expansion="", examples=(), prior=None)
        entries += (bare._replace(gloss=meaning) for meaning in meanings)

    def add_named(self, place: Place, word: str, senses: object) -> None:
        known = self._words.setdefault(word, _Word(place))
        if senses is None:
            known.entries.append(Entry(place, word, exact=True))
        elif known.named is None and not (known.entries and not isinstance(senses, Mapping)):
            known.named = self._without_repeats(place, word, {}, senses)
        elif isinstance(senses, Mapping) and isinstance(known.named or {}, Mapping):
            known.named = self._without_repeats(place, word, known.named or {}, senses)
        else:
            raise EntryError(f"word {quoted(word)} is listed twice; keep one", place)

    def _without_repeats(self, place: Place, word: str, earlier: Any, senses: Any) -> Any:
        """A sense that is listed again with the same text, in any capitals, is that sense."""
        if not isinstance(senses, Mapping):
            return senses
        merged = dict(earlier)
        names = {name_key(str(name)): name for name in merged}
        for name, description in senses.items():
            first = names.setdefault(name_key(str(name)), name)
            if isinstance(description, Repeated):
                raise EntryError(str(repeated_sense(word, name, name)), (*place, name))
            if first not in merged:
                merged[name] = description
            elif _text_key(merged[first]) != _text_key(description):
                raise EntryError(str(repeated_sense(word, name, first)), (*place, name))
        return merged

    def words(self) -> dict[str, Any]:
        """Each word's senses by name, as an inventory file has them."""
        self._check_plausible()
        self._join_spellings()
        words, undefined = {}, []
        for word, known in self._words.items():
            senses = self._senses(word, known) if known.entries else known.named
            if known.entries and senses.keys() <= {MATCH_CASE}:
                undefined.append(word)
            else:
                words[word] = senses
        if undefined:
            more = f", nor have {len(undefined) - 1} more" if undefined[1:] else ""
            place = self._words[undefined[0]].place
            cause = f"{quoted(undefined[0])} has no meaning{more}"
            if not words:
                raise EntryError(f"{cause}; write one beside each word", place)
            self.note(place, f"{cause}; write one beside it, or it is left out")
        self._note_periods(words)
        return words

    def place_of(self, keys: Place) -> Place:
        """Where the part of `words()` that `keys` lead to was written."""
        known = self._words.get(keys[0]) if keys else None  # type: ignore[call-overload]
        if known is None:
            return ()
        place: Place = known.place if known.entries else (*known.place, *keys[1:])
        return self._places.get(keys[:3]) or self._places.get(keys[:2], place)

    def _check_plausible(self) -> None:
        """Much else has the shape of a glossary: settings, counts, code and markup."""
        entries = [e for known in self._words.values() for e in known.entries if not e.name]
        texts = [entry for entry in entries if _title(entry)]
        numbers = [e for e in texts if _NO_MEANING.fullmatch(e.gloss or e.expansion)]
        code = [entry for entry in texts if _NO_WORD.search(entry.word)]
        is_few = len(texts) >= 2 * len(self._words)
        talk = [e for e in texts if is_few and e.word.istitle() and _SPOKEN.search(e.gloss)]
        causes = "has a number or an address for", "is code, with", "may be a speaker, with"
        for wrong, cause in zip((numbers, code, talk), causes, strict=True):
            if 2 * len(wrong) > len(texts):
                word, meaning = quoted(wrong[0].word), quoted(_title(wrong[0]), 40)
                raise EntryError(
                    f"this does not look like a glossary: {word} {cause} its meaning {meaning}; "
                    "give each term a definition in words",
                    wrong[0].place,
                )

    def _join_spellings(self) -> None:
        """A word is typed again on every row, so other capitals may be a slip or another word."""
        spellings: dict[str, list[str]] = {}
        for word, known in list(self._words.items()):
            if not known.entries:
                continue
            twins = spellings.setdefault(name_key(word), [])
            if same := next((twin for twin in twins if self._are_one(twin, word)), None):
                if is_acronym(word) and not is_acronym(same) and not known.entries[0].name:
                    twins[twins.index(same)], same, word = word, word, same
                self._words[same].entries += self._words.pop(word).entries
                if self._unit:
                    self._words[same].entries.sort(key=lambda entry: entry.place)
                continue
            if twins and known.entries[0].name and not self._is_exact(word, twins[0]):
                self._note_apart(known.place, word, twins[0], "spell them alike")
            twins.append(word)

    def _is_exact(self, *words: str) -> bool:
        return any(entry.exact for word in words for entry in self._words[word].entries)

    def _are_one(self, one: str, other: str) -> bool:
        if self._is_exact(one, other) or self._words[other].named:
            return False
        if is_acronym(one) == is_acronym(other):
            return True
        both = [self._words[word].entries for word in (one, other)]
        first, second = ({name_key(_title(entry)) for entry in each} - {""} for each in both)
        spelled = (any(expands(one, _title(entry)) for entry in each) for each in both)
        return bool(first & second) or all(spelled)

    def _senses(self, word: str, known: _Word) -> dict[str, Any]:
        groups: dict[str, list[Entry]] = {}
        key = ""
        for entry in known.entries:
            title = name_key(_title(entry))
            # An entry with only an example goes on with the sense above it.
            key = (title if entry.name else title.rstrip(".。")) or key
            if key:
                groups.setdefault(key, []).append(entry)
        names = {key: name for key, each in groups.items() if (name := _own_name(each))}
        if not isinstance(known.named, Mapping | None):
            raise EntryError(f"word {quoted(word)} is listed twice; keep one", known.place)
        senses = dict(known.named or {})
        unnamed = {key: _title(each[0]) for key, each in groups.items() if key not in names}
        derived = derive_names(word, list(unnamed.values()), [*senses, *names.values()])
        names |= zip(unnamed, derived, strict=True)
        for key, entries in groups.items():
            if names[key] in senses:
                error = repeated_sense(word, names[key], names[key])
                raise EntryError(str(error), entries[0].place)
            senses[names[key]] = self._sense(word, names[key], entries)
        for entry in known.entries:
            switch = checked_match_case(word, entry.match_case, entry.place)
            if switch is not None and senses.setdefault(MATCH_CASE, switch) != switch:
                cause = f"word {quoted(word)} has both true and false for {MATCH_CASE}"
                raise EntryError(f"{cause}; keep one", entry.place)
        return senses

    def _sense(self, word: str, name: str, entries: list[Entry]) -> dict[str, Any]:
        subject = f"sense {quoted(name)} of {quoted(word)}"
        first = self._places[word, name] = entries[0].place
        glosses: dict[str, str] = {}
        prior = None
        for entry in entries:
            if entry.gloss:
                glosses.setdefault(name_key(entry.gloss).rstrip(".。"), entry.gloss)
            if entry.name and len(glosses) > 1:
                raise EntryError(
                    f"{subject}, from {self._called(first)}, gets a second gloss; keep one, or "
                    "give this row a sense name of its own",
                    entry.place,
                )
            if entry.prior is not None:
                given = self._places.setdefault((word, name, "prior"), entry.place)
                if prior not in (None, entry.prior):
                    raise EntryError(
                        f"{subject} has the prior {quoted(prior)} on {self._called(given)}, and "
                        f"{quoted(entry.prior)} here; keep one",
                        entry.place,
                    )
                prior = entry.prior
        return {
            "gloss": "; ".join(glosses.values()) or entries[0].expansion,
            "examples": [example for entry in entries for example in entry.examples],
            "prior": prior,
        }

    def _called(self, place: Place) -> str:
        return f"{self._unit} {place[-1]}" if self._unit else "an earlier entry"

    def _note_periods(self, words: dict[str, Any]) -> None:
        for word, senses in words.items():
            if self._words[word].named is not None:
                continue
            if word.endswith(".") and word[:-1] in words:
                self._note_apart(self._words[word].place, word, word[:-1], "remove the period")
            for name in senses:
                if name.endswith(".") and name[:-1] in senses:
                    self._note_apart(self._places[word, name], name, name[:-1], "remove the period")

    def _note_apart(self, place: Place, one: str, other: str, cure: str) -> None:
        cause = f"{quoted(one)} is kept apart from {quoted(other)}"
        self.note(place, f"{cause}; if they are the same, {cure}")


def _text_key(description: object) -> str:
    return name_key(str(description)).rstrip(".。")


def _title(entry: Entry) -> str:
    return entry.name or entry.expansion or entry.gloss


def _own_name(entries: list[Entry]) -> str:
    expansions = (" ".join(entry.expansion.split()) for entry in entries)
    return next((entry.name for entry in entries if entry.name), "") or min(
        (each for each in expansions if 0 < len(each) <= _LONGEST_EXPANSION), default=""
    )


def _without_brackets(entry: Entry) -> Entry:
    """No text mentions "PR (pull request)" or "crane (bird)" in just those words."""
    if not (found := _BRACKETED.fullmatch(entry.word)):
        return entry
    word, remark = found[1].strip(), found[2].strip()
    if spells(remark, word):
        word, remark = remark, word
    if spells(word, remark):
        return entry._replace(word=word, expansion=entry.expansion or remark)
    return entry._replace(word=word, gloss=f"{entry.gloss or entry.expansion} ({remark})".strip())
