"""Noticing a conversation id that comes twice."""

from __future__ import annotations

import sqlite3

from scain_torch.errors import ScainError, quoted


class SeenIds:
    """Every id of a run, with its place. A B-tree holds them in a fifth of a dict's memory."""

    def __init__(self) -> None:
        self._files: list[str] = []
        self._table = sqlite3.connect(":memory:", check_same_thread=False)
        self._table.execute("CREATE TABLE ids (id BLOB PRIMARY KEY, file, line) WITHOUT ROWID")

    def add(self, conversation_id: str, name: str, line: int) -> None:
        if not self._files or self._files[-1] != name:
            self._files.append(name)
        key = conversation_id.encode("utf-8", "surrogatepass")
        try:
            self._table.execute("INSERT INTO ids VALUES (?,?,?)", (key, len(self._files) - 1, line))
        except sqlite3.IntegrityError:
            rows = self._table.execute("SELECT file, line FROM ids WHERE id = ?", (key,))
            file, first = rows.fetchone()
            raise ScainError(
                f"{name}:{line}: duplicate id {quoted(conversation_id)}, first at "
                f"{self._files[file]}:{first}; give each conversation its own id, "
                "and keep its turns together"
            ) from None

    def close(self) -> None:
        self._table.close()
