"""Times one job in whichever version of the package is in the working directory.

`benchmarks.versions` runs it as a script, so it uses only what every version has.
"""

from __future__ import annotations

import json
import os
import statistics
import sys
import time
from contextlib import redirect_stdout, suppress
from importlib import import_module


def command(empty: str, full: str, *settings: str) -> float:
    """Seconds for `scain track`, less its time on a file of one word. No word is embedded yet."""
    from scain_torch.cli.main import main

    times = []
    with open(os.devnull, "w") as sink, redirect_stdout(sink):
        for path in (empty, empty, empty, empty, full):
            start = time.perf_counter()
            assert main(["track", path, "format=jsonl", *settings]) == 0
            times.append(time.perf_counter() - start)
    return times[-1] - statistics.median(times[1:-1])


def live(senses: str) -> None:
    """For each episode on standard input, a line with the seconds of a lone tracker's turns."""
    from scain_torch import Inventory, Tracker

    inventory = Inventory.load(senses)
    for episode in map(json.loads, sys.stdin):
        tracker, times = Tracker(inventory, word=episode["word"], device="cpu"), []
        for turn in episode["turns"]:
            take = tracker.say if turn["speaker"] == "self" else tracker.hear
            start = time.perf_counter()
            take(turn["text"])
            times.append(time.perf_counter() - start)
        print(json.dumps(times), flush=True)


if __name__ == "__main__":
    sys.path[0] = os.getcwd()
    with suppress(ImportError):  # Older versions compile at the first call anyway.
        vars(import_module("scain_torch.filter.compiling"))["PATIENCE"] = 0
    job, *arguments = sys.argv[1:]
    if job == "live":
        live(*arguments)
    else:
        print(command(*arguments))
