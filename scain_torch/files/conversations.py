"""Conversations from a file, a folder or standard input."""

import json
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from scain_torch.conversation import Conversation, Utterance


@dataclass(frozen=True)
class ReadOptions:
    listener: str | None = None
    encoding: str | None = None
    layout: str = "auto"
    skip_bad: bool = False


def read_conversations(
    source: str | Path,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    warn: Callable[[str], None] = print,
    *,
    exclude: Collection[Path] = (),
) -> Iterator[Conversation]:
    with open(source, encoding="utf-8") as lines:
        for number, line in enumerate(lines, 1):
            record = json.loads(line)
            turns = [
                Utterance(t["text"], t["speaker"] == "self", t.get("stated"), t.get("human"))
                for t in record["turns"]
            ]
            yield Conversation(
                record["id"], turns, record.get("word"), record.get("sense"), f"{source}:{number}"
            )
