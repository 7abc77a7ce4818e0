"""The most that a GPU could gain: python -m benchmarks.host_share data=DIR [encoder=FOLDER]

A GPU shortens only the tensor operators' own time. Python, NumPy and the tokenizer stay as they
are. Moving data and launching kernels are counted as free, so a real GPU gains less.

The profiler slows both sides. So the time outside tends to be too low when the operators' time is
taken from an unprofiled run's, and too high when it is taken from the profiled run's. Both are
shown, as shares of the unprofiled run.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np
from torch.profiler import ProfilerActivity, profile

from benchmarks.episodes import count_turns, load_set
from benchmarks.harness import Options, micro, run_parts, seconds, show
from benchmarks.speed import drain, sample
from scain_torch.conversation import Conversation
from scain_torch.filter import hardware
from scain_torch.scorers.neural.scorer import NeuralScorer
from scain_torch.tracking import batching
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import make_engine

_EPISODES = {"default": 400, "paper": 20, "neural": 40}


# As on a GPU: no kernel, and blocks that are not cut to fit a CPU's cache.
@patch.object(hardware, "can_fuse", lambda _: False)
@patch.object(batching, "_CPU_BLOCK", sys.maxsize)
def host_share(options: Options) -> None:
    rows = []
    for folder, model in product(options.folders(), _EPISODES):
        inventory, episodes = load_set(folder, options.split)
        episodes = sample(episodes, options.scaled(_EPISODES[model]))
        encoder = options.encoder if model == "neural" else None
        engine = make_engine(inventory, model, options.vectors, encoder=encoder, device="cpu")
        work = partial(_track_afresh, engine, episodes)
        work()  # The words are embedded and the senses described before the clock starts.
        rounds = [(seconds(work), *_profiled(work)) for _ in range(3)]
        wall, operators, rest = np.min(rounds, 0) / count_turns(episodes)
        shares = [_share(outside, wall) for outside in (wall - operators, rest)]
        rows.append([folder.name, model, micro(wall), micro(operators), *shares])
    header = ["set", "model", "µs a turn", "in operators", "share outside", "in the profiled run"]
    show("On one core with no kernel; in brackets, the most that a GPU could gain", header, rows)


def _share(outside: float, wall: float) -> str:
    return f"{outside / wall:.0%} ({wall / outside:.1f}×)" if outside > 0 else "lost in noise"


def _track_afresh(engine: Engine, episodes: Sequence[Conversation]) -> None:
    if isinstance(engine.scorer, NeuralScorer):
        engine.scorer.encoder._kept.clear()
        engine.scorer.placer.spans.cache_clear()
    drain(engine, episodes)


def _profiled(work: Callable[[], None]) -> tuple[float, float]:
    """Seconds in the operators themselves, and outside them."""
    with profile(activities=[ProfilerActivity.CPU]) as profiler:
        wall = seconds(work)
    operators = (each for each in profiler.key_averages() if each.key.startswith("aten::"))
    inside = sum(each.self_cpu_time_total for each in operators) / 1e6
    return inside, wall - inside


def main(arguments: Sequence[str] | None = None) -> None:
    given = sys.argv[1:] if arguments is None else arguments
    # The profiler sees only the thread that starts it.
    run_parts({"host_share": host_share}, [*given, "device=cpu", "threads=1"])


if __name__ == "__main__":
    main()
