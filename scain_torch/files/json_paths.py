"""JMESPath, with the functions that the exports' entries need."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import jmespath
from jmespath.functions import Functions, signature

from scain_torch.files.export_texts import card_texts, slack_blocks
from scain_torch.times import elapsed_time

_ANY: Any = {"types": []}


class _Functions(Functions):
    @signature(_ANY, _ANY)
    def _func_required(self, message: Any, key: str) -> Any:
        return message[key]

    @signature(_ANY)
    def _func_run_on(self, content: Any) -> Any:
        """A text, or the parts of one, which are texts or have one."""
        if not isinstance(content, list):
            return content
        return "".join(part if isinstance(part, str) else part.get("text", "") for part in content)

    @signature(_ANY)
    def _func_card_texts(self, content: Any) -> list[str]:
        return card_texts(content)

    @signature(_ANY)
    def _func_elapsed(self, offset: Any) -> str | None:
        return elapsed_time(offset)

    @signature(_ANY, _ANY)
    def _func_slack_blocks(self, blocks: Any, text: Any) -> list[str]:
        return slack_blocks(blocks, text)

    @signature(_ANY, _ANY)
    def _func_shown_branch(self, mapping: Any, key: Any) -> list[Any]:
        """Edits and second tries branch ChatGPT's tree. The branch on show ends at `key`."""
        nodes, messages = dict(mapping), []
        if key not in nodes:
            parents = {node.get("parent") for node in nodes.values()}
            key = next((key for key in reversed(nodes) if key not in parents), None)
        while node := nodes.pop(key, None):  # Popping ends a circle.
            key = node.get("parent")
            messages.append(node.get("message"))
        return messages[::-1]


_OPTIONS = jmespath.Options(custom_functions=_Functions())
compiled = lru_cache(256)(jmespath.compile)


def value_at(path: str, value: Any) -> Any:
    """None for a blank `path`."""
    if not path:
        return None
    if path.isidentifier():
        return value.get(path) if isinstance(value, dict) else None
    return compiled(path).search(value, _OPTIONS)


def texts_at(path: str, value: Any) -> list[str]:
    """The texts and whole numbers there, however they are nested, that are not blank."""
    return [text for each in _leaves(value_at(path, value)) if (text := str(each).strip())]


def _leaves(value: Any) -> Iterator[str | int]:
    if isinstance(value, list):
        for each in value:
            yield from _leaves(each)
    elif type(value) in (str, int):
        yield value
