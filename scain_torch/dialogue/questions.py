"""The words of a question about a sense, and the way back from them to the sense."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from scain_torch.inventory import NEW, Inventory, Sense
from scain_torch.spelling import name_key
from scain_torch.text.names import is_mere_id


class Forms(NamedTuple):
    meaning: str
    quotation: str
    """For a description that reads as a sentence, and so cannot be part of one."""
    example: str
    open: str


_ENGLISH = Forms(
    'By "{word}", do you mean {phrase}?',
    'By "{word}", do you mean "{phrase}"?',
    'Do you mean "{word}" as in "{phrase}"?',
    'What do you mean by "{word}"?',
)
_JAPANESE = Forms(
    "「{word}」というのは、{phrase}のことですか？",
    "「{word}」というのは、「{phrase}」という意味ですか？",
    "「{word}」というのは、「{phrase}」の場合と同じ意味ですか？",
    "「{word}」というのは、どういう意味ですか？",
)
_NEUTRAL = Forms("{word} = {phrase}?", "{word} = {phrase}?", '{word} = "{phrase}"?', "{word} = ?")
_ASKED_WORD = re.compile(
    r'By "(.+?)", do you mean |Do you mean "(.+?)" as in |What do you mean by "(.+)"\?'
    r"|「(.+?)」というのは、|(.+?) = "
)

_MOST_WORDS = 12
_MOST_UNSPACED = 30
_LONGEST = 300
_KANA = re.compile("[ぁ-ヺ]")
_UNSPACED = re.compile("[ぁ-龥]")
_NOT_LATIN = re.compile("[\u0400-\u1dff\u2e80-\ud7ff]")
_ASIDE = re.compile(r"(?:^| )\([^()]*\)|（[^（）]*）")
_CLAUSE_END = re.compile(r"[:;] |[：；。]|—| [-–]+ |(?<=\w{4})[.!?] ")
_PAUSE = re.compile(
    r"(?<=\w{3}),? (?=(?:that|which|who|where|with|used|especially|usually|originally"
    r"|such as|e\.g)\b)|, (?=(?:or|and|an?|the) )"
)
_DANGLING = re.compile(r"(?:,? (?:an?|the|and|or|of|to|in|on|at|by|for|from|with|as|that|is))*,?$")
_ARTICLE = re.compile(r"^(?:A(?= [a-z]{2})|An|The)(?= [a-z])")
_SENTENCE = re.compile(
    r"(?:I|I'm|Find|How|What|[Tt]o) |[A-Z][a-z-]+ [a-z]|(?:\S+ ){1,3}(?:is|are|was) "
)
_JAPANESE_SENTENCE = re.compile("(?:[うくぐすつぬぶむるいただな]|こと|さま|[^ァ-ヺ]て)$")
_JAPANESE_ENDING = re.compile("(?:のこと)?(?:です|である|を(?:指|さ)す|をいう)$|のこと$")


class Phrase(NamedTuple):
    text: str
    is_example: bool = False


def wordings(word: str, senses: Mapping[str, Sense], language: str) -> Mapping[str, str]:
    """A different question for each sense, and the open one for `<new>`."""
    return _wordings(word, _described(senses), language)


def recognise(text: object, inventory: Inventory, language: str) -> tuple[str, str] | None:
    """The word and the sense that `text` asks about, if it is one of their `wordings`."""
    if not (isinstance(text, str) and (text := text.strip()).endswith(("?", "？"))):
        return None
    found = _ASKED_WORD.match(text)
    if found is None or (word := found[found.lastindex or 0]) not in inventory:
        return None
    known = wordings(word, inventory[word], language)
    return next(((word, sense) for sense, wording in known.items() if wording == text), None)


_Described = tuple[tuple[str, str, str], ...]
"""Each sense's name, gloss and shortest example."""


def _described(senses: Mapping[str, Sense]) -> _Described:
    return tuple(
        (name, sense.gloss, min(sense.examples, key=len, default=""))
        for name, sense in senses.items()
    )


@lru_cache(1024)
def _wordings(word: str, senses: _Described, language: str) -> dict[str, str]:
    forms = _forms(" ".join(" ".join(sense[:2]) for sense in senses), language)
    questions = {
        name: _form(phrase, forms).format(word=word, phrase=phrase.text)
        for name, phrase in _phrases(word, senses).items()
    }
    return questions | {NEW: forms.open.format(word=word)}


