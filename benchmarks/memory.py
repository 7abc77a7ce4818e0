"""Short conversations from a generator through `track`, in a process that does nothing else.

`benchmarks.scaling` runs it, and reads the conversations, turns and peak kilobytes that it prints.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import torch

from scain_torch import read_conversations, track

_TURNS = 2


def peak_kilobytes(process: int) -> int:
    """From Linux's /proc, as the usual count for a child includes the parent that forked it."""
    status = Path(f"/proc/{process}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return max((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), default=0)


def short_conversations(path: Path, count: int) -> Iterator[dict[str, Any]]:
    """The first turns of the file's episodes, over and over, each time under a new id."""
    openings = ((episode.word, episode.turns[:_TURNS]) for episode in read_conversations(path))
    for number, (word, turns) in enumerate(islice(cycle(openings), count)):
        said = [{"speaker": "self" if turn.own else "other", "text": turn.text} for turn in turns]
        yield {"id": f"c{number}", "word": word, "turns": said}


def main(folder: str, split: str, vectors: str, device: str, threads: str, count: str) -> None:
    torch.set_num_threads(int(threads))
    source = short_conversations(Path(folder, f"{split}.jsonl"), int(count))
    conversations = turns = 0
    for row in track(source, Path(folder, "senses.json"), vectors=vectors, device=device):
        conversations += row["turn"] == 0
        turns += 1
    print(conversations, turns, peak_kilobytes(os.getpid()))


if __name__ == "__main__":
    main(*sys.argv[1:])
