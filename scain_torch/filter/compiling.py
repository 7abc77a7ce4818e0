"""When a kernel is worth compiling. Until then, the tensor operations do its work."""

from __future__ import annotations

import inspect
import sys
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from scain_torch.forking import renew_after_fork

PATIENCE = 2.0
"""Seconds that a process may lose for want of a kernel, by its callers' estimates. The clock is not
asked, so that one job with one cache always runs the same code."""


class _NotYetError(Exception):
    pass


class Kernel:
    """A function in machine code, for Python to call on any thread. The code is kept on disk."""

    def __init__(self, function: Callable[..., None], options: dict[str, Any]) -> None:
        # Numba watches only the function's own file, and would run stale code after an upgrade.
        folders = {Path(__file__).parent, Path(inspect.getfile(function)).parent}
        files = sorted({file for folder in folders for file in folder.rglob("*.py")})
        function.__qualname__ += f"_{zlib.crc32(b''.join(map(Path.read_bytes, files))):08x}"
        self._uncached = self.run = numba.njit(**options)(function)
        with suppress(RuntimeError):  # There is no folder to keep the machine code in.
            self.run = numba.njit(cache=True, **options)(function)
        self.is_ready, self._is_absent, self._lost = False, False, 0.0
        self.renew()
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()

    def is_wanted(self, seconds: float) -> bool:
        """Whether to `prepare` it, for work that takes about this much longer without it."""
        self._lost += seconds
        return self.is_ready or not self._is_absent or self._lost >= PATIENCE

    def prepare(self, *idle_arguments: Any) -> bool:
        """Load it, or compile it if that now pays, by a call that has nothing to do."""
        with self._lock:
            if not self.is_ready:
                with event.install_listener("numba:compile", _Gate(self)):
                    try:
                        self._load(idle_arguments)
                        self.is_ready = True
                    except _NotYetError:
                        self._is_absent = True
        return self.is_ready

    def about_to_compile(self) -> None:
        if self._lost < PATIENCE:
            raise _NotYetError
        if sys.stderr is not None:
            print("Compiling a kernel for large jobs; this happens once", file=sys.stderr)

    def _load(self, arguments: tuple[Any, ...]) -> None:
        try:
            self.run(*arguments)
        except _NotYetError:
            raise
        except Exception:  # A damaged cache may raise anything.
            if self.run.signatures:
                return  # It compiled, and only the cache could not be written.
            try:
                self.run.recompile()  # This empties the cache.
            except OSError:
                self.run = self._uncached
            self._load_afresh(arguments)

    def _load_afresh(self, arguments: tuple[Any, ...]) -> None:
        with suppress(OSError):
            self.run(*arguments)
        if not self.run.signatures:
            self.run = self._uncached
            self.run(*arguments)


class _Gate(event.Listener):
    """Numba tells it of a compilation only once the cache has failed to serve."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._kernel.run:
            self._kernel.about_to_compile()

    def on_end(self, ended: Any) -> None:
        pass
