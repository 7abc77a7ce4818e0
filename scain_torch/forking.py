"""A forked child has only the thread that forked, so a lock that another one held never opens."""

from __future__ import annotations

import os
from typing import Protocol
from weakref import WeakSet


class Renewable(Protocol):
    def renew(self) -> None:
        """Take a new lock, and drop whatever its holder may have left half done."""


_watched: WeakSet[Renewable] = WeakSet()


def renew_after_fork(owner: Renewable) -> None:
    _watched.add(owner)


def _renew_all() -> None:
    for owner in list(_watched):
        owner.renew()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_all)
