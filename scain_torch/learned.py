"""What an inventory has learned from unlabelled talk, as plain data."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from scain_torch.errors import EntryError, quoted
from scain_torch.fields import kind_of
from scain_torch.spelling import fold

Keys = tuple[object, ...]

_HALF_TRUSTED = 0.016
"""The variance of the talk's mean for each sense, some seven sentences', that halves its trust."""
_EVEN_CONVERSATIONS = 5.0
_SHARE_TRUST = 0.4
"""One corpus's shares say only so much of the next conversation."""
_EMPHASISED = 0.03
_LEARNED_KEYS = "senses", "proposals", "all_talk", "vectors", "encoder", "sightings", "census"
_USAGE_KEYS = "defined_as", "conversations", "heard_in", "quotes", "words", "variance", "landmark"


@dataclass(frozen=True)
class Usage:
    """How some talk about a word sounds."""

    conversations: float = 0.0
    """Each counts by the chance that it belongs."""
    words: Mapping[str, float] = field(default_factory=dict)
    """In how many of them each word was said, the most telling first."""
    landmark: tuple[float, ...] = ()
    """Its mean angles: a sense's less those of all the word's talk. Empty if never observed."""
    variance: float = 0.0
    heard_in: tuple[str, ...] = ()
    """The ids of a few of the conversations."""
    quotes: tuple[str, ...] = ()
    defined_as: str = ""
    """The long form that the text gave, if the inventory lacks it."""

    def telling_words(self, top: int = 8) -> list[str]:
        return list(self.words)[:top]

    def to_dict(self) -> dict[str, Any]:
        parts = {
            "defined_as": self.defined_as,
            "conversations": round(self.conversations, 2),
            "heard_in": list(self.heard_in),
            "quotes": list(self.quotes),
            "words": dict(self.words),
            "variance": self.variance,
            "landmark": " ".join(f"{angle:.4g}" for angle in self.landmark),
        }
        return {name: value for name, value in parts.items() if value}

    @classmethod
    def from_dict(cls, plain: object, keys: Keys, others: tuple[str, ...] = ()) -> Usage:
        parts = _parts(plain, keys, (*others, *_USAGE_KEYS))
        words = mapping_at(parts.get("words", {}), (*keys, "words"))
        angles = _text(parts.get("landmark", ""), (*keys, "landmark")).split()
        return cls(
            _number(parts.get("conversations", 0), (*keys, "conversations")),
            {str(word): _number(count, (*keys, "words", word)) for word, count in words.items()},
            tuple(_number(angle, (*keys, "landmark"), -_LARGEST) for angle in angles),
            _number(parts.get("variance", 0), (*keys, "variance")),
            _texts(parts.get("heard_in", []), (*keys, "heard_in")),
            _texts(parts.get("quotes", []), (*keys, "quotes")),
            _text(parts.get("defined_as", ""), (*keys, "defined_as")),
        )


@dataclass(frozen=True)
class Sighting:
    """A sense's mentions in the neural encoder's space, pooled into one observation."""

    count: float
    mean: tuple[float, ...]
    """Their mean angles."""

    @classmethod
    def rounded(cls, count: float, mean: Collection[float]) -> Sighting:
        """As a file has it, so that it behaves the same before and after it is saved."""
        return cls(round(count, 2), tuple(round(angle, 3) for angle in mean))

    def to_dict(self) -> dict[str, Any]:
        return {"count": self.count, "mean": " ".join(map(str, self.mean))}

    @classmethod
    def from_dict(cls, plain: object, keys: Keys) -> Sighting:
        parts = _parts(plain, keys, ("count", "mean"))
        angles = _text(parts.get("mean", ""), (*keys, "mean")).split()
        mean = tuple(_number(angle, (*keys, "mean"), -_LARGEST) for angle in angles)
        return cls(_number(parts.get("count", 0), (*keys, "count")), mean)


@dataclass(frozen=True)
class Census:
    """How a word's letters were written, in tokens that may have been no use of it."""

    uses: int = 0
    capitals: int = 0
    fit: Mapping[str, float] = field(default_factory=dict)
    """Each sense's cosine with those turns together, in spreads."""
    local: Mapping[str, float] = field(default_factory=dict)
    """How much commoner its gloss's words are in all that talk than elsewhere, as a log."""
    verdicts: Mapping[str, float] = field(default_factory=dict)
    """For a spelling, or one with its neighbour: a person's yeses less their noes."""
    corrected: Mapping[str, str] = field(default_factory=dict)
    """The sense of each token that a person has corrected, by its fingerprint."""

    @property
    def is_often_capitalised(self) -> bool:
        """More than an everyday word is for emphasis, so that in lower case it may be meant too."""
        return self.capitals >= max(2, _EMPHASISED * self.uses)

    def plus(self, later: Census) -> Census:
        total = self.uses + later.uses

        def mean(old: Mapping[str, float], new: Mapping[str, float]) -> dict[str, float]:
            sums = {key: self.uses * old.get(key, new[key]) + later.uses * new[key] for key in new}
            return {key: round(value / total, 2) for key, value in sums.items()}

        fit, local = mean(self.fit, later.fit), mean(self.local, later.local)
        capitals = self.capitals + later.capitals
        return replace(self, uses=total, capitals=capitals, fit=fit, local=local)

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    @classmethod
    def from_dict(cls, plain: object, keys: Keys) -> Census:
        parts = _parts(plain, keys, ("uses", "capitals", "fit", "local", "verdicts", "corrected"))
        counts = (int(_number(parts.get(key, 0), (*keys, key))) for key in ("uses", "capitals"))
        fit, local, verdicts = (
            {
                str(name): _number(value, (*keys, key, name), -_LARGEST)
                for name, value in mapping_at(parts.get(key, {}), (*keys, key)).items()
            }
            for key in ("fit", "local", "verdicts")
        )
        given = mapping_at(parts.get("corrected", {}), (*keys, "corrected")).items()
        corrected = {str(key): _text(sense, (*keys, "corrected", key)) for key, sense in given}
        return cls(next(counts), next(counts), fit, local, verdicts, corrected)


