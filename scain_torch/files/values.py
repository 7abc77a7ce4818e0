"""Python, NumPy, pandas and polars values as JSON's types, without importing those libraries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

BINARY = (bytes, bytearray, memoryview)
_PLAIN = frozenset({str, list, dict, int, bool, type(None)})
_MISSING = frozenset({"NAType", "NaTType"})


def plain(value: Any, depth: int = 0) -> Any:
    """`value` in JSON's types, and so its contents `depth` levels down. It is never changed.

    A missing value becomes None, and 3.0 becomes 3. What has no such form is returned as it is.
    """
    if type(value) not in _PLAIN:
        value = _converted(value)
    if depth and type(value) is list:
        return [plain(item, depth - 1) for item in value]
    if depth and type(value) is dict:
        # A column of mappings gives each of them the keys of all, filled in with nulls.
        entries = ((str(plain(key)), plain(item, depth - 1)) for key, item in value.items())
        return {key: item for key, item in entries if item is not None} or None
    return value


def is_frame(value: object) -> bool:
    """Whether `value` is a pandas or polars DataFrame."""
    return hasattr(type(value), "itertuples") or hasattr(type(value), "iter_rows")


def _converted(value: Any) -> Any:
    if isinstance(value, float):
        return None if value != value else int(value) if value.is_integer() else float(value)
    if isinstance(value, str):
        return str.__str__(value)  # `str` would give an enum's name, not its text.
    if isinstance(value, tuple):
        return value._asdict() if hasattr(value, "_asdict") else list(value)
    if isinstance(value, Mapping):
        return dict(value.items())
    if isinstance(value, BINARY) or is_frame(value):
        return value
    # A row of a frame or of a database has names; a Series of texts has only numbers.
    if hasattr(type(value), "keys") and isinstance(next(iter(value.keys()), None), str):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    if unpack := getattr(value, "tolist", None) or getattr(value, "to_list", None):
        unpacked = unpack()
        return plain(unpacked) if isinstance(unpacked, float) else unpacked
    return None if type(value).__name__ in _MISSING else value
