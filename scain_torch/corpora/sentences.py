"""Whole, clean sentences from an article's rendered text."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scain_torch.corpora.wikitext import GAP

_LONGEST = 1000
_SHORTEST = 8
_NOT_PROSE = tuple("*#:;|!={-")
_CLOSERS = "\"'”’)）」』"
_DEBRIS = re.compile(rf"{GAP}|\[\[|\]\]|[{{}}|]|</?[A-Za-z]|https?://|&#?\w+;|==|「」|『』")
# What is left of a sentence that began with a displayed formula or quotation.
_TAIL = re.compile(r"[,.;:、。を]|[a-z]+[ ,][a-z ]|によ[るれ]|と[一-龥]")
_ASIDE = re.compile(r" ?[(（]([^()（）]*)[)）]")
_TRAILING_GAPS = re.compile(rf"(?<=[.!?。\"”]){GAP}+")
_LEADING_GAPS = re.compile(rf"^[{GAP}]+(?=[A-Z])")
_SPACED_END = re.compile(r"[.!?][\"'”’)]* (?=[\"'“‘(]*([^\W_]|\ufffc))")
_ABBREVIATION = re.compile(
    r"(?<![\w'’°])(?:[^\W\d_]|Mrs?|Ms|Dr|Prof|St|Mt|Ft|Jr|Sr|Gen|Col|Lt|Sgt|Capt|Gov|Sen|Rev|Rep"
    r"|Inc|Ltd|Co|Corp|Bros|[Nn]os?|[Vv]ol|Op|Ph|vs|ca|cf|pp|al|approx|[Ff]ig|lit"
    r"|Jan|Feb|Aug|Sept?|Oct|Nov|Dec)\.$"
)


def split_sentences(text: str, language: str) -> list[str]:
    """The sentences of the paragraphs. Lists, fragments and sentences with gaps are left out."""
    split = _split_unspaced if language in ("ja", "zh") else _split_spaced
    found: list[str] = []
    for paragraph in _paragraphs(text):
        found.extend(filter(_is_whole, map(str.strip, split(tidy(paragraph)))))
    return found


def tidy(text: str) -> str:
    """One line, without the brackets and spaces that removed markup leaves behind."""
    text = " ".join(text.split())
    for _ in range(2):  # Brackets within brackets.
        text = _ASIDE.sub(_tidy_aside, text)
    text = _LEADING_GAPS.sub("", _TRAILING_GAPS.sub("", text))
    return re.sub(r" (?=[,.;](?: |$)|[、。])", "", text)


def _tidy_aside(aside: re.Match[str]) -> str:
    words = aside[1].strip(" ,;、")
    return aside[0].replace(aside[1], words, 1) if words and GAP not in words else ""


def _paragraphs(text: str) -> Iterator[str]:
    """MediaWiki joins neighbouring lines of prose. A line that starts with a space is code."""
    lines: list[str] = []
    for line in [*text.split("\n"), ""]:
        if line.strip(f"{GAP} \t") and not line.startswith((*_NOT_PROSE, " ")):
            lines.append(line)
        elif lines:
            yield " ".join(lines)
            lines = []


def _split_spaced(paragraph: str) -> Iterator[str]:
    start = 0
    for end in _SPACED_END.finditer(paragraph):
        stop = end.end() - 1
        if end[1].islower() or _ABBREVIATION.search(paragraph, max(stop - 8, 0), stop):
            continue
        if stop - start > _LONGEST or _open_brackets(paragraph[start:stop]) <= 0:
            yield paragraph[start:stop]
            start = stop
    yield paragraph[start:]


def _split_unspaced(paragraph: str) -> Iterator[str]:
    """A full stop inside brackets or a quotation does not end the sentence."""
    start = depth = 0
    for mark in re.finditer("[「『（(」』）)。]", paragraph):
        if mark[0] != "。":
            depth = depth + 1 if mark[0] in "「『（(" else max(depth - 1, 0)
        elif depth == 0:
            yield paragraph[start : mark.end()]
            start = mark.end()
    yield paragraph[start:]


def _open_brackets(text: str) -> int:
    return sum(map(text.count, "(（")) - sum(map(text.count, ")）"))


def _is_whole(sentence: str) -> bool:
    return (
        _SHORTEST <= len(sentence) <= _LONGEST
        and sentence.rstrip(_CLOSERS).endswith(tuple(".!?。！？"))
        and not _TAIL.match(sentence)
        and _open_brackets(sentence) == 0
        and not _DEBRIS.search(sentence)
    )
