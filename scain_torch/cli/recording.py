"""Conversations added to a JSON Lines file as they go on."""

from __future__ import annotations

import json
import re
import threading
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from scain_torch.conversation import Conversation, Text
from scain_torch.files.atomic import check_writable, write_text
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.files.decoding import read_lines
from scain_torch.files.writing import conversation_record

_TYPED = re.compile(r"chat-\d{8}-\d{6}-\d{6}")


class RecordFile:
    def __init__(self, path: str) -> None:
        self._path, self._lock = Path(path).expanduser(), threading.Lock()
        check_writable(self._path)
        self.conversations()  # A file that holds anything else must not be added to.

    def put(self, conversation: Conversation) -> None:
        """Rewrite this conversation's line, and keep every other line of the file."""
        line = json.dumps(conversation_record(conversation), ensure_ascii=False)
        start = f'{{"id": {json.dumps(conversation.id, ensure_ascii=False)},'
        with self._lock:
            others = [other for other in self._lines() if not other.startswith(start)]
            write_text(self._path, "\n".join([*others, line]) + "\n")

    def conversations(self) -> list[Conversation]:
        whole: dict[str, Conversation] = {}
        pieces = read_conversations(self._path, ReadOptions(layout="jsonl"))
        for piece in pieces if self._lines() else ():
            whole.setdefault(piece.id, replace(piece, turns=[])).turns.extend(piece.turns)
        return list(whole.values())

    def _lines(self) -> list[str]:
        if not self._path.exists() or not self._path.stat().st_size:
            return []
        return list(filter(None, (line.rstrip("\r\n") for _, line in read_lines(self._path))))


class Recording:
    """One typed conversation."""

    def __init__(self, path: str) -> None:
        self._file = RecordFile(path)
        self.conversation = Conversation(datetime.now().strftime("chat-%Y%m%d-%H%M%S-%f"), [])

    def resume(self, texts: Sequence[Text], word: str | None) -> None:
        """Go on with the latest typed conversation that ends in these `texts`, if there is one."""
        for earlier in reversed(self._file.conversations() if texts else []):
            said = [turn.text for turn in earlier.turns if turn.text][-len(texts) :]
            if _TYPED.fullmatch(earlier.id) and (earlier.word, said) == (word, list(texts)):
                self.conversation = earlier
                return

    def save(self) -> None:
        if self.conversation.turns:
            self._file.put(self.conversation)
