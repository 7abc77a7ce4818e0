"""Keys that a glossary has twice. JSON and YAML would silently keep only the last."""

from __future__ import annotations

from typing import Any


class Repeated(list[Any]):
    """The different values of one key."""


def put(mapping: dict[str, Any], key: str, value: Any) -> None:
    earlier = mapping.setdefault(key, value)
    values = earlier if isinstance(earlier, Repeated) else [earlier]
    if value not in values:
        mapping[key] = Repeated([*values, value])
