"""Entries from lines like "term: definition", among headings and prose."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from scain_torch.errors import EntryError, quoted
from scain_torch.glossary.entries import Entry, Glossary, Place
from scain_torch.glossary.headings import field_of, header_strength
from scain_torch.glossary.markup import plain_text
from scain_torch.glossary.names import expands, is_acronym, mostly, spells
from scain_torch.glossary.rows import Table, add_tables

_HEADING = re.compile(r"\s*(?:#{1,6}\s*|h\d\.\s|={2,6}|//|[■【]|\[(?=[^\[\]]*\]\s*$))(.*)")
_ABBREVIATION = re.compile(r"\s*\*\[([^\[\]]+)\] ?:(.*)")
_ABBREVIATED = "-*["
_BULLET = re.compile(r"\s*(?:(?:[-*+>–]|\*\*+|\d{1,4}[.)])\s+|[•・●◦‣;]\s*|:\s*)")
_BOLD = re.compile(r"(\*\*|__|'''|[*`])(?=\S)(.{1,80}?)\1\s*")
SEPARATOR = re.compile(r"(?<!:):(?![:/])(?!(?<=\d:)\d)|[：＝\t→]|[=-]>|=| [-–—]{1,2} ")
_WEAK_SEPARATOR = re.compile(r"[–—…]+|\.{3,}|-- ?|(?<=\S)- |\u3000|  ")
_SENTENCE = re.compile(
    r"\b(?:[Tt]h(?:is|ese)|is|are|[Ww]e|you|[Pp]lease|[Oo]ur|[Hh]ere|below)\b.* | (?:is|are|below)$"
    r"|[!?。、]|<\w|[a-z]{4}\. |^(?i:last (?:updated|edited|modified)|see also)$"
)
_REMARK = re.compile(
    r"(?i)notes?|source|author|owner|version|updated|date|title|contact|tip|warning|注意?|備考|更新日"
)


class _Line(NamedTuple):
    place: Place
    indent: int
    mark: str
    """A "#" for a heading, ":" for a definition list's meaning, "-" for a bullet, or none."""
    text: str
    term: str = ""
    meaning: str = ""
    style: str = ""
    """Its bullet, bold and separator, which tell the entries from prose that has a colon."""


def is_entry(text: str) -> bool:
    return bool(_parsed((), text).term)


def is_evident_entry(text: str) -> bool:
    line = _parsed((), text)
    return bool(line.term) and (line.style.startswith("-*") or expands(line.term, line.meaning))


def add_lines(texts: Iterable[tuple[Place, str]], glossary: Glossary) -> None:
    lines = [_parsed(place, text) for place, text in texts if any(map(str.isalnum, text))]
    pairs = [line for line in lines if line.term]
    if mostly(field_of(line.term) for line in pairs) and (table := _as_table(pairs)):
        add_tables([table], glossary)
        return
    style = next(iter(Counter(line.style for line in pairs).most_common(1)), ("",))[0]
    acronyms = mostly(is_acronym(line.term) for line in pairs)
    entries: list[Entry] = []
    left_out: list[_Line] = []
    opener = owner = None  # A term that is alone on its line, and the last entry's line.
    for line in lines:
        if owner and _is_example(line, owner, entries[-1].word):
            entries[-1] = entries[-1]._replace(examples=(*entries[-1].examples, line.meaning))
        elif opener and _defines(opener, line):
            meaning = line.meaning if field_of(line.term) else line.text
            entries.append(Entry(line.place, opener.text.rstrip(" :："), meaning))
            owner = line
            if left_out[-1:] == [opener]:
                left_out.pop()
        elif owner and line.indent > owner.indent and not _is_own(line, owner):
            entries[-1] = entries[-1]._replace(gloss=f"{entries[-1].gloss} {line.text}")
        elif line.term and _fits(line, style, acronyms):
            entries.append(Entry(line.place, line.term, line.meaning))
            opener, owner = None, line
        else:
            opener, owner = line if is_term(line.text.rstrip(" :：")) else None, None
            is_title = line is lines[0] and not line.term and (acronyms or line.text[-1:] != ":")
            left_out += [] if line.mark == "#" or is_title else [line]
    cure = 'write each entry as "term: definition"'
    if not entries or (len(left_out) > len(entries) and not (acronyms or _is_marked(style))):
        place = next((line.place for line in (left_out if entries else lines)), ())
        raise EntryError(f"this is not an entry of a glossary; {cure}, or use a table", place)
    if left_out:
        more = f", with {len(left_out) - 1} more" if left_out[1:] else ""
        shown = quoted(left_out[0].text, 40)
        glossary.note(left_out[0].place, f"{shown} is left out{more}; {cure}")
    is_reversed = mostly(is_acronym(e.gloss) and spells(e.gloss, e.word) for e in entries)
    for entry in entries:
        glossary.add(entry._replace(word=entry.gloss, gloss=entry.word) if is_reversed else entry)


