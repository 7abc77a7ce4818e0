"""Which speaker is the listener."""

from __future__ import annotations

import re

from scain_torch.errors import quoted
from scain_torch.files.reporting import Report
from scain_torch.spelling import name_key

_OWN = frozenset({"self", "assistant"})
_OTHER = frozenset({"other", "user"})
_OWN_ROLES = frozenset({"gpt", "model", "ai", "chatgpt", "bard", "bing"})
_OTHER_ROLES = frozenset({"human"})
_SILENT_ROLE = re.compile(r"system|developer|observation|ipython|(?:function|tool)(?:s?|[-_ ].*)")
_REMEMBERED = 250
_NAMES_SHOWN = 5


def speaker_key(name: str) -> str:
    return name_key(name).rstrip(".:")


def is_role(name: str) -> bool:
    return (key := speaker_key(name)) in _OWN or key in _OTHER


def is_listener_role(name: str) -> bool:
    return speaker_key(name) in _OWN


def own_name(speaker: str) -> str | None:
    """None for one that only says which side speaks."""
    return None if is_role(speaker) else speaker.strip()


class Speakers:
    """Sorts the speakers of a run into the listener and the others."""

    def __init__(self, listener: str | None, report: Report, in_memory: bool = False) -> None:
        self._listener = None if listener is None else str(listener)
        self._key = None if listener is None else speaker_key(str(listener))
        self._report = report
        self._in_memory = in_memory
        self.listener_spoke = False
        self.settled: dict[str, tuple[bool, str | None]] = {}
        """Whether each speaker met so far is the listener, and their name, by exact spelling."""
        self.settled_roles: dict[str, tuple[bool, str | None]] = {}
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

    def is_own(self, speaker: str) -> bool:
        return self.who(speaker)[0]

    def who(self, speaker: str) -> tuple[bool, str | None]:
        """Whether they are the listener, and their name."""
        if (found := self.settled.get(speaker)) is None:
            found = self.would_be_own(speaker), own_name(speaker)
            self.listener_spoke |= speaker_key(speaker) == self._key
            if len(self.settled) < _REMEMBERED:
                self.settled[speaker] = found
        return found

    def who_has_role(self, role: str) -> tuple[bool, str | None] | None:
        """The same for a chat message's role. None: such a message is not a turn."""
        key = speaker_key(role)
        if _SILENT_ROLE.fullmatch(key) and key != self._key:
            return None
        own, name = self.who(role)
        if key in _OWN_ROLES or key in _OTHER_ROLES:
            own, name = key in _OWN_ROLES if self._key is None else own, None
        if len(self.settled_roles) < _REMEMBERED:
            self.settled_roles[role] = own, name
        return own, name

    def check_listener_spoke(self, name: str) -> None:
        if self._listener is not None and not self.listener_spoke:
            met = ", ".join(quoted(speaker, 30) for speaker in list(self.settled)[:_NAMES_SHOWN])
            option = "listener=" if self._in_memory else "self= (in Python, listener=)"
            cure = f"pass {option} a speaker, such as {met}" if met else "no turn names one"
            self._report.warn(f"{name}: the listener {quoted(self._listener)} never speaks; {cure}")
