"""Definitions in running text: "long form (LF)", "LF (long form)" and "LF stands for long form"."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from functools import cache, lru_cache
from typing import NamedTuple

from scain_torch.inventory import Sense
from scain_torch.spelling import ascii_lower, fold

_REACH = 120
_LEAD, _TAIL = 48, 16
_MASK = "\ue000"
_MASKED = re.compile(f"{_MASK}+")
_MARKUP = re.compile(f"[*`{_MASK}]")
_MOST_PLACES = 16
PERHAPS_A_PERSON, _PERHAPS_A_NAME = 1.5, 4.0
_WORD = re.compile(r"[^\W_]+")
_SMALL_WORDS = frozenset("a an and at by for from in of on or s the to with".split())  # noqa: SIM905
_SMALL = _SMALL_WORDS.__contains__
_STATING = re.compile("stand|short|acronym|abbreviation").search
_PIECES = re.compile(r"[;,:()\[\]（）、。—–!?\n]|\.\s")
_CJK = "ぁ-龥"
_ALIAS = r"(?:i\.e\.|a\.?k\.?a\.?|(?:also~)?(?:known~as|called)|abbreviated(?:~as|~to)?)"
_BARE = re.compile(r"^[\s\"“”'「]*(?:(?:an?|the)\s)?[\"“']?|[\s\"“”'」]+$", re.IGNORECASE)
_STARTS = re.compile(rf"(?<![^\W_])[^\W_]|(?<=[{_CJK}])\w|[{_CJK}]")
_STOPS = re.compile(
    r"(?i)$|(?=[\"”']?\s(?:here|in|and|but|not|rather|which|when|so|because)\b)"
    r"|(?=の(?:こと|事|略|意味)|です(?!か)|だ|である|という|を[指意])"
)
_REMARK = re.compile(
    r"(?i)\b(?:not|no|i|my|your|his|her|our|their|we|you|it|this|that|is|are|was|please|see|just"
    r"|very|still|also|if|unless|maybe|probably|mostly|usually)\b"
)
_GUESS = re.compile(
    r"(?i)\b(?:you|u)\s(?:meant?|referring|talking|asking|looking|interested)\b[^.!?;]*$"
    r"|\b(?:not|n't\smean)\s(?:[\w-]+\s){1,5}$"
)
_ECHO = re.compile(r"(?i)(?!.*\b(?:is|are|was|do|did|you|what|about)\b)(?:\S+ ){1,5}\([^()]*\)\?")
_NO_PERSON = re.compile(r"(?i)\b(?:an?|the|in) $")
_DOUBT = re.compile(r"(?i)\b(?:thought|assumed|if|whether)\s(?:\w+\s)?$")
_QUESTION = re.compile(r"[^.!。\n]{0,40}?(?:\?|ですか)")
_VARIANT = re.compile(r"[ao](?=e)|(?<=o)u(?=r)|(?<=[iy])[sz](?=[aei])|(?<=l)l|(?<=[tb])(?:re|er)")
_ENDING = re.compile(
    r"(?:e|y|ie|a|um|u|i|e?d|ing|[eo]r|al|ic(?:al)?|ly|(?:at)?(?:ion|ive|e|ed|ing)|t|ce|cy)?s?"
).fullmatch
_DEFINED_AFTER = re.compile(
    r"""(?ix)[\s"”'」*`]*(?:(?:here|[,，]?[\s*]*which)[\s*]*)?(?:[(\[（［=＝:：–—とはっ]|-\s
    |(?:stands?|short|means|refers|denotes|is\s+(?:short|\w+\s+a[bc]\w+)|for\s+short
    |[,，]?[\s*]*(?:(?:i|we)\s+meant?|short\s+for))\b
    |[,，][\s*]*(?:or\b|i\.e|a\.?k|also\s+(?:known|called)|known|called|abbreviated))"""
)
_CLOSED = re.compile(rf"""[\s"”'」*]*(?:[)\];,.）］；，。、{_CJK}]|$)""")
_DEFINED_BEFORE = re.compile(
    rf"""(?ix)(?:[(\[（［][\s*]*(?:(?:{_ALIAS}|or|here\w+|henceforth|以下)[,、，]?)?
    | ,[\s*]*(?:or|{_ALIAS}(?:~an?)?) | 略して)[\s*"“'「]*\Z""".replace("~", r"\s+")
)