def _parsed(place: Place, text: str) -> _Line:
    indent = len(text) - len(text.lstrip())
    if abbreviation := _ABBREVIATION.match(text):
        term, meaning = abbreviation[1].strip(), abbreviation[2].strip()
        return _Line(place, indent, "", text, term if meaning else "", meaning, _ABBREVIATED)
    if heading := _HEADING.fullmatch(text):
        return _Line(place, indent, "#", plain_text(heading[1]).strip("=#]】 "))
    mark = ""
    if bullet := _BULLET.match(text):
        mark, text = ":" if ":" in bullet[0] else "-", text[bullet.end() :]
    line = _Line(place, indent, mark, plain_text(text))
    bold = _BOLD.match(text.strip())
    if bold and not text.strip()[bold.end() :].startswith(("(", "（")):
        term = plain_text(bold[2]).rstrip(" :：")
        meaning = plain_text(text.strip()[bold.end() :]).lstrip(" :：=-–—→>")
        style = f"{mark}*"
    elif found := SEPARATOR.search(line.text) or _WEAK_SEPARATOR.search(line.text):
        term, meaning = line.text[: found.start()].strip(), line.text[found.end() :].strip()
        style = mark + ("*" if bold else found[0].strip(" -–—"))
    else:
        return line
    if not (meaning and is_term(term)) or mark == ":":
        return line
    return line._replace(term=_unquoted(term), meaning=_unquoted(meaning), style=style)


def _unquoted(text: str) -> str:
    is_quoted = text[:1] + text[-1:] in ('""', "''", "“”", "「」") and text[0] not in text[1:-1]
    return text[1:-1] if is_quoted and len(text) > 2 else text


def is_term(text: str) -> bool:
    words = re.split("[(（]", text)[0].split()
    return 0 < len(words) <= 5 and len(text) <= 80 and not _SENTENCE.search(text)


def _is_marked(style: str) -> bool:
    return style.startswith(("-", "*"))


def _fits(line: _Line, style: str, acronyms: bool) -> bool:
    """Whether a line with a separator is an entry, given the usual `style` of those around it."""
    if style == _ABBREVIATED:
        return line.style == style
    if is_acronym(line.term) and not _REMARK.fullmatch(line.term):
        return True
    if _REMARK.fullmatch(line.term) and (acronyms or line.style != style):
        return False
    is_like = _is_marked(line.style) or not _is_marked(style)
    return line.style == style or (is_like and line.term.count(" ") < 2)


def _defines(opener: _Line, line: _Line) -> bool:
    word = opener.text.rstrip(" :：")
    if line.mark == "#":
        return False
    if line.mark == ":" or (is_acronym(word) and expands(word, line.text)):
        return True
    if line.term:
        return spells(word, line.term) or field_of(line.term) in ("gloss", "expansion")
    is_under = line.indent > opener.indent or (line.mark and not opener.mark)
    return bool(is_under) and opener.mark != "#"


def _is_own(line: _Line, owner: _Line) -> bool:
    """Whether an indented line is an entry of its own, and not the rest of the one above."""
    return bool(line.term) and (is_acronym(line.term) or line.indent == owner.indent + 1)


def _is_example(line: _Line, owner: _Line, word: str) -> bool:
    return field_of(line.term) in ("example", "examples") and (
        line.indent > owner.indent or word.lower() in line.meaning.lower()
    )


def _as_table(pairs: list[_Line]) -> Table | None:
    """Records written a field a line: "Term: PR", then "Definition: pull request"."""
    names = list(dict.fromkeys(line.term for line in pairs))
    if not header_strength(names):
        return None
    rows = [(pairs[0].place, names)]
    for line in pairs:
        column = names.index(line.term)
        if len(rows) == 1 or not column or rows[-1][1][column]:
            rows.append((line.place, [""] * len(names)))
        rows[-1][1][column] = line.meaning
    return Table(rows)
