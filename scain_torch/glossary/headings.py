"""What each column of a table, or key of a record, holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from scain_torch.errors import EntryError, quoted
from scain_torch.fields import Fields, plain_key

_HEADINGS = Fields(
    word="word lemma term 単語 語 terms words headword keyword jargon phrase concept 用語 用語名 "
    "見出し語 語句 言葉 キーワード begriff wort terme mot término termo palabra 术语 용어",
    acronym="acronym abbreviation acronyms abbreviations abbr abbrev initialism short_form short "
    "略語 略称 頭字語 略号 abkürzung akronym sigle acronyme abréviation sigla acrónimo 缩写 약어",
    name="name title entry 名称 名前 項目",
    sense="sense sense_name sense_id 語義",
    expansion="expansion expansions stands_for what_it_stands_for short_for long_form full_form "
    "full_name full_term long_name expanded expanded_form spelled_out long full 正式名称 正式名 "
    "フルスペル 原語 langform 全称",
    gloss="gloss definition description meaning 語釈 説明 definitions descriptions meanings senses "
    "explanation what_it_means means def desc 定義 意味 解説 内容 bedeutung beschreibung erklärung "
    "définition signification definición significado descripción definição 定义 含义 정의 의미",
    example="example example_sentence 例文 用例 使用例",
    examples="examples example_sentences",
    prior="prior 事前確率",
    match_case="match_case case_sensitive",
)
_WORDS = {"word", "acronym", "name"}
_MEANINGS = {"sense", "expansion", "gloss"}
_BRIEF = ("meaning", "意味", "bedeutung")
_NUMBERED = re.compile(r"(\D+)\d+")
_ALTERNATIVE = re.compile(r"[/／(（・]| or | & ")


class Columns(NamedTuple):
    single: dict[str, int]
    """Of word, term (an acronym's long form), sense, expansion, gloss, prior and match_case."""
    meanings: list[int]
    """Numbered columns, each a meaning of its own."""
    example: list[int]
    examples: list[int]
    """Cells that hold several."""


@lru_cache(1024)
def field_of(heading: str) -> str | None:
    """Also through a number or a remark, as in "Example 2" and "Term (English)"."""
    if len(heading) > 40:
        return None
    heading = heading.strip("*?？ ")
    numbered = _NUMBERED.fullmatch(plain_key(heading))
    spellings = (heading, numbered[1] if numbered else "", _ALTERNATIVE.split(heading)[0])
    return next(filter(None, map(_HEADINGS.field_of, spellings)), None)


def header_strength(cells: Sequence[str]) -> int:
    """How many fields a row names, or 0 unless they are enough for a glossary."""
    fields = set(_fields(tuple(cells))) - {None}
    has_meaning = fields & _MEANINGS or ("acronym" in fields and len(fields & _WORDS) > 1)
    return len(fields) if fields & _WORDS and has_meaning else 0


@lru_cache(256)
def columns_of(headings: tuple[str, ...], kind: str = "column", keyed: bool = False) -> Columns:
    """`keyed` says that the word is known already, as that of the record's key."""
    fields = _fields(headings)

    def all_of(*wanted: str) -> list[int]:
        return [index for index, field in enumerate(fields) if field in wanted]

    example = all_of("example")
    single = _single(headings, fields, kind)
    meanings = []
    if "sense" in single and ("gloss" in single or example or "examples" in single):
        if "word" in single:  # Every other column is a remark.
            single = {
                f: at for f, at in single.items() if f not in ("acronym", "name", "expansion")
            }
    elif "sense" in single and None not in fields:
        single["gloss"] = single.pop("sense")
    else:
        texts = all_of("gloss", "expansion")
        meanings = [at for at in texts if _NUMBERED.fullmatch(plain_key(headings[at]))]
        single = {field: at for field, at in single.items() if at not in meanings}
        # Beside a description, a "meaning" is the few words that the term stands for.
        brief = [at for at in texts if plain_key(headings[at]) in _BRIEF]
        if brief and "gloss" in single and (rest := set(all_of("gloss")) - {*brief, *meanings}):
            single["gloss"] = single["gloss"] if single["gloss"] in rest else min(rest)
            single.setdefault("expansion", brief[0])
    words = [single.pop(field) for field in ("acronym", "word", "name") if field in single]
    if keyed:
        words = [at for at in words if fields[at] == "name"]
        single |= zip(["term"], words, strict=False)
    elif words:
        single |= zip(["word", "term"], words, strict=False)
    else:
        raise EntryError(f'no "term" {kind}; give that name to the one that holds the words')
    examples = [single.pop("examples")] if "examples" in single else []
    described = "sense" in single and (example or examples)
    if not (described or meanings or single.keys() & {"term", "expansion", "gloss"}):
        raise EntryError(
            f'no "definition" {kind}; give that name to the one that holds the meanings'
        )
    return Columns(single, meanings, example, examples)


def misspelled(keys: tuple[str, ...]) -> dict[str, str]:
    """Keys that nearly spell a field that would otherwise be lost unnoticed, with that field."""
    typos = _HEADINGS.match(keys).typos.items()
    lost = ("sense", "gloss", "example", "examples", "prior", "match_case")
    return {key: field for key, field in typos if field in lost and not field_of(key)}


def _fields(headings: tuple[str, ...]) -> list[str | None]:
    fields = list(map(field_of, headings))
    # "Business term" and "Term name" count only where no plainer heading does.
    for wanted in (_WORDS, _MEANINGS):
        for index, heading in enumerate(headings):
            words = heading.replace("_", " ").split()
            if fields[index] or not 2 <= len(words) <= 3 or not wanted.isdisjoint(fields):
                continue
            named = (_HEADINGS.field_of(each) for each in (words[-1], words[0]))
            if not words[0].islower() or "_" in heading:
                fields[index] = next((each for each in named if each in wanted - {"name"}), None)
    return fields


def _single(headings: tuple[str, ...], fields: list[str | None], kind: str) -> dict[str, int]:
    others = tuple(each for each, field in zip(headings, fields, strict=True) if field != "example")
    try:
        keys = _HEADINGS.match(others).keys
    except EntryError as error:
        raise EntryError(f"{kind} {error}") from None
    for heading, field in misspelled(others).items():
        if field not in fields:
            raise EntryError(f'unknown {kind} {quoted(heading)}; did you mean "{field}"?')
    single = {field: headings.index(heading) for field, heading in keys.items()}
    for index, found in enumerate(fields):
        # "Word (kana)" may stand in for a word, but "Prior (2019)" is not the prior.
        if found in _WORDS | {"expansion", "gloss"}:
            single.setdefault(found, index)
    return single
