"""The ways in which an inventory's word may be written."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, pairwise, product
from typing import NamedTuple

from scain_torch.spelling import fold
from scain_torch.vectors.language import Language

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξοπρστυφχψω"
}
_OTHER_NAME = _GREEK | {name: letter for letter, name in _GREEK.items()}
_JOINT = re.compile(
    r"""
    (?<=\w)[-‐‑–](?=\w) | (?<=[A-Za-z])[ ]?(?=\d) | (?<=\d)[ ]?(?=[A-Za-z])
    | (?<=[A-Za-z\d])[ ]?(?=[α-ω]) | (?<=[α-ω])(?=[A-Za-z\d])
    | (?<=[a-z])(?=[A-Z][a-z]) | (?<=[A-Z]{2})[ ]?(?=alpha|beta|gamma|delta|kappa)
    """,
    re.VERBOSE,
)
_MOST_PIECES = 5
_ACCENTS = re.compile("[\u0300-\u036f]")
_TWO_PARTS = re.compile(r"([A-Za-z]+)([/& ])([A-Za-z]+)")
_SHORTEST_COMPOUND = 7
_INITIALS = re.compile(r"[A-Z]{2,6}|(?:[^\W\d_]\.)+[^\W\d_]\.?")
_LEAD = re.compile(r"[.#$@/\\+*~%&]*$")
_TAIL = re.compile(r"[-+*#%$&/~^=−]*")


class Term(NamedTuple):
    word: str
    """As the inventory spells it."""
    parts: tuple[str, ...]
    gaps: frozenset[str]
    """What may stand between the parts."""
    lead: str
    tail: str
    """Symbols that belong to it, as in .NET and A+."""
    acronym: bool
    inflected: bool = False

    @property
    def dotted(self) -> bool:
        return self.gaps == {"."}


def is_acronym(word: str) -> bool:
    """It has two capitals in a row, or ends in one."""
    capitals = [letter.isupper() for letter in word if letter.isalpha()]
    return " " not in word and any(map(all, pairwise([*capitals, True])))


@lru_cache(4096)
def terms_of(word: str, language: Language) -> tuple[Term, ...]:
    """Empty for a word with no letter or digit."""
    written = unicodedata.normalize("NFKC", word).strip()
    if not (spans := list(language.spans(written))):
        return ()
    lead, tail = _LEAD.search(written, 0, spans[0][0]), _TAIL.match(written, spans[-1][1])
    marks = {written[one[1] : other[0]] for one, other in pairwise(spans)}
    # "a 4 hour drive" is no A4.
    gaps = {"", "-", *([" "] if len(written) > 2 else [])} | marks
    gaps |= {f" {mark} " for mark in marks if mark in ("-", "&", "/")}
    letters = [letter for letter in written if letter.isalpha()]
    acronym = is_acronym(written)
    plain = Term(
        word, (), frozenset(gaps), lead[0] if lead else "", tail[0] if tail else "", acronym
    )
    terms, spellings = [], list(_spellings(written))
    if _INITIALS.fullmatch(written):
        spellings = ["".join(letters)]
        terms = [plain._replace(parts=tuple(fold(spellings[0])), gaps=frozenset("."))]
    for parts in filter(None, map(language.split, spellings)):
        *first, last = parts
        forms = (last + "s", last + "'s", last + "'d") if acronym else language.shared_forms(last)
        terms += [plain._replace(parts=tuple(parts))]
        terms += [plain._replace(parts=(*first, form), inflected=True) for form in forms]
    # The user's own analyser may leave whole what ours would split.
    if all(term.parts != (fold(written),) for term in terms):
        terms.append(plain._replace(parts=(fold(written),), lead="", tail=""))
    return tuple(dict.fromkeys(terms))


def _spellings(written: str) -> Iterator[str]:
    """With and without each hyphen, and with Greek letters or their names: IL-1β, IL1 beta.

    Also without accents, and with two parts run together.
    """
    yield written
    if (bare := _ACCENTS.sub("", unicodedata.normalize("NFD", written))).isascii():
        yield bare
    if " " in written:
        yield re.sub("(?<=[A-Z])/(?=[A-Z])", "", written)
    if parts := _TWO_PARTS.fullmatch(written):
        first, mark, second = parts.groups()
        if mark == "&":
            yield from (f"{first} and {second}", f"{first}n{second}")
        # "AC" is "A/C", but "AT" is no "AT&T", nor "maybe" "may be".
        elif is_acronym(first) if mark == "/" else len(written) >= _SHORTEST_COMPOUND:
            yield first + second
    pieces = _JOINT.split(written)
    if len(pieces) <= _MOST_PIECES:
        names = [(piece, _OTHER_NAME.get(piece.lower(), piece)) for piece in pieces]
        choices = chain.from_iterable((("", "-"), dict.fromkeys(each)) for each in names)
        yield from map("".join, product(*list(choices)[1:]))