class Definition(NamedTuple):
    long_form: str
    sense: str | None
    """The listed sense that it names."""
    ruled_out: tuple[str, ...]
    """If it names none: the senses that spell the word out in another way."""
    brackets: str = ""
    """If nothing but brackets says so, what is in them: the "word" or the "long form"."""

    def sureness(self, is_known: Callable[[str], bool]) -> float:
        """The log-odds that an unlisted long form is what the word means, and not a name.

        Initials may be a person's, and in "the PR (Payments Reliability)" a team's.
        """
        words = [each for each in _WORD.findall(self.long_form) if not _SMALL(each)]
        if self.sense is not None or not self.brackets or not all(each.istitle() for each in words):
            return math.inf
        if len(words) == 2 and not all(is_known(each.lower()) for each in words):
            return PERHAPS_A_PERSON
        return _PERHAPS_A_NAME if self.brackets == "long form" else math.inf


class _Frame(Enum):
    BEFORE = auto()
    """The word is in brackets after its long form."""
    STATED = auto()
    """The text says that the word is short for what follows."""
    LOOSE = auto()
    """What follows may as well be a remark, as in "the ATM (at the mall)"."""


class _Place(NamedTuple):
    start: int
    frame: _Frame
    written: str
    phrases: list[str]
    """What may be the long form, the shortest first."""
    brackets: str = ""


def may_define(text: str, start: int, stop: int) -> bool:
    """A quick look at one mention: true wherever one of `_patterns` can match it."""
    if _DEFINED_AFTER.match(text, stop):
        return True
    return bool(
        _CLOSED.match(text, stop) and _DEFINED_BEFORE.search(text, max(start - 48, 0), start)
    )


def find_definition(text: str, word: str, senses: Mapping[str, Sense]) -> Definition | None:
    """The last definition of `word` in `text`. A guess, like "long form (LF)?", is none."""
    if _is_hopeless(text, word, senses):
        return None
    text = _MARKUP.sub("", unicodedata.normalize("NFKC", text))
    text = "\n".join([" ".join(line.split()) for line in text.split("\n")])
    if len(text) <= _REACH and _ECHO.fullmatch(text):
        return None
    for place in sorted(_places(text, word), key=lambda place: -place.start):
        if _GUESS.search(text, max(place.start - _REACH, 0), place.start):
            continue
        spelled = [phrase for phrase in place.phrases if _spells(word, phrase)]
        spelled.sort(key=lambda phrase: _initials(phrase) != _letters(word))
        # "neural network (NN)" is tried whole before "network" is.
        for phrase in spelled or place.phrases[::-1]:
            if name := _named(word, phrase, senses):
                return Definition(phrase, name, ())
        if spelled and _is_meant(word, spelled[0], place):
            rivals = (name for name, sense in senses.items() if _expands(word, name, sense))
            at = text.rfind(spelled[0], 0, place.start)
            is_a_thing = at > 0 and _NO_PERSON.search(text, max(at - 8, 0), at)
            return Definition(spelled[0], None, tuple(rivals), "" if is_a_thing else place.brackets)
        if place.frame is _Frame.STATED and place.phrases and not place.phrases[0].isascii():
            # It may be a listed sense in translation, so it rules none out.
            return Definition(place.phrases[0], None, ())
    return None


def _is_hopeless(text: str, word: str, senses: Mapping[str, Sense]) -> bool:
    """A quick no for a plain word: the text neither spells it by initials nor starts on a sense."""
    if not (text.isascii() and word.islower()) or word.upper() in text or _STATING(text.lower()):
        return False
    said = [each for each in _WORD.findall(text.lower()) if each not in _SMALL_WORDS]
    if _letters(word) in "".join([each[0] for each in said]):
        return False
    pieces = [piece for name, sense in senses.items() for piece in _contents(name, sense.gloss)]
    stems = {_unvaried(each)[:3] for piece in pieces for each in piece[:2] if each != word}
    return stems.isdisjoint([_unvaried(each)[:3] for each in said if each != word])


