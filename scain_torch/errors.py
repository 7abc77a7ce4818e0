"""The one error that users can cause, and text made safe to show in it."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType

Warn = Callable[[str], None]

# Control characters drive terminals, the direction marks reorder what they show,
# and lone surrogates cannot be encoded at all.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class ScainError(ValueError):
    """Bad input. The message is one line: the place, the cause and the cure."""


class DeviceError(ScainError):
    """The machine cannot do the work. No record is to blame, so none is skipped."""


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


@contextmanager
def memory_explained() -> Iterator[None]:
    """Say in one line that the device is full, and what to do about it."""
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        # Only torch's own allocator has a type for it; CUDA's libraries give plain errors.
        signs = ("out of memory", "_ALLOC_FAILED", "can't allocate memory")
        if type(error).__name__.endswith("MemoryError") or any(
            sign in str(error) for sign in signs
        ):
            cure = "lower memory_mb, use fewer particles, or pass device=cpu"
            raise DeviceError(f"the device is out of memory; {cure}") from None
        raise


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
