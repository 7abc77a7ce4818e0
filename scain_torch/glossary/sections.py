"""A page with a heading for each term, and its meaning below."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby, pairwise
from typing import NamedTuple

from scain_torch.files.decoding import Line
from scain_torch.glossary.entries import Entry
from scain_torch.glossary.headings import field_of
from scain_torch.glossary.lines import is_entry, is_evident_entry, is_term
from scain_torch.glossary.markup import plain_text
from scain_torch.glossary.names import is_acronym, mostly
from scain_torch.glossary.nesting import is_title

_HEADING = re.compile(r"\s{0,3}(?:(#{1,6})\s|h(\d)\.\s|(={2,6})(?=[^=]))(.*)")
_UNDERLINE = re.compile(r"([-=~^])\1+\s*")
_ANCHOR = re.compile(r"\{[#:][^{}]*\}")
_ITEM = re.compile(r"(?:[-*+]|\d\d?[.)])\s+")
_ASIDE = re.compile(
    r"(?i)!\[|> ?\[!|!!! |:::|<(?:img|a )"
    r"|(?:also known as|aka|synonyms?|alias(?:es)?|see also|tags?)\W*:"
)
_AS_DEFINED = re.compile(r"(?:An?|The|To|[a-z]\w*) ")


class _Section(NamedTuple):
    line: int
    level: str
    title: str
    paragraphs: list[list[str]]


def section_entries(lines: list[Line], name: str) -> list[Entry] | None:
    """None unless the page is laid out so. `name` is the file's."""
    sections = _sections(lines)
    defining = [each for each in sections if _defines(each)]
    level, count = next(iter(Counter(each.level for each in defining).most_common(1)), ("", 0))
    if count < 2 and not (count and len(sections) == 2):
        return None
    terms = [each for each in sections if each.level == level and not is_title(each.title)]
    terms = [each for each in terms if each.paragraphs or len(each.title) > 1]
    # Any manual has headings with prose below them.
    says_so = is_title(name) or any(is_title(each.title) for each in sections[:2])
    sounds_so = mostly(
        is_acronym(each.title) or (each.paragraphs and _AS_DEFINED.match(each.paragraphs[0][0]))
        for each in terms
    )
    if not (mostly(map(_defines, terms)) and (says_so or sounds_so)):
        return None
    return [entry for each in terms for entry in _entries(each)]


def _sections(lines: list[Line]) -> list[_Section]:
    heads = []
    for at, ((number, text), (_, below)) in enumerate(pairwise([*lines, (0, "")])):
        if found := _HEADING.match(text):
            heads.append((at, 1, number, found[1] or found[2] or found[3], found[4]))
        elif text.strip() and _UNDERLINE.fullmatch(below) and not _UNDERLINE.fullmatch(text):
            heads.append((at, 2, number, below[0], text))
    sections = []
    for (at, height, number, level, title), (stop, *_) in pairwise([*heads, (len(lines),) * 5]):
        body = (text.strip() for _, text in lines[at + height : stop])
        paragraphs = [list(some) for filled, some in groupby(body, bool) if filled]
        title = plain_text(_ANCHOR.sub("", str(title)))
        title = re.sub(r"\s[#=]+$|=+$", "", title).strip(" :")
        sections.append(_Section(number, str(level), title, paragraphs))
    return sections


def _defines(section: _Section) -> bool:
    """As opposed to heading a list of entries."""
    if not (section.paragraphs and is_term(section.title)) or is_title(section.title):
        return False
    lines = [line for each in section.paragraphs for line in each if not _label(line)]
    are_entries = len(lines) > 1 and all(map(is_entry, lines))
    return not (are_entries or any(map(is_evident_entry, lines)))


def _entries(section: _Section) -> list[Entry]:
    """The first paragraph is the meaning, or each item of a list is one."""
    lines = [plain_text(line) for each in section.paragraphs for line in each]
    examples = tuple(line.partition(":")[2].strip() for line in lines if _label(line) == "example")
    prose = (each for each in section.paragraphs if not _ASIDE.match(each[0].lstrip("*_")))
    first = [line.removeprefix("> ") for line in next(prose, []) if _label(line) != "example"]
    if first and _ITEM.match(first[0]):
        items = "\n".join(
            line
            for each in section.paragraphs
            for line in each
            if _ITEM.match(line) or each == first
        )
        meanings = [each for each in re.split(f"(?m)^{_ITEM.pattern}", items) if each.strip()]
    else:
        meanings = [" ".join(line.partition(":")[2] if _label(line) else line for line in first)]
    glosses = [" ".join(plain_text(each).split()) for each in meanings]
    shared = examples if len(glosses) == 1 else ()
    return [Entry((section.line,), section.title, each, examples=shared) for each in glosses]


def _label(line: str) -> str | None:
    """The field that a line like "Example: ..." fills."""
    label, colon, _ = plain_text(line[:40]).lstrip("-* ").partition(":")
    return field_of(label) if colon else None
