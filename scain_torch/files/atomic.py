"""Writes that either finish or leave the old file whole."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scain_torch.errors import ScainError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path to write; it replaces `path` only if the block ends well."""
    target = _target(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise ScainError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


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
