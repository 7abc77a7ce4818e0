"""A person's corrections: the review file, after a trip through a spreadsheet."""

from __future__ import annotations

import difflib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scain_torch.conversation import Conversation
from scain_torch.errors import ScainError, Warn, quoted
from scain_torch.fields import Fields
from scain_torch.files.cells import cell_text
from scain_torch.files.decoding import read_document, source_name
from scain_torch.files.reporting import stop
from scain_torch.files.tables import find_header, read_rows
from scain_torch.glossary.values import number_in
from scain_torch.inventory import NEW, Inventory, find_word
from scain_torch.learned import Census, Learned, Usage
from scain_torch.scorers.verdicts import NO_MENTION, fingerprint, likenesses
from scain_torch.spelling import name_key
from scain_torch.text.excerpts import excerpt
from scain_torch.vectors.language import Language, Span

_NEEDED = ("conversation", "turn", "word", "text", "start", "end", "correct")
_COLUMNS = Fields(**{name: name for name in (*_NEEDED, "context")})
_NO_MENTION = frozenset("-–—−")
_COERCED = re.compile(r"(?i)[\d\W]*(?:\d[eE]\+?\d+|[a-z]{3}|[ap]m)?[\d\W]*")
"""What a spreadsheet makes of an id that it takes for a number or a date."""
_NEAR = 0.8
_MOST_SHOWN = 20
_SKIP = "skip_bad=true goes on without such rows"


class Correction(NamedTuple):
    line: int
    conversation: str
    turn: int
    word: str
    written: str
    span: Span
    context: str
    sense: str | None
    """None for no mention."""
    said: str = ""
    """The turn's text, once it has been found."""
    fingerprint: str = ""


def read_corrections(
    path: str | os.PathLike[str],
    inventory: Inventory,
    corpus: Iterable[Conversation],
    language: Language,
    warn: Warn,
    skip_bad: bool = False,
) -> list[Correction]:
    """Those that are filled in. Every row that is wrong is reported, before any stops the run."""
    name, given, faults = source_name(path), list[Correction](), dict[int, str]()
    for line, cells in _rows(Path(path), name, warn):
        try:
            given += [_correction(line, cells, inventory, given)] if cells["correct"] else []
        except ScainError as error:
            faults[line] = str(error)
    found = _in_corpus(given, corpus, language)
    for each in (each for each in given if each.line not in found):
        place = f"turn {each.turn} of {quoted(each.conversation)}"
        cure = "if the corpus has changed, make the review again"
        faults[each.line] = f"the corpus has no such {quoted(each.written)} in {place}; {cure}"
    messages = [f"{name}:{line}: {cause}" for line, cause in sorted(faults.items())]
    if len(messages) == 1 and not skip_bad:
        raise ScainError(f"{messages[0]}; {_SKIP}")
    for message in messages[:_MOST_SHOWN]:
        warn(message + " (skipped)" * skip_bad)
    if messages and not skip_bad:
        raise ScainError(f"{name}: {len(messages)} rows are wrong, so nothing was learned; {_SKIP}")
    if not (given or messages):
        warn(f'{name}: no row has anything under "correct"')
    return [found[line] for line in sorted(found)]


def corrected_inventory(inventory: Inventory, corrections: Sequence[Correction]) -> Inventory:
    """Each mention is an example of its sense, and says whether those like it are mentions."""
    verdicts: dict[str, Counter[str]] = defaultdict(Counter)
    senses: dict[str, dict[str, str]] = defaultdict(dict)
    for each in corrections:
        senses[each.word][each.fingerprint] = each.sense or NO_MENTION
        for likeness in likenesses(each.said, each.span):
            verdicts[each.word][likeness] += 1 if each.sense else -1
        if each.sense not in (None, NEW):
            inventory = inventory.with_example(each.word, str(each.sense), _example(each))
    learned = dict(inventory.learned)
    for word, counts in verdicts.items():
        known = learned.get(word) or Learned("", Usage(), {})
        census = known.census or Census()
        now = {**census.verdicts, **{likeness: float(n) for likeness, n in counts.items()}}
        census = replace(census, verdicts=now, corrected={**census.corrected, **senses[word]})
        learned[word] = replace(known, census=census)
    return inventory.with_learned(learned, inventory.unlisted)


