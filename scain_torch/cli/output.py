"""Where a command's result goes."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import check_writable, replacing


def checked_out(path: Path, *inputs: str | None) -> Path:
    for read in filter(None, inputs):
        if os.path.realpath(os.path.expanduser(read)) == os.path.realpath(path):
            raise ScainError(f"out={quoted(path)} is one of the inputs; name another file")
    check_writable(path)
    return path


@contextmanager
def writing(path: Path | None, is_data: bool = True) -> Iterator[TextIO]:
    """With no `path`, standard output. What `is_data` is UTF-8 there too, unless it is a screen."""
    if path is None:
        if is_data and hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        yield sys.stdout
        return
    with replacing(path) as scratch, scratch.open("w", -1, "utf-8", "backslashreplace") as file:
        yield file
    print(f"Wrote {printable(str(path))}", file=sys.stderr)
