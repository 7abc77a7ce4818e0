"""How long ago each word last came up. The longer, the likelier that the talk about it is over."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from scain_torch.times import seconds_of

_PAUSE = 0.3
"""The hours that a talk may pause. Where turns have no times, one passes at each mention."""


@dataclass(slots=True)
class Clock:
    hours: float = 0.0
    """Since the conversation began."""
    seconds: float | None = None
    """The latest time that a turn had."""
    came_up: dict[str, float | None] = field(default_factory=dict)
    """Each word's last hour. None once its sense has been told, as that does not lapse."""

    def copy(self) -> Clock:
        return Clock(self.hours, self.seconds, self.came_up.copy())

    def advance(self, time: str, is_answer: bool) -> None:
        """No time passes while a question waits for its answer, however long that takes."""
        if (seconds := seconds_of(time)) is not None:
            last = seconds if self.seconds is None else self.seconds
            self.seconds = max(seconds, last)
            self.hours += 0 if is_answer else (self.seconds - last) / 3600

    def idle(self, words: Iterable[str]) -> list[float]:
        """The hours since each came up, beyond a pause."""
        since, last = self.hours - _PAUSE - 1e-9, map(self.came_up.get, words)
        return [0 if then is None or then > since else since - then for then in last]

    def note(self, named: Iterable[str], is_mention: bool) -> None:
        if is_mention and self.seconds is None:
            self.hours += _PAUSE
        for word in named:
            if self.came_up.get(word, 0) is not None:
                self.came_up[word] = self.hours