def _rows(path: Path, name: str, warn: Warn) -> Iterator[tuple[int, dict[str, str]]]:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        from scain_torch.files.workbooks import sheets

        rows: Iterator[tuple[int, list[str]]] = next(sheets(path), ("", iter(())))[1]
        line, names = next(rows, (1, []))
    else:
        header, lines = find_header(read_document(path, warn=warn), _COLUMNS, ["word"])
        line, names = (header.line, header.names) if header else (1, [])
        rows = read_rows(lines, header, name, stop) if header else iter(())
    fields = [_COLUMNS.field_of(each) for each in names]
    for lacking in (each for each in _NEEDED if each not in fields):
        raise ScainError(f'{name}:{line}: no "{lacking}" column; use a file from format=review')
    for line, cells in rows:
        given = zip(fields, map(cell_text, cells), strict=False)
        yield line, defaultdict(str, {field: cell for field, cell in given if field})


def _correction(
    line: int, cells: dict[str, str], inventory: Inventory, earlier: Sequence[Correction]
) -> Correction:
    numbers = []
    for column in ("turn", "start", "end"):
        number = number_in(re.sub(r"(?<=\d)[,.](?=\d{3}$)", "", cells[column]))
        if number is None or not 0 <= number < 1e12 or number % 1:
            raise ScainError(f'"{column}" is {quoted(cells[column])}; leave it as it was')
        numbers.append(int(number))
    (turn, start, end), word = numbers, find_word(inventory, cells["word"])
    named = [each.sense for each in earlier if each.word == word and each.sense]
    sense = _sense(
        cells["correct"].strip(), word, [*dict.fromkeys([*inventory[word], NEW, *named])]
    )
    fields = cells["text"], (start, end), cells["context"], sense
    return Correction(line, cells["conversation"], turn, word, *fields)


def _sense(given: str, word: str, names: list[str]) -> str | None:
    if given.lstrip("'") in _NO_MENTION:
        return None
    keys = {name_key(name): name for name in names}
    if (key := name_key(given)) in keys:
        return keys[key]
    near = difflib.get_close_matches(key, keys, 1, _NEAR if len(key) > 4 else _NEAR - 0.1)
    near += [each for each in keys if f" {key} " in f" {each} "]
    if near or not any(map(str.isalnum, key)):
        guess = f"did you mean {quoted(keys[near[0]])}? If not" if near else "if it is meant"
        cause = f"{quoted(word)} has no sense {quoted(given)}"
        raise ScainError(f"{cause}; {guess}, add it to the glossary first")
    return given


def _in_corpus(
    given: Sequence[Correction], corpus: Iterable[Conversation], language: Language
) -> dict[int, Correction]:
    """By line, each with its turn's text."""
    by_turn: dict[int, list[Correction]] = defaultdict(list)
    for each in given:
        by_turn[each.turn].append(each)
    found: dict[int, Correction] = {}
    for first, piece in _numbered(corpus):
        for number, turn in enumerate(piece.turns, first):
            for each in by_turn.get(number, ()):
                is_named = each.conversation.strip() == piece.id.strip()
                may_be = each.context and each.line not in found and _was_coerced(each, piece)
                if (is_named or may_be) and _fits(each, said := language.joined(turn.text)):
                    found[each.line] = each._replace(
                        said=said, fingerprint=fingerprint(turn, each.span)
                    )
    return found


def _was_coerced(correction: Correction, piece: Conversation) -> bool:
    ids = correction.conversation, piece.id
    return all(_COERCED.fullmatch(each[:40]) and re.search(r"\d", each) for each in ids)


def _fits(correction: Correction, said: str) -> bool:
    """By ASCII letters and digits, which are all that every spreadsheet's encoding keeps."""

    def kept(text: str) -> str:
        return re.sub("[^a-z0-9]", "", text.lower())

    start, stop = correction.span
    is_there = start < stop <= len(said) and kept(said[start:stop]) == kept(correction.written)
    return is_there and kept(correction.context) in kept(said)


def _numbered(corpus: Iterable[Conversation]) -> Iterator[tuple[int, Conversation]]:
    """Each piece, with the number of its first turn."""
    first = 0
    for piece in corpus:
        yield first, piece
        first = 0 if piece.finished else first + len(piece.turns)


def _example(correction: Correction) -> str:
    """From past any earlier mention, since an example is read at its first."""
    said, (start, stop) = correction.said, correction.span
    earlier = re.finditer(rf"(?i)\b{re.escape(said[start:stop])}\b", said[:start])
    cut = max((each.end() for each in earlier), default=0)
    return excerpt(said[cut:], (start - cut, stop - cut))