def _forms(descriptions: str, language: str) -> Forms:
    foreign = 2 * len(_NOT_LATIN.findall(descriptions)) > len(descriptions.replace(" ", ""))
    if language == "ja" or (foreign and _KANA.search(descriptions)):
        return _JAPANESE
    return _ENGLISH if language == "en" and not foreign else _NEUTRAL


def _form(phrase: Phrase, forms: Forms) -> str:
    if phrase.is_example:
        return forms.example
    sentence = _JAPANESE_SENTENCE.search if forms is _JAPANESE else _SENTENCE.match
    return forms.quotation if sentence(phrase.text) else forms.meaning


def _phrases(word: str, senses: _Described) -> dict[str, Phrase]:
    """For each sense, the first of its choices that would not do for another as well."""
    choices = {name: _choices(word, name, gloss, example) for name, gloss, example in senses}
    glosses = {name: f"{name_key(_tidy(gloss))} " for name, gloss, _ in senses}
    for name, each in choices.items():
        # "a bird" is no way to ask about one sense when another is "a bird of prey".
        rivals = [gloss for other, gloss in glosses.items() if other != name]
        while len(each) > 1 and (key := f"{name_key(each[0].text)} ") != glosses[name]:
            if not any(gloss.startswith(key) for gloss in rivals):
                break
            del each[0]
    while True:
        uses = Counter(name_key(each[0].text) for each in choices.values())
        clashing = [e for e in choices.values() if len(e) > 1 and uses[name_key(e[0].text)] > 1]
        if not clashing:
            return {name: each[0] for name, each in choices.items()}
        for each in clashing:
            del each[0]


def _choices(word: str, name: str, gloss: str, example: str) -> list[Phrase]:
    """From the best to the name as it is written, which no other sense has."""
    whole, spoken = _tidy(gloss), " ".join(name.replace("_", " ").split())
    clauses = (_tidy(each) for each in _CLAUSE_END.split(_ASIDE.sub("", whole)))
    clause = next((each for each in clauses if each and name_key(each) != name_key(word)), "")
    titles = [] if is_mere_id(name) else [spoken]
    # An encyclopedia opens with the name: "Frozen is a 2013 film".
    titled = re.match(rf"(?:the )?{re.escape(spoken)}(?: (?:is|was|are) |、|とは)", clause, re.I)
    texts = [*(titles if titled else []), _shortened(clause), clause, whole]
    texts += [f"{title} ({_shortened(clause)})" if clause else title for title in titles]
    found = [Phrase(text) for text in texts if text and name_key(text) != name_key(word)]
    if example.strip():
        found.append(Phrase(_around(word, example), is_example=True))
    return [*dict.fromkeys(found), Phrase(name)]


def _tidy(text: str) -> str:
    text = " ".join(text[:_LONGEST].split()).strip(" ,;:!?。、！？")
    if not re.search(r"\.\w\.$", text):
        text = text.rstrip(" .")
    return _JAPANESE_ENDING.sub("", _ARTICLE.sub(lambda found: found[0].lower(), text))


def _shortened(clause: str) -> str:
    if _UNSPACED.search(clause):
        if len(clause) <= _MOST_UNSPACED:
            return clause
        # The noun that a Japanese definition turns on comes last.
        tails = (clause[comma.end() :] for comma in re.finditer("、", clause))
        return next((tail for tail in tails if 6 <= len(tail) <= _MOST_UNSPACED), clause)
    if len(words := clause.split()) <= _MOST_WORDS:
        return clause
    heads = (clause[: pause.start()] for pause in _PAUSE.finditer(clause))
    if fitting := [head for head in heads if 2 <= head.count(" ") < _MOST_WORDS]:
        enough = (head for head in fitting if head.count(" ") >= _MOST_WORDS // 3)
        return _DANGLING.sub("", next(enough, fitting[-1]))
    if len(words) <= 2 * _MOST_WORDS:
        return clause
    return _DANGLING.sub("", " ".join(words[:_MOST_WORDS])) + "…"


def _around(word: str, example: str) -> str:
    """As much of `example` as shows how it uses `word`."""
    unspaced, text = bool(_UNSPACED.search(example)), " ".join(example.split()).rstrip(" .。")
    parts, most = (list(text), _MOST_UNSPACED) if unspaced else (text.split(), _MOST_WORDS)
    before = text[: max(text.lower().find(word.lower()), 0)]
    middle = len(before) if unspaced else before.count(" ")
    start = max(min(middle - most // 2, len(parts) - most), 0)
    kept = ("" if unspaced else " ").join(parts[start : start + most])
    return "…" * (start > 0) + kept + "…" * (start + most < len(parts))