def _places(text: str, word: str) -> Iterator[_Place]:
    def part(found: re.Match[str], name: str) -> str:
        return text[slice(*found.span(name))]

    # With the word masked, one set of patterns serves every word: they are slow to compile.
    term = re.escape(unicodedata.normalize("NFKC", word))
    masked = ascii_lower(re.sub(term, lambda it: _MASK * len(it[0]), text, flags=re.IGNORECASE))
    bracketed, renamed, inside, after = _matches(masked)
    for found in bracketed + renamed:
        lead = text[max(found.start() - _REACH, 0) : found.start()]
        clause = _PIECES.split(lead.replace(",", "\0"))[-1].replace("\0", ",").rstrip(" \"”'」")
        phrases = [clause[at.start() :] for at in _STARTS.finditer(clause)][:-25:-1]
        phrases = [each for each in phrases if "," not in each or _initials(each) == _letters(word)]
        if masked.startswith(" for short", found.end()):
            # "A partner registry, and we call it PR for short."
            yield _Place(found.start(), _Frame.STATED, word, [*phrases, *_spelling(word, lead)])
        else:
            brackets = "word" * (found in bracketed)
            yield _Place(found.start(), _Frame.BEFORE, part(found, "term"), phrases, brackets)
    for found in inside:
        if not _REMARK.search(phrase := _BARE.sub("", part(found, "clause"))):
            yield _Place(found.start(), _Frame.LOOSE, part(found, "term"), [phrase], "long form")
    for found in after:
        clause, start = _BARE.sub("", part(found, "clause")), found.start()
        if _QUESTION.match(text, found.end()) or _DOUBT.search(text, max(start - 40, 0), start):
            continue
        phrases = [clause[: at.start()] for at in _STOPS.finditer(clause) if at.start()]
        if found["stated"] and " or " not in clause:
            words = [clause[: each.end()] for each in _WORD.finditer(clause)]
            yield _Place(start, _Frame.STATED, word, sorted({*phrases, *words}, key=len))
        else:
            plain = [phrase for phrase in phrases if not _REMARK.search(phrase)]
            yield _Place(start, _Frame.LOOSE, part(found, "term"), plain)


def _spelling(word: str, text: str) -> list[str]:
    """The runs of words in `text` whose initials are just those of `word`, the last first."""
    words, size = (
        [each for each in _WORD.finditer(text) if not _SMALL(each[0])],
        len(_letters(word)),
    )
    runs = (text[a.start() : b.end()] for a, b in zip(words, words[size - 1 :], strict=False))
    return [each for each in runs if _initials(each) == _letters(word) and "," not in each][::-1]


def _matches(masked: str) -> Iterator[list[re.Match[str]]]:
    """Each pattern's last few. A search tries every place, so it is kept near the word."""
    mentions = list(_MASKED.finditer(masked))
    first, last = max(masked.find(_MASK) - _LEAD, 0), masked.rfind(_MASK) + _TAIL
    for pattern in _patterns()[:2]:
        yield list(pattern.finditer(masked, first, last))[-_MOST_PLACES:]
    for pattern in _patterns()[2:]:
        found: list[re.Match[str]] = []
        for start in (mention.start() for mention in mentions):
            if (not found or found[-1].end() <= start) and (match := pattern.match(masked, start)):
                found.append(match)
        yield found[-_MOST_PLACES:]


@cache
def _patterns() -> tuple[re.Pattern[str], ...]:
    """For text in lower case. Two end with the word, and two start with it. ~ is one space."""
    letter = rf"[^\W_{_CJK}]"
    term = rf"[\"“'「]?(?<!{letter}|{_MASK})(?P<term>{_MASK}++)s?(?!{letter})[\"”'」]?"
    clause = rf"(?P<clause>[^;,:()\[\]。、.!?\n]{{1,{_REACH}}})"
    patterns = (
        rf"""(?:\[[\d,\s]{{1,20}}\]~?)?[(\[]~?(?:(?:{_ALIAS}|or|here\w+|henceforth|以下)[,、]?~?)?
        {term}~?(?:[)\];と]|,(?!~?\d)|for~short)""",
        rf"""(?:,~{_ALIAS}~(?:an?~)?|,~or~|,?~(?:or~)?(?=\S{{1,20}}~for~short)|、?略して)
        {term}(?=[,.。、{_CJK}]|$|~for~short)""",
        rf"{term}~?[(\[]~?(?:(?:{_ALIAS}|or|short~for|as~in|meaning),?~)?{clause}[)\],;]",
        rf"""{term}~?(?:here|,?~?which|,(?=~short))?~?(?:
        (?P<stated>(?:stands?|(?:is~)?short|is~(?:an?|the)~(?:acronym|abbreviation))~(?:for|of)\b
          | と?は、?(?=[^。、]{{1,40}}の略))
        | means\b | refers~to\b | denotes\b | ,?~?(?:i|we)~meant?\b | ,~(?:{_ALIAS}|or(?!~an?~)),?~
        | [=:–—] | -~ | (?:と|(?:って|と)いうの)は、?)~?{clause}""",
    )
    return tuple(re.compile(each.replace("~", "[ ]"), re.VERBOSE) for each in patterns)


def _spells(word: str, phrase: str) -> bool:
    """Whether `phrase` could be the long form of `word`."""
    letters, words = _letters(word), _WORD.findall(fold(phrase))
    joined = "".join(words)
    if len(letters) < 2 or not words or letters in words or joined[0] != letters[0]:
        return False
    if re.match(f"[{_CJK}]", letters):
        return (
            _within(letters, joined) and letters not in joined and not re.search("[ぁ-ん]", joined)
        )
    initials = _initials(phrase)
    # One long word may hold them all, as "electrocardiogram" does.
    enough = 2 * len(initials) > len(letters) or len(joined) >= max(3 * len(letters), 8)
    starts_well = not _SMALL(words[0]) or (len(words) == len(letters) and len(words) > 2)
    # What follows a hyphen need not give a letter.
    fits = _within(_initials(re.sub(r"-\w+", "", phrase)), fold(word)) and _within(letters, joined)
    return enough and starts_well and fits and not _SMALL(words[-1])


