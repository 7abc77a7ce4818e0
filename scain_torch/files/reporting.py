"""Where a reader's warnings and bad records go."""

from __future__ import annotations

from collections.abc import Callable
from typing import NoReturn

from scain_torch.errors import ScainError, Warn

Reject = Callable[[ScainError], None]
"""Takes the error of one bad record. It raises it, or returns to have the record skipped."""

_DISTINCT_WARNINGS = 100


def stop(error: ScainError) -> NoReturn:
    raise error from None


class Report:
    """The warnings and rejections of one run over a file or a folder."""

    def __init__(self, warn: Warn, skip_bad: bool) -> None:
        self.warn = warn
        self._skip_bad = skip_bad
        self._topics: set[str] = set()

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._topics and len(self._topics) < _DISTINCT_WARNINGS:
            self._topics.add(topic)
            self.warn(message)

    def reject(self, error: ScainError) -> None:
        if not self._skip_bad:
            stop(error)
        self.warn(f"{error} (skipped)")
