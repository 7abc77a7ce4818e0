"""Noticing a conversation id that comes twice."""

from __future__ import annotations

import sqlite3

from scain_torch.errors import ScainError

_CACHE_KIB = 8192


class SeenIds:
    """Every id of a run, with its place. What outgrows a small cache goes to a temporary file."""

    def __init__(self) -> None:
        self._names: list[str] = []
        # With no name, SQLite creates the file only once it is needed, and removes it itself.
        self._table = sqlite3.connect("", check_same_thread=False)
        self._table.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        self._table.execute("CREATE TABLE ids (id BLOB PRIMARY KEY, file, line) WITHOUT ROWID")

    def add(self, conversation_id: str, name: str, line: int) -> tuple[str, int] | None:
        """Note an id. If it is not new, return the name and line of its first use."""
        if not self._names or self._names[-1] != name:
            self._names.append(name)
        key = conversation_id.encode("utf-8", "surrogatepass")
        try:
            self._table.execute("INSERT INTO ids VALUES (?,?,?)", (key, len(self._names) - 1, line))
        except sqlite3.IntegrityError:
            rows = self._table.execute("SELECT file, line FROM ids WHERE id = ?", (key,))
            file, first = rows.fetchone()
            return self._names[file], first
        except sqlite3.OperationalError as error:
            raise ScainError(
                f"{name}: cannot keep its ids in a temporary file: {error}; "
                "set TMPDIR to a folder with free space"
            ) from error
        return None

    def close(self) -> None:
        self._table.close()