@dataclass(frozen=True, eq=False)
class Learned:
    """All that was learned of one word."""

    vectors: str
    """The identity of the vectors that the landmarks lie among."""
    talk: Usage
    """All the talk about the word: the background that its senses are told from."""
    senses: Mapping[str, Usage]
    proposals: tuple[Usage, ...] = ()
    """Meanings that the inventory lacks, the commonest first."""
    encoder: str = ""
    """The identity of the neural encoder in whose space the `sightings` lie."""
    sightings: Mapping[str, Sighting] = field(default_factory=dict)
    census: Census | None = None

    def trust(self, senses: int) -> float:
        """From 0 to 1, as there was enough talk for this many senses."""
        return 1 / (1 + (senses * self.talk.variance / _HALF_TRUSTED) ** 2)

    def popularity(self, names: Collection[str]) -> list[float]:
        """The factor on each of these senses' priors."""
        power = self.trust(len(names)) * _SHARE_TRUST
        heard = (self.senses.get(name, Usage()).conversations for name in names)
        return [(count + _EVEN_CONVERSATIONS) ** power for count in heard]

    def reconciled(self) -> Learned:
        """After editing: words spelled as they are heard, and all in the background too."""
        senses = {name: _folded(usage) for name, usage in self.senses.items()}
        proposals, words = tuple(map(_folded, self.proposals)), dict(_folded(self.talk).words)
        usages = [*senses.values(), *proposals]
        for usage in usages:
            words |= {word: n for word, n in usage.words.items() if n > words.get(word, 0)}
        heard = self.talk.conversations or sum(usage.conversations for usage in usages)
        talk = replace(self.talk, conversations=heard, words=words)
        return replace(self, talk=talk, senses=senses, proposals=proposals)

    def to_dict(self) -> dict[str, Any]:
        sightings = {name: each.to_dict() for name, each in self.sightings.items()}
        return {
            "senses": {name: usage.to_dict() for name, usage in self.senses.items()},
            "proposals": [{"name": "", **usage.to_dict()} for usage in self.proposals],
            "all_talk": self.talk.to_dict(),
            "vectors": self.vectors,
            **({"encoder": self.encoder, "sightings": sightings} if sightings else {}),
            **({"census": self.census.to_dict()} if self.census else {}),
        }

    @classmethod
    def from_dict(cls, plain: object, keys: Keys) -> tuple[Learned, dict[int, tuple[str, str]]]:
        """With the name and gloss of each proposal that the user has named, by its number."""
        parts = _parts(plain, keys, _LEARNED_KEYS)
        seen = mapping_at(parts.get("sightings", {}), (*keys, "sightings"))
        senses = mapping_at(parts.get("senses", {}), (*keys, "senses"))
        proposals, named = [], {}
        for number, each in enumerate(list_at(parts.get("proposals", []), (*keys, "proposals"))):
            place = (*keys, "proposals", number)
            proposals.append(Usage.from_dict(each, place, ("name", "gloss")))
            name, gloss = (_text(each.get(key) or "", (*place, key)) for key in ("name", "gloss"))
            if name.strip():
                named[number] = name.strip(), gloss
        learned = cls(
            _text(parts.get("vectors", ""), (*keys, "vectors")),
            Usage.from_dict(parts.get("all_talk", {}), (*keys, "all_talk")),
            {name: Usage.from_dict(each, (*keys, "senses", name)) for name, each in senses.items()},
            tuple(proposals),
            _text(parts.get("encoder", ""), (*keys, "encoder")),
            {name: Sighting.from_dict(seen[name], (*keys, "sightings", name)) for name in seen},
            Census.from_dict(parts["census"], (*keys, "census")) if "census" in parts else None,
        )
        return learned, named


_LARGEST = 1e15


def _folded(usage: Usage) -> Usage:
    return replace(usage, words={fold(word): count for word, count in usage.words.items()})


def _parts(value: object, keys: Keys, known: tuple[str, ...]) -> Mapping[Any, Any]:
    """A misspelt key would silently drop what it holds."""
    parts = mapping_at(value, keys)
    for key in (key for key in parts if key not in known):
        cause = f"{_path(keys)} has the unknown key {quoted(key)}"
        raise EntryError(f"{cause}; use one of {', '.join(known)}", (*keys, key))
    return parts


def mapping_at(value: object, keys: Keys) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise _misplaced(value, keys, "a mapping")
    return value


def list_at(value: object, keys: Keys) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise _misplaced(value, keys, "a list")
    return list(value)


def _text(value: object, keys: Keys) -> str:
    if not isinstance(value, str):
        raise _misplaced(value, keys, "text, in quotes")
    return value


def _texts(value: object, keys: Keys) -> tuple[str, ...]:
    return tuple(_text(each, keys) for each in list_at(value, keys))


def _number(value: Any, keys: Keys, least: float = 0) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number <= _LARGEST:
        raise _misplaced(value, keys, "a number" + ", 0 or more" * (least == 0))
    return number


def _misplaced(value: object, keys: Keys, wanted: str) -> EntryError:
    found = quoted(value) if isinstance(value, str | int | float) else kind_of(value)
    return EntryError(f"{_path(keys)} has {found}; write {wanted}", keys)


def _path(keys: Keys) -> str:
    return quoted("/".join(map(str, keys)), 120)
