"""JSON without duplicate keys or deep nesting, whose faults all have a line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from scain_torch import limits
from scain_torch.errors import ScainError, quoted
from scain_torch.files.repeats import Repeated, put
from scain_torch.files.reporting import Reject

_SPACE = re.compile(r"\s*")
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{},]|[^\s\[\]{},:"]+')


class JsonValue(NamedTuple):
    value: Any
    line: int
    text: str
    start: int
    """Where the value begins in `text`, which is on `line`."""

    def line_of(self, keys: tuple[object, ...]) -> int:
        """The line of the entry that `keys` lead to, or of the nearest one around it."""
        position, depth = self.start, 0
        for path, found, _ in _entries(self.text, self.start):
            if depth == len(keys) or len(path) <= depth:
                break
            if tuple(path) == keys[: depth + 1]:
                position, depth = found, depth + 1
        return self.line + self.text.count("\n", self.start, position)


class _UnsafeError(Exception):
    """Well-formed so far, but with a duplicate key or too many levels."""


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) != len(pairs):
        raise _UnsafeError
    return mapping


def _repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        put(mapping, key, value)
    return mapping


_CHECKED = json.JSONDecoder(object_pairs_hook=_unique_keys)
_REPEATING = json.JSONDecoder(object_pairs_hook=_repeated_keys)
_UNCHECKED = json.JSONDecoder()


def parse_json(text: str, name: str, line: int = 1, repeats: bool = False) -> JsonValue:
    """The one value in `text`, which begins on `line` of the file `name`.

    With `repeats`, a key that comes twice is no error.
    """
    start = _after_space(text, 0)
    if start == len(text):
        raise ScainError(f"{name}: the file is empty; check that it was saved in full")
    if start:
        line += text.count("\n", 0, start)
    value, end = _decode(text, start, name, line, _REPEATING if repeats else _CHECKED)
    if end < len(text) and (end := _after_space(text, end)) < len(text):
        raise _syntax_error(json.JSONDecodeError("Extra data", text, end), start, name, line)
    return JsonValue(value, line, text, start)


def split_json(
    text: str, name: str, line: int, reject: Reject
) -> Iterator[tuple[JsonValue, int | None]]:
    """Consecutive values in `text`, a list's items one at a time with where that list begins."""
    position, counted = _after_space(text, 0), 0
    list_start: int | None = None
    while position < len(text) or list_start is not None:
        line += text.count("\n", counted, position)
        counted = position
        if list_start is None and text[position] == "[":
            list_start, position = position, _after_space(text, position + 1)
            if text.startswith("]", position):
                list_start, position = None, _after_space(text, position + 1)
            continue
        try:
            value, end = _decode(text, position, name, line)
        except ScainError as error:
            try:
                end = _UNCHECKED.raw_decode(text, position)[1]
            except (ValueError, RecursionError):
                raise error from None  # Past broken syntax, the next value cannot be found.
            reject(error)
        else:
            yield JsonValue(value, line, text, position), list_start
        position = _after_space(text, end)
        if list_start is not None:
            if not text.startswith((",", "]"), position):
                fault = json.JSONDecodeError("Expecting ',' delimiter", text, position)
                raise _syntax_error(fault, counted, name, line)
            if text[position] == "]":
                list_start = None
            position = _after_space(text, position + 1)


def is_unfinished(text: str) -> bool:
    """Whether `text` is the well-formed beginning of a longer value."""
    try:
        _UNCHECKED.decode(text)
    except json.JSONDecodeError as error:
        return error.pos >= len(text.rstrip())
    except (ValueError, RecursionError):
        pass
    return False


def _after_space(text: str, position: int) -> int:
    found = _SPACE.match(text, position)
    return found.end() if found else position


def _decode(
    text: str, start: int, name: str, line: int, decoder: json.JSONDecoder = _CHECKED
) -> tuple[Any, int]:
    try:
        value, end = decoder.raw_decode(text, start)
        _check_depth(value)
    except json.JSONDecodeError as error:
        raise _syntax_error(error, start, name, line) from None
    except ValueError:
        raise ScainError(f"{name}:{line}: a number has too many digits; put it in quotes") from None
    except (_UnsafeError, RecursionError):
        raise _unsafe_error(text, start, name, line) from None
    return value, end


def _check_depth(value: Any) -> None:
    level = [value] if type(value) in (dict, list) else []
    for _ in range(limits.NESTING):
        level = [
            item
            for container in level
            for item in (container.values() if type(container) is dict else container)
            if type(item) is not str and type(item) in (dict, list, Repeated)
        ]
        if not level:
            return
    raise _UnsafeError


def _entries(text: str, start: int) -> Iterator[tuple[list[object], int, int]]:
    """Each key or item of the value at `start`: its path, its position and its first position.

    The standard parser keeps no positions, so this slower scan runs only after a fault.
    """
    path: list[Any] = []
    keys_seen: list[dict[str, int] | None] = []
    entry_is_next = False
    for found in _TOKEN.finditer(text, start):
        token, position = found[0], found.start()
        if entry_is_next and token not in ("]", "}"):
            if (seen := keys_seen[-1]) is None:
                path[-1] += 1
                yield path, position, position
            else:
                path[-1] = json.loads(token)
                yield path, position, seen.setdefault(path[-1], position)
        entry_is_next = token in ("[", "{", ",")
        if token in ("[", "{"):
            path.append(-1)
            keys_seen.append({} if token == "{" else None)
        elif token in ("]", "}"):
            path.pop()
            keys_seen.pop()
        if not path:
            return


def _unsafe_error(text: str, start: int, name: str, line: int) -> ScainError:
    def line_at(position: int) -> int:
        return line + text.count("\n", start, position)

    position = start
    for path, position, first in _entries(text, start):
        if first != position:
            return ScainError(
                f"{name}:{line_at(position)}: duplicate key {quoted(path[-1])}, first on line "
                f"{line_at(first)}; merge the two or rename one"
            )
        if len(path) > limits.NESTING:
            break
    return ScainError(
        f"{name}:{line_at(position)}: nested more than {limits.NESTING} levels deep; flatten it"
    )


def _syntax_error(error: json.JSONDecodeError, start: int, name: str, line: int) -> ScainError:
    text, position = error.doc, error.pos
    here = text[position : position + 21].partition("\n")[0]
    if not here.strip() or error.msg.startswith("Unterminated"):
        cause = "it stops before its end; close the quote or bracket, or export it again"
    elif "trailing comma" in error.msg or (
        here[0] in "]}" and text[max(position - 200, 0) : position].rstrip().endswith(",")
    ):
        cause = "a comma follows the last item; remove it"
    elif here.startswith(("//", "/*", "#")):
        cause = "JSON has no comments; remove this one"
    elif here[0] in "'‘’“”":
        cause = f'{here[0]} is not a JSON quote; use "'
    elif error.msg == "Extra data":
        cause = f"{quoted(here, 20)} follows the end of the value; remove it"
    elif error.msg.startswith("Invalid control"):
        cause = r"text holds a raw line break or tab; close its quote, or write \n or \t"
    else:
        cause = f"{error.msg[0].lower()}{error.msg[1:]} at {quoted(here, 20)}; correct it"
    line += text.count("\n", start, position)
    return ScainError(f"{name}:{line}: not valid JSON at column {error.colno}: {cause}")
