"""Acronyms, and short names for senses that were given none."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from scain_torch.glossary.markup import plain_text
from scain_torch.spelling import fold, name_key

_MOST_WORDS = 5
_MOST_CHARACTERS = 60
_MOST_UNSPACED = 20
_WORD = re.compile(r"[^\W_]+(?:'s\b)?")
_SMALL = re.compile(
    "an?|and|as|at|by|for|from|in|is|of|on|or|that|the|to|which|who|with", re.IGNORECASE
).fullmatch
_ARTICLE = re.compile(r"^(?:an?|the) (?=\S)", re.IGNORECASE)
_CLAUSE_END = re.compile(r"[:;](?: |$)|(?<!\w)\(|\)(?!\w)|[：；（）。—]| [-–]+ |(?<=\w{3})\. ")
_UNSPACED = re.compile("[ぁ-龥]")
_NUMBER = re.compile(r"(?:^|(?<=\s))(?:\(?(\d{1,2})\)|(\d{1,2})\.)\s|([①-⑳])")
_BETWEEN_TERMS = re.compile(r"[/／,]| (?:or|and|&) ")
_BETWEEN_MEANINGS = re.compile(r"[;；/／|,、\n]| or ")


def is_acronym(word: str) -> bool:
    capitals = sum(map(str.isupper, word))
    return capitals > 1 and capitals >= sum(map(str.islower, word)) and len(word) <= 12


def spells(word: str, phrase: str) -> bool:
    """Whether `phrase` has `word` in its initials, or nearly, as HTML's long form does."""
    letters = "".join(filter(str.isalnum, fold(word)))
    parts = _WORD.findall(fold(phrase[:200]))
    if len(parts) < 2 or letters in parts:
        return False
    initials = "".join(part[0] for part in parts if not _SMALL(part))
    return letters in (initials, "".join(part[0] for part in parts)) or (
        initials[:1] == letters[:1]
        and 2 * len(initials) > len(letters)
        and _within(initials, letters)
        and _within(letters, "".join(parts))
    )


def expands(word: str, text: str) -> bool:
    """Whether `text` opens by spelling `word` out."""
    return bool(_long_form(word, _first_clause(word, text)))


def mostly(verdicts: Iterable[object]) -> bool:
    counts = Counter(map(bool, verdicts))
    return counts[True] > counts[False]


def meanings_in(word: str, text: str) -> list[str]:
    """`text`, or its parts if they are numbered or each spells the word out."""
    marks = list(_NUMBER.finditer(text))
    numbers = [int(mark[1] or mark[2] or ord(mark[3]) - ord("①") + 1) for mark in marks]
    if marks and not marks[0].start() and numbers == list(range(1, len(marks) + 1)):
        parts = _NUMBER.split(text)[4::4]
        return [part for each in parts if (part := each.strip(" \n;,"))] or [text]
    for parts in (re.split("[;；\n]", text), _BETWEEN_MEANINGS.split(text)):
        parts = [part for each in parts if (part := each.strip(" -*•"))]
        if len(parts) > 1 and all(spells(word, _first_clause(word, part)) for part in parts):
            return parts
    return [text]


def joined_terms(word: str, text: str) -> list[tuple[str, str]]:
    """Those of a cell like "ETA/ETD" with their meanings, if its `text` spells out each."""
    words = [each.strip() for each in _BETWEEN_TERMS.split(word)]
    if len(words) < 2 or not all(map(is_acronym, words)):
        return []
    for between in (_BETWEEN_MEANINGS, _BETWEEN_TERMS):
        parts = [part for each in between.split(text) if (part := each.strip())]
        # In "estimated time of arrival/departure", the second lacks its start.
        start = parts[0].rpartition(" ")[0] if parts else ""
        parts = [each if " " in each else f"{start} {each}" for each in parts]
        if len(parts) == len(words) and all(map(_may_stand_for, words, parts)):
            return list(zip(words, parts, strict=True))
    return []


def _may_stand_for(word: str, phrase: str) -> bool:
    letters, text = ("".join(filter(str.isalnum, fold(each))) for each in (word, phrase))
    is_near = _is_short(phrase) and letters[:1] == text[:1] and _within(letters, text)
    return is_near or expands(word, phrase)


def derive_names(word: str, texts: Sequence[str], taken: Collection[str]) -> list[str]:
    """A name for each of a word's different `texts`, whatever their order.

    Names that would clash all grow longer together, so that none wins by coming first.
    """
    choices = [_choices(word, " ".join(text.split())) for text in texts]
    while True:
        uses = Counter(map(name_key, [*taken, *(each[0] for each in choices)]))
        clashing = [each for each in choices if len(each) > 1 and uses[name_key(each[0])] > 1]
        if not clashing:
            return [each[0] for each in choices]
        for each in clashing:
            del each[0]


def _choices(word: str, text: str) -> list[str]:
    """Names for one text, from the best to the whole text."""
    whole, text = text, " ".join(plain_text(text).split())
    clause = _first_clause(word, text)
    if not (best := _long_form(word, clause)):
        best = _ARTICLE.sub("", clause)
        best = best if _is_short(best) else re.split(", |、", best)[0]
        best = best if _is_short(best) else _opening(best, 3)
    longer = (_opening(_ARTICLE.sub("", text), size) for size in (3, 4, 5, 6, 8, 12))
    return [*filter(None, [best]), *(name for name in longer if len(name) > len(best)), whole]


def _first_clause(word: str, text: str) -> str:
    clauses = (each.strip(" .,") for each in _CLAUSE_END.split(" ".join(text[:400].split())))
    return next((each for each in clauses if each and name_key(each) != name_key(word)), text)


def _long_form(word: str, clause: str) -> str:
    """The words at the start of `clause` that spell `word`, if any do."""
    for text in (_ARTICLE.sub("", clause), clause):
        if spells(word, text) and len(text) <= 2 * _MOST_CHARACTERS:
            return text
        # An everyday word is spelled by a few opening words only by chance.
        for part in list(_WORD.finditer(text))[: 2 * len(word)] if is_acronym(word) else ():
            if not _SMALL(part[0]) and spells(word, text[: part.end()]):
                rest = text[part.end() :].split()
                if not rest or rest[0] == "," or _SMALL(rest[0]):
                    return text[: part.end()]
    return ""


def _is_short(text: str) -> bool:
    most = _MOST_UNSPACED if _UNSPACED.search(text) else _MOST_CHARACTERS
    return len(text) <= most and text.count(" ") < _MOST_WORDS


def _opening(text: str, size: int) -> str:
    """The first `size` words that say something, and the small ones between them."""
    if _UNSPACED.search(text):
        return text[: 4 * size].rstrip(" 、。（")
    words = text[: 20 * size].split()
    telling = [index for index, each in enumerate(words, 1) if not _SMALL(each)][:size]
    name = " ".join(words[: telling[-1]] if telling else words).rstrip(" .,:;-–—")
    return name + ")" * (name.count("(") > name.count(")"))


def _within(part: str, whole: str) -> bool:
    remaining = iter(whole)
    return all(letter in remaining for letter in part)
