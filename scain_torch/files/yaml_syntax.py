"""YAML in which every scalar is text, built from parser events so that no tag runs code."""

from __future__ import annotations

import re
from typing import Any

import yaml

from scain_torch import limits
from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.repeats import put

_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_PLAIN_TAGS = frozenset({None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map"))})
# YAML takes these for letters, so they silently turn structure into text.
_FALSE_SPACE = re.compile(r"(?:[^\s:]+:|-)?[\xa0\u3000]")
_NODE_BYTES = 16

Keys = tuple[object, ...]


class YamlDocument:
    """The one document in `text`, as `value`."""

    def __init__(self, text: str, name: str, repeats: bool = False) -> None:
        """With `repeats`, a key that comes twice is no error."""
        self._name, self._repeats = name, repeats
        self._lines: dict[Keys, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._size = self._aliased = 0
        try:
            self._parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text)
            self.value = self._document()
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error, text) from None
        except yaml.reader.ReaderError as error:
            character = chr(error.character) if isinstance(error.character, int) else "\0"
            line = text.count("\n", 0, max(text.find(character), 0)) + 1
            raise ScainError(
                f"{name}:{line}: YAML forbids the character {quoted(character)}; remove it"
            ) from None

    def line_of(self, keys: Keys) -> int:
        """The line of the entry that `keys` lead to, or of the nearest one around it."""
        while keys and keys not in self._lines:
            keys = keys[:-1]
        return self._lines.get(keys, 1)

    def _document(self) -> Any:
        self._parser.get_event()
        if isinstance(self._parser.get_event(), yaml.StreamEndEvent):
            return None
        value = self._node(self._parser.get_event(), ())
        self._parser.get_event()
        while isinstance(start := self._parser.get_event(), yaml.DocumentStartEvent):
            if getattr(self._parser.get_event(), "value", None) != "":
                raise self._error(start, 'a second document begins; remove the "---"')
            self._parser.get_event()
        return value

    def _node(self, event: Any, keys: Keys, as_key: bool = False) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"{quoted(event.tag)} is a YAML tag; put the text in quotes")
        size_before = self._size
        self._size += _NODE_BYTES
        if kind is yaml.ScalarEvent:
            value = event.value
            self._size += len(value)
            if not event.style:
                if not value.isascii() and _FALSE_SPACE.match(value):
                    raise self._error(
                        event, "a no-break or full-width space is here; type an ordinary one"
                    )
                if value in _NULLS and not as_key and event.tag is None:
                    value = None
        elif len(keys) >= limits.NESTING:
            raise self._error(event, _too_deep())
        else:
            value = self._mapping(keys) if kind is yaml.MappingStartEvent else self._list(keys)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - size_before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(
                event, f"{quoted('*' + event.anchor)} names no earlier anchor; put text in quotes"
            )
        value, size = self._anchors[event.anchor]
        self._size += size
        self._aliased += size
        if self._aliased > limits.YAML_ALIAS_BYTES:
            raise self._error(
                event, f"aliases expand to more than {limits.YAML_ALIAS_BYTES:,} bytes; use fewer"
            )
        return value

    def _list(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while type(event := self._parser.get_event()) is not yaml.SequenceEndEvent:
            path = (*keys, len(items))
            self._lines[path] = event.start_mark.line + 1
            item = self._node(event, path)
            items.append(event.value if item is None and hasattr(event, "value") else item)
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        mapping, written = dict[str, Any](), set[str]()
        while type(event := self._parser.get_event()) is not yaml.MappingEndEvent:
            key = self._node(event, (*keys, None), as_key=True)
            if not isinstance(key, str):
                raise self._error(event, "a key is a list or a mapping; put it in quotes")
            path = (*keys, key)
            if (is_repeat := key in written) and not self._repeats:
                raise self._error(
                    event,
                    f"duplicate key {quoted(key)}, first on line {self._lines[path]}; "
                    "merge the two or rename one",
                )
            written.add(key)
            self._lines[path] = event.start_mark.line + 1
            value = self._node(self._parser.get_event(), path)
            if key == "<<" and not getattr(event, "style", None):
                for merged in value if isinstance(value, list) else [value]:
                    if not isinstance(merged, dict):
                        raise self._error(event, '"<<" merges mappings only; put it in quotes')
                    mapping |= {name: item for name, item in merged.items() if name not in mapping}
            elif is_repeat:
                put(mapping, key, value)
            else:
                mapping[key] = value
        return mapping

    def _error(self, event: Any, message: str) -> ScainError:
        return ScainError(f"{self._name}:{event.start_mark.line + 1}: {message}")

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> ScainError:
        index = error.problem_mark.line if error.problem_mark else 0
        if "nesting" in str(error.problem):  # The scanner reads ahead, and has a limit of its own.
            return ScainError(f"{self._name}:{index + 1}: {_too_deep()}")
        nearby = "\n".join(text.split("\n", index + 1)[max(index - 1, 0) : index + 1])
        if re.search(r"^ *\t", nearby, re.MULTILINE):
            cure = "indent with spaces, not tabs"
        elif re.search("[\xa0\u3000]", nearby):
            cure = "replace the no-break or full-width space near it with an ordinary one"
        else:
            cure = "check the indentation, and put text that has a colon or a quote in quotes"
        problem = printable(error.problem or "unreadable")
        return ScainError(f"{self._name}:{index + 1}: not valid YAML: {problem}; {cure}")


def _too_deep() -> str:
    return f"nested more than {limits.NESTING} levels deep; flatten it"
