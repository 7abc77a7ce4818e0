"""What a reply to a question about a sense settles. When in doubt, it settles nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from scain_torch.dialogue.cues import Opening, Role, read_cues
from scain_torch.dialogue.paraphrases import explained_sense
from scain_torch.inventory import NEW, Sense
from scain_torch.spelling import fold
from scain_torch.text.general_language import GeneralLanguage
from scain_torch.text.names import is_mere_id
from scain_torch.vectors.base import Vectors
from scain_torch.vectors.language import Language


class Reply(NamedTuple):
    stated: str | None = None
    denied: str | None = None
    bare: bool = False
    """It says yes or no, and nothing else."""


def _pattern(text: str) -> re.Pattern[str]:
    """~ stands for spaces."""
    return re.compile(text.replace("~", r"\s+"), re.VERBOSE)


_LONGEST = 400
_TERM = 2e-5
"""A word that is rarer than this is no small talk."""
_YES_AND_NO = {
    "de": ("ja|genau", "nein|nee"),
    "es": ("s[ií]|exacto", "no"),
    "fr": ("oui|ouais", "non"),
    "it": ("s[iì]|esatto", "no"),
    "ko": ("네|예|맞아요", "아니요|아니오|아뇨"),
    "nl": ("ja", "nee"),
    "pt": ("sim", "não"),
    "ru": ("да", "нет"),
    "zh": ("是的?|对", "不是?|不对"),
}
_UNSURE = _pattern(
    r"""\b(?:maybe|perhaps|possibly|dunno|idk|unsure|both|^either|whatever|depends|never\s*mind
    | not~(?:\w+~)?(?:sure|certain) | no~(?:idea|clue) | (?:do|ca)n'?t~(?:\w+~)?(?:know|remember)
    | not~know)\b
    | (?:わか|分か|判)(?:らな|らん|りませ|んな) | 知(?:らな|りませ)
    | かも | どっちも | 両方 | さあ"""
)
_LEAD = r"\W*(?:(?:oh|ah|um|uh|well|hm+|sorry|actually|ok|okay)\W+)*"
_YES_AND_NO_TOO = _pattern(rf"{_LEAD}yes\W+(?:and|or|but)\W+no\W*$")
# "No cranes came" and "None of us went" answer nothing.
_NO_ANSWER = _pattern(
    rf"""{_LEAD}(?:no~(?!(?:no+|not|the|an?|i|it|its|that|thats|this|we|sorry|lol|way|sir)\b)\w
    | none~of~(?!th|it\b))"""
)
_CLAUSE = re.compile(r"(?:[^,;:.!?—–、。！？\n]|\.(?=\w))+[?？]?")
_BUT = re.compile(r"\bbut\b|(?=\bnot (?:the|an?)\b)|(?<=なくて)|(?<=ではなく)(?!て)")
_NEGATION = _pattern(
    r"\b(?:not|never|neither|nor|isnt|dont)\b | n't | (?:じゃ|では)(?:な|ありませ)"
)
_SIMILE = _pattern(r"\b(?:like|similar|(?:kind|sort|type)~of)\b | みたい | よう[なに] | 似")
_FILLER = _pattern(
    r"""y|n|yes+|yeah?|yep|yup|no+|nope|nah|not|oh|ah|um|uh|well|sorry|ok|okay|actually|right|sure
    | correct|exactly|indeed|course|thanks|please|wrong|really|quite|just|so|think|lol
    | (?:i|it|that|this|we)(?:'?s|'m)?|(?:is|was|do|did)(?:n'?t)?|am|an?|the|of|to|for|in|on|as|and
    | with|what|which|about|meant?|means|stands|short|talking|referring|one|other|kind|sort|sense
    | [ぁ-ん]{1,2}|はい|いいえ|ううん|です|ます|そう|其れ|其の|其方|そっち|違う|無い|有る|否
    | 事|方|奴|意味|通り|言う|話|略|為る|御免|済む|正解"""
)
_EXPLAINING = _pattern(
    rf"""{_LEAD}(?:(?:i|we)~meant?\b | (?:\S+~){{0,3}}?(?:means|stands~for|short~for|refers~to)\b
    | (?:it|that|this)(?:'?s|~is)~(?:just~)?(?:an?|the|our|my|when|what|how)\b
    | (?:as~in|where|when)\b) | .*(?:のこと|の略|意味|名前|やつ|もの)(?:です|だ)?[よね]?\W*$"""
)
_NO_FRAGMENT = _pattern(
    r"""\b(?:i|you|he|she|it|we|they|me|let|am|is|are|was|were|will|can|do|did|have|has|thanks?|bye
    | hello|hi|hey|lol|(?:ha)+h?|hm+|um+|brb|wait|hang|hold
    |sec|moment|minute|later|nothing|forget|sorry|ok|okay)\b
    | [ぁ-ん](?<!です)(?<![一-龥ァ-ヺー]だ)(?<!だよ)(?<!ですよ)\W*$
    | [いたん]ですよ?\W*$ | 大丈夫 | 了解"""
)
_PHRASE = _pattern(rf"{_LEAD}(?:an?|the|our|my|to|\w+ing)~")
_AROUND_EXPLANATION = _pattern(
    rf"""(?i)^{_LEAD}(?:(?:no+|nope|nah|いいえ|いや|ううん)\W+)?
    (?:(?:i|we)~meant?~ | (?:\S+~){{0,3}}?(?:means|stands~for|short~for|refers~to)~
      | (?:it|that|this)(?:'?s|~is)~(?:just~)? | as~in~)?
    | (?:の(?:こと|略|意味))?(?:(?:です|だ)[よね]?)?[.!。！]*$"""
)
_RELATIVE = re.compile(r"\b(?:that|which|who|where|when)\b|(?<=\w )\b(?:i|we|you)\b")


def read_reply(
    text: str,
    word: str,
    asked: str,
    senses: Mapping[str, Sense],
    vectors: Vectors,
    general: GeneralLanguage,
) -> Reply:
    """`text` follows the question about the sense `asked`; for `<new>`, the open one."""
    language, text = vectors.language, fold(text[:_LONGEST]).replace("’", "'").strip()
    opening, spans = read_cues(text, False, "en")
    clauses = [part for each in _CLAUSE.findall(text) for part in _BUT.split(each) if part.strip()]
    if not clauses or opening is Opening.ASIDE or _hedges(text, clauses, language):
        return Reply()

    itself = _content(word, language)
    meant: set[str] = set()
    refused: set[str] = set()
    for clause in clauses:
        if not (_asks(clause) or _SIMILE.search(clause)):
            named = _named(_content(clause, language) - itself, senses, language)
            (refused if _NEGATION.search(clause) else meant).update(named)
    if _asks(clauses[0]) or (_NO_ANSWER.match(text) and not meant):
        opening = Opening.PLAIN
    bare = not _content(text, language) - itself
    local = _YES_AND_NO.get(language.code, ())
    for kind, pattern in zip((Opening.YES, Opening.NO), local, strict=False):
        if re.fullmatch(pattern, clauses[0].strip()):
            opening, bare = kind, len(clauses) == 1

    if asked != NEW and opening is Opening.YES:
        corrected = any(span.role is Role.MEANT for span in spans) and asked not in meant
        if not (meant - {asked} or asked in refused or (corrected and re.search(r"\bbut\b", text))):
            return Reply(stated=asked, bare=bare)
    elif opening is Opening.NO:
        refused.add(asked)
    if len(meant := meant - refused) == 1:
        return Reply(stated=meant.pop())
    if asked != NEW and asked not in refused:
        return Reply()
    unexplained = Reply() if asked == NEW else Reply(denied=asked, bare=bare)
    if meant:
        return unexplained
    if asked != NEW and _spelt_by_initials(word, explanation(text)):
        return Reply(stated=NEW)
    if asked != NEW and len(senses) > 1:
        return unexplained

    if opening is Opening.NO and not _content(clauses[0], language):
        clauses = clauses[1:]
    told = ", ".join(each for each in clauses if not _NEGATION.search(each))
    words = _content(told, language) - itself
    if not words or _asks(clauses[-1]):
        return unexplained
    if not _explains(told.strip(), vectors.frequencies(language.split(told)).min()):
        return unexplained
    # After a no to the only listed sense, the open question would ask for what was just said.
    return Reply(explained_sense(words, word, senses, vectors, general) if asked == NEW else NEW)


def explanation(reply: str) -> str:
    """What a reply says that a word means: "a yoga pose", from "No, it's a yoga pose."."""
    return _AROUND_EXPLANATION.sub("", " ".join(reply.replace("’", "'").split())).strip()


def _spelt_by_initials(word: str, phrase: str) -> bool:
    """As "computer science" does "CS". A clause, such as "can't say", is no long form."""
    initials = [each[0] for each in phrase.upper().split()]
    return initials == [*word] and not (_NEGATION.search(phrase) or _NO_FRAGMENT.search(phrase))


def _hedges(text: str, clauses: list[str], language: Language) -> bool:
    """As "no, I don't know" does, and "no, I don't know the number" does not."""
    if _UNSURE.search(clauses[0]) or _YES_AND_NO_TOO.match(text):
        return True
    doubts = (clause for clause in clauses[1:2] if _UNSURE.search(clause))
    return any(not _content(_UNSURE.sub(" ", doubt), language) for doubt in doubts)


def _asks(clause: str) -> bool:
    return clause.rstrip().endswith(("?", "？", "ですか"))


def _explains(text: str, rarest: float) -> bool:
    """Whether it is a definition, a phrase like "a yoga pose", or a term like "origami"."""
    if _EXPLAINING.match(text):
        return True
    head = _RELATIVE.split(text.partition(",")[0])[0]
    fragment = bool(head.strip()) and not _NO_FRAGMENT.search(head)
    return fragment and (bool(_PHRASE.match(text)) or rarest < _TERM)


def _content(text: str, language: Language) -> set[str]:
    return {language.lemma(each) for each in language.split(text) if not _FILLER.fullmatch(each)}


def _named(words: set[str], senses: Mapping[str, Sense], language: Language) -> list[str]:
    """The sense that has these `words` as its name, or else alone has them all in its gloss."""
    if not words:
        return []
    names = {n: set() if is_mere_id(n) else _content(n.replace("_", " "), language) for n in senses}
    found = [name for name in senses if words == names[name]] or [
        name
        for name, sense in senses.items()
        if words <= names[name] | _content(sense.gloss[:_LONGEST], language)
    ]
    return found if len(found) == 1 else []
