"""The files to read in a folder."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from scain_torch.errors import ScainError, printable
from scain_torch.files.reporting import Reject

_CLUTTER = frozenset({"__macosx", "__pycache__", "thumbs.db", "desktop.ini"})
_NOTICES = frozenset({"readme", "license", "licence"})


def files_in(folder: Path, exclude: Collection[Path], reject: Reject) -> Iterator[Path]:
    """Files in and below `folder`, sorted by name. Links to folders are not followed."""
    excluded = {os.path.realpath(os.path.expanduser(path)) for path in exclude}
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        reject(ScainError(f"{printable(str(folder))}: cannot read: {error.strerror or error}"))
        return
    for entry in entries:
        if is_clutter(entry.name) or os.path.realpath(entry.path) in excluded:
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from files_in(Path(entry.path), exclude, reject)
        # A broken link is passed on to be reported. A pipe would never end.
        elif os.path.isfile(entry.path) or not os.path.exists(entry.path):
            yield Path(entry.path)


def is_clutter(name: str) -> bool:
    name = name.lower()
    return (
        name.startswith((".", "~$"))
        or name.endswith(("~", ".bak"))
        or name in _CLUTTER
        or name.partition(".")[0] in _NOTICES
    )
