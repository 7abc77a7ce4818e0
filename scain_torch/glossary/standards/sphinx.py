"""Sphinx's glossary directive, in reStructuredText or MyST. docutils does not know its grammar."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from scain_torch.glossary.entries import Entry
from scain_torch.glossary.markup import plain_text

MARK = re.compile(r"^([ \t]*)(?:\.\. +glossary::|(?:```+|:::+)\{glossary\})[ \t]*$", re.MULTILINE)
_FENCE = re.compile(r"\s*(?:```+|:::+)\s*$")
_OPTION = re.compile(r":\w+:(?:\s|$)")
_INDEXING = re.compile(r"\.\. |(?:single|pair|triple|see|seealso): ")
_ROLE = re.compile(r"(?::[\w:-]{1,30}:|\{[\w:-]{1,30}\})?``?[~!]?([^`<]*+)(?:<[^`<>]*>)?``?_{0,2}")


def entries(text: str) -> Iterator[Entry]:
    lines = text.expandtabs().split("\n")
    for start, line in enumerate(lines):
        if MARK.match(line):
            yield from _entries([*_block(lines, start)])


def _block(lines: list[str], start: int) -> Iterator[tuple[int, str]]:
    """Its lines that are neither blank nor options, with their numbers."""
    is_fenced = ".." not in lines[start]
    for number in range(start + 1, len(lines)):
        line = lines[number]
        if (
            _FENCE.match(line)
            if is_fenced
            else line.strip() and _indent(line) <= _indent(lines[start])
        ):
            return
        if line.strip() and not _OPTION.match(line.lstrip()):
            yield number + 1, line


def _entries(lines: list[tuple[int, str]]) -> Iterator[Entry]:
    """One or more terms, and their definition indented below them."""
    margin = min((_indent(line) for _, line in lines), default=0)
    groups: list[tuple[list[tuple[int, str]], list[str]]] = []
    for number, line in lines:
        if _indent(line) > margin or line.lstrip().startswith(": "):
            groups[-1][1].append(line.strip().removeprefix(": ")) if groups else None
        elif groups and not groups[-1][1] and not groups[-1][0][0][1].startswith(".."):
            groups[-1][0].append((number, line.strip()))
        else:
            groups.append(([(number, line.strip())], []))
    for terms, body in groups:
        after_index = dropwhile(_INDEXING.match, body)
        prose = takewhile(lambda line: not line.startswith((".. ", ">>>")), after_index)
        gloss = _plain(" ".join(prose).partition("::")[0])
        for number, term in terms:
            if not term.startswith(".."):
                yield Entry((number,), _ROLE.sub(r"\1", term.partition(" : ")[0]), gloss)


def _plain(text: str) -> str:
    return plain_text(_ROLE.sub(lambda found: found[1].strip(), text))


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
