"""A dump's pages in a temporary SQLite file, so that links are followed in bounded memory."""

from __future__ import annotations

import hashlib
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import IntEnum
from pathlib import Path

from scain_torch.corpora.disambiguation import is_disambiguation
from scain_torch.corpora.dump import Page, Site
from scain_torch.corpora.titles import Target, canonical_title, redirect_target
from scain_torch.errors import ScainError, printable

# Nothing here outlives the build, so nothing needs to survive a crash.
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA cache_size = -65536;
CREATE TABLE pages (title TEXT UNIQUE, kind INTEGER, lot BLOB, body BLOB);
CREATE INDEX draw ON pages (lot) WHERE lot IS NOT NULL;
CREATE INDEX kinds ON pages (kind);
"""


class Kind(IntEnum):
    ARTICLE = 0
    REDIRECT = 1
    DISAMBIGUATION = 2
    MISSING = 3


class PageStore:
    def __init__(self, database: sqlite3.Connection, site: Site, seed: int) -> None:
        self._database = database
        self._site = site
        self._seed = seed
        database.executescript(_SCHEMA)

    def add(self, page: Page) -> None:
        title = canonical_title(page.title, self._site)
        kind, body, lot = Kind.ARTICLE, page.text, None
        if target := redirect_target(page, self._site):
            kind, body = Kind.REDIRECT, str(target)
        elif is_disambiguation(page):
            kind = Kind.DISAMBIGUATION
            lot = hashlib.blake2b(f"{self._seed} {title}".encode(), digest_size=8).digest()
        row = (title, int(kind), lot, zlib.compress(body.encode(), 1))
        self._database.execute("INSERT OR REPLACE INTO pages VALUES (?, ?, ?, ?)", row)

    def count(self, kind: Kind) -> int:
        query = "SELECT count(*) FROM pages WHERE kind = ?"
        return self._database.execute(query, (int(kind),)).fetchone()[0]

    def follow(self, target: Target) -> tuple[Kind, Target, str]:
        """The kind, place and wikitext of the page where a link ends. A loop ends nowhere."""
        visited = set()
        while target.title not in visited:
            visited.add(target.title)
            query = "SELECT kind, body FROM pages WHERE title = ?"
            row = self._database.execute(query, (target.title,)).fetchone()
            if row is None:
                break
            kind, body = Kind(row[0]), zlib.decompress(row[1]).decode()
            if kind != Kind.REDIRECT:
                return kind, target, body
            title, _, section = body.partition("#")
            target = Target(title, target.section or section)
        return Kind.MISSING, target, ""

    def disambiguation_pages(self) -> Iterator[tuple[str, str]]:
        """Titles and wikitext, in a random order that depends on the seed and titles alone."""
        return self._select("lot IS NOT NULL ORDER BY lot")

    def articles(self) -> Iterator[tuple[str, str]]:
        """Titles and wikitext, in the dump's order."""
        return self._select(f"kind = {Kind.ARTICLE:d} ORDER BY rowid")

    def _select(self, clause: str) -> Iterator[tuple[str, str]]:
        for title, body in self._database.execute(f"SELECT title, body FROM pages WHERE {clause}"):
            yield title, zlib.decompress(body).decode()


@contextmanager
def temporary_store(folder: Path, site: Site, seed: int) -> Iterator[PageStore]:
    """A store inside `folder`: the system's temporary folder is often small, or held in memory."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix=".pages-", dir=folder) as scratch,
            closing(sqlite3.connect(Path(scratch, "pages.sqlite"))) as database,
        ):
            yield PageStore(database, site, seed)
    except (OSError, sqlite3.OperationalError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ScainError(
            f"{printable(str(folder))}: cannot write: {reason}; "
            "choose a writable folder with room for twice the compressed dump"
        ) from error
