"""Writes that either finish or leave the old file whole."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scain_torch.errors import ScainError

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_unfinished: set[Path] = set()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path to write; it replaces `path` only if the block ends well."""
    target = _target(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
    with _removed_if_ended(scratch):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            # It gets the old file's permissions when it is whole, and until then is private.
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
        except BaseException as error:
            with suppress(OSError):
                scratch.unlink()
            if isinstance(error, OSError):
                raise ScainError(f"{path}: cannot write: {error.strerror or error}") from error
            raise
        try:
            os.replace(scratch, target)
        except OSError as error:
            cause = f"{path}: cannot be replaced: {error.strerror or error}"
            cure = "close whatever has the old file open, and rename that one"
            raise ScainError(
                f"{cause}; the result is in {_kept(scratch, target)}; {cure}"
            ) from error


def _kept(scratch: Path, target: Path) -> Path:
    """Under a name that can be seen and opened, if it can be moved at all."""
    with suppress(OSError):
        return scratch.rename(target.with_stem(f"{target.stem}.new-{scratch.stem[1:7]}"))
    return scratch


@contextmanager
def _removed_if_ended(scratch: Path) -> Iterator[None]:
    """These signals end a process at once, unless the program has its own handlers for them."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDINGS if is_main and signal.getsignal(each) == signal.SIG_DFL]
    _unfinished.add(scratch)
    for number in taken:
        signal.signal(number, _end)
    try:
        yield
    finally:
        _unfinished.discard(scratch)
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _end(number: int, _: object) -> None:
    for scratch in list(_unfinished):
        with suppress(OSError):
            scratch.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now a path that would fail at the end of a long run. Nothing is created."""
    target = _target(path)
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ScainError(f"{path}: cannot write: {folder} is not a folder that you may write in")


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    # A lone surrogate comes out as \udXXX, which is also its spelling in JSON.
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def _target(path: str | os.PathLike[str]) -> Path:
    """The file that a write to `path` would replace, past any links."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not target.is_file():
        raise ScainError(f"{path}: cannot write: it exists and is not a regular file")
    return target
