"""A typed conversation, added to a JSON Lines file."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path

from scain_torch.conversation import Conversation
from scain_torch.files.atomic import check_writable, write_text
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.files.decoding import read_lines
from scain_torch.files.writing import conversation_record


class Recording:
    """Each save rewrites this conversation's line, and keeps every other line of the file."""

    def __init__(self, path: str) -> None:
        self._path = Path(path).expanduser()
        check_writable(self._path)
        if self._other_lines(None):
            # A file that holds anything else must not be added to.
            for _ in read_conversations(self._path, ReadOptions(layout="jsonl")):
                pass
        self.conversation = Conversation(datetime.now().strftime("chat-%Y%m%d-%H%M%S-%f"), [])
        self._written: str | None = None

    def save(self) -> None:
        if self.conversation.turns:
            line = json.dumps(conversation_record(self.conversation), ensure_ascii=False)
            write_text(self._path, "\n".join([*self._other_lines(self._written), line]) + "\n")
            self._written = line

    def _other_lines(self, own: str | None) -> list[str]:
        if not self._path.exists() or not self._path.stat().st_size:
            return []
        lines = (line.rstrip("\r\n") for _, line in read_lines(self._path))
        return [line for line in lines if line and line != own]
