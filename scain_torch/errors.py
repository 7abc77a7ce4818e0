"""The one error that users can cause, and text made safe to show in it."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Callable
from types import ModuleType

Warn = Callable[[str], None]

# Control characters drive terminals, the direction marks reorder what they show,
# and lone surrogates cannot be encoded at all.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class ScainError(ValueError):
    """Bad input. The message is one line: the place, the cause and the cure."""


class EntryError(ScainError):
    """A fault in parsed data. `keys` lead to it, so that a reader can name its line."""

    def __init__(self, message: str, keys: tuple[object, ...] = ()) -> None:
        super().__init__(message)
        self.keys = keys


def warn_on_stderr(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def located(origin: str, cause: str) -> ScainError:
    return ScainError(f"{origin}: {cause}" if origin else cause)


def printable(text: str) -> str:
    """`text` on one line, with terminal controls spelled out rather than obeyed."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def quoted(value: object, width: int = 60) -> str:
    """A user's value, shortened and quoted for a message."""
    text = str(value)
    return f'"{printable(text if len(text) <= width else text[: width - 1] + "…")}"'


def missing_extra(module: str, extra: str) -> ScainError:
    """The error for a module that only an optional extra installs."""
    return ScainError(
        f"{module} is not installed; in the scain_torch checkout, run: pip install '.[{extra}]'"
    )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(module.partition(".")[0], extra) from error
