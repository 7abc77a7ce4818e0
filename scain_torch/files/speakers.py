"""Which speaker is the listener."""

from __future__ import annotations

import shlex

from scain_torch.errors import EntryError, printable, quoted
from scain_torch.files.reporting import Report
from scain_torch.spelling import name_key

_OWN = frozenset({"self", "assistant"})
_OTHER = frozenset({"other", "user"})
_OWN_ROLES = frozenset({"gpt", "model", "ai"})
_OTHER_ROLES = frozenset({"human"})
_SILENT_ROLES = frozenset({"system", "developer", "tool", "function", "observation"})
_REMEMBERED = 1000
_NAMES_SHOWN = 5


def speaker_key(name: str) -> str:
    return name_key(name).rstrip(".:")


def is_role(name: str) -> bool:
    return (key := speaker_key(name)) in _OWN or key in _OTHER


class Speakers:
    """Sorts the speakers of a run into the listener and the others."""

    def __init__(self, listener: str | None, report: Report, in_memory: bool = False) -> None:
        self._listener = None if listener is None else str(listener)
        self._key = None if listener is None else speaker_key(str(listener))
        self._report = report
        self._in_memory = in_memory
        self._guessed: set[str] = set()
        self.listener_spoke = False
        self.settled: dict[str, bool] = {}
        """Whether each speaker met so far is the listener, by exact spelling."""
        self.settled_roles: dict[str, bool] = {}
        """The same for the roles of chat messages that are turns."""

    def is_expected(self, name: str) -> bool:
        """Whether `name` is certainly a speaker's, and not the start of a sentence."""
        return self.is_listener(name) or is_role(name)

    def is_listener(self, name: str) -> bool:
        return self._key is not None and speaker_key(name) == self._key

    def would_be_own(self, name: str) -> bool:
        key = speaker_key(name)
        if self._key is None:
            return key in _OWN
        return key == self._key or (key == "self" and self._key != "other")

    def is_own(self, name: str, place: str, *, strict: bool) -> bool:
        """If `strict`, a name that nothing explains is an error. Otherwise it is an other's."""
        if (own := self.settled.get(name)) is not None:
            return own
        if not strict and name in self._guessed:
            return False
        if self._key is None and not self.is_expected(name):
            cure = self._cure(name)
            if strict:
                raise EntryError(f'speaker {quoted(name)} is neither "self" nor "other"; {cure}')
            self._report.warn_once(
                "no listener",
                f'{place}: {quoted(name)} and every other named speaker count as "other"; {cure}',
            )
            if len(self._guessed) < _REMEMBERED:
                self._guessed.add(name)
            return False
        own = self.would_be_own(name)
        self.listener_spoke |= speaker_key(name) == self._key
        if len(self.settled) < _REMEMBERED:
            self.settled[name] = own
        return own

    def is_own_role(self, role: str, place: str, *, strict: bool) -> bool | None:
        """The same for a chat message's role. None: such a message is not a turn."""
        key = speaker_key(role)
        if key in _SILENT_ROLES and key != self._key:
            return None
        if self._key is None and (key in _OWN_ROLES or key in _OTHER_ROLES):
            own = key in _OWN_ROLES
        else:
            own = self.is_own(role, place, strict=strict)
        if strict and len(self.settled_roles) < _REMEMBERED:
            self.settled_roles[role] = own
        return own

    def check_listener_spoke(self, name: str) -> None:
        if self._listener is not None and not self.listener_spoke:
            met = ", ".join(quoted(speaker, 30) for speaker in list(self.settled)[:_NAMES_SHOWN])
            option = "listener=" if self._in_memory else "self= (in Python, listener=)"
            cure = f"pass {option} a speaker, such as {met}" if met else "no turn names one"
            self._report.warn(f"{name}: the listener {quoted(self._listener)} never speaks; {cure}")

    def _cure(self, name: str) -> str:
        keyword = f"listener={quoted(name.strip())}"
        if self._in_memory:
            return f"pass {keyword} to say who is listening"
        return f"pass self={_as_option(name)} to say who is listening (in Python, {keyword})"


def _as_option(name: str) -> str:
    """`name` as a shell needs it."""
    if len(name) <= 60 and not set(name).isdisjoint('"$`!\\'):
        return printable(shlex.quote(name.strip()))
    return printable(name) if name.isalnum() and len(name) <= 60 else quoted(name.strip())