def _is_meant(word: str, phrase: str, place: _Place) -> bool:
    """Whether an unlisted `phrase` spells `word` by more than chance."""
    letters, initials = _letters(word), _initials(phrase)
    if place.frame is _Frame.STATED or re.match(f"[{_CJK}]", letters):
        return True
    if sum(map(str.isupper, place.written)) < 2:
        return initials == letters and len(letters) > 2
    if place.frame is _Frame.BEFORE:
        return True
    return initials == letters or (len(phrase) >= 12 and " " not in phrase)


def _named(word: str, phrase: str, senses: Mapping[str, Sense]) -> str | None:
    """The one sense whose name or gloss says what `phrase` does, give or take its spelling."""
    said = _content(phrase)
    scores = {
        name: max([_likeness(said, each) for each in _contents(name, sense.gloss)], default=0)
        for name, sense in senses.items()
    }
    best = max(scores.values(), default=0)
    named = [name for name, score in scores.items() if score == best > 0]
    if not named and len(said) > 1 and _spells(word, phrase):
        # A longer description may have the long form anywhere.
        texts = {name: _content(" ".join([s.gloss, *s.examples])) for name, s in senses.items()}
        named = [
            name
            for name, text in texts.items()
            if " ".join(said) in " ".join(text) and not _expands(word, name, senses[name])
        ]
    return named[0] if len(named) == 1 else None


def _likeness(said: tuple[str, ...], listed: tuple[str, ...]) -> int:
    """3 for the same phrase, 2 for other forms of its words, 1 for a word more or less, or 0."""
    if not said or not listed:
        return 0
    if "".join(said).removesuffix("s") == "".join(listed).removesuffix("s"):
        return 3
    short, long = (said, listed) if len(said) <= len(listed) else (listed, said)
    if len(long) > len(short) + 1:
        return 0
    if len(short) == 1:
        return 2 * _alike(short[0], "".join(long), clipped=False)
    if len(short) == len(long):
        return 2 * all(map(_alike, short, long))
    return any(all(map(_alike, short, long[:at] + long[at + 1 :])) for at in range(len(long)))


def _alike(one: str, other: str, clipped: bool = True) -> bool:
    """Like "automatic" and "automated", but unlike "hypertension" and "hypotension"."""
    one, other = _unvaried(one), _unvaried(other)
    if one == other or one[:3] != other[:3]:
        return one == other
    one, other = sorted((one, other), key=len)
    stem = _shared(one, other)
    if stem >= 14 or (clipped and stem == len(one) <= 5):
        return True
    tail = _shared(one[stem:][::-1], other[stem:][::-1])
    slip = len(one) >= 7 and len(other) - stem - tail <= 1
    return slip or any(_ENDING(one[at:]) and _ENDING(other[at:]) for at in range(4, stem + 1))


@lru_cache(2**15)
def _unvaried(word: str) -> str:
    """Without the letters in which British and American spelling differ."""
    return _VARIANT.sub("", word)


def _expands(word: str, name: str, sense: Sense) -> bool:
    return any(_spells(word, _BARE.sub("", piece)) for piece in _pieces(name, sense.gloss))


@lru_cache(4096)
def _contents(name: str, gloss: str) -> list[tuple[str, ...]]:
    return [_content(piece) for piece in _pieces(name, gloss)]


def _pieces(name: str, gloss: str) -> list[str]:
    pieces = [name, gloss, *_PIECES.split(name), *_PIECES.split(gloss)]
    return [piece for piece in dict.fromkeys(pieces) if len(piece) <= _REACH]


@lru_cache(4096)
def _content(phrase: str) -> tuple[str, ...]:
    return tuple(each for each in _WORD.findall(fold(phrase)) if not _SMALL(each))


def _initials(phrase: str) -> str:
    return "".join(each[0] for each in _content(phrase))


def _letters(word: str) -> str:
    return "".join(filter(str.isalpha, fold(word)))


def _shared(one: str, other: str) -> int:
    """The length of their common start."""
    return next((at for at, letter in enumerate(one) if letter != other[at : at + 1]), len(one))


def _within(part: str, whole: str) -> bool:
    remaining = iter(whole)
    return all(letter in remaining for letter in part)
