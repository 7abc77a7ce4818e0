"""How time and memory grow: python -m benchmarks.scaling data=DIR [device=cuda]"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, pairwise
from pathlib import Path

import numpy as np

from benchmarks.episodes import count_turns, load_set
from benchmarks.harness import Options, micro, run_parts, seconds, show
from benchmarks.memory import peak_kilobytes
from benchmarks.speed import drain, sample
from scain_torch import Inventory, PaperConfig, PosteriorConfig, Tracker
from scain_torch.conversation import Conversation
from scain_torch.experiments.plots import figure
from scain_torch.files.writing import conversation_record
from scain_torch.filter.config import ModelConfig

_FACTORS = (1, 10, 100)


def growth(options: Options) -> None:
    inventory, episodes = load_set(options.folders()[0], options.split)
    open_ended = [replace(episode, word=None) for episode in sample(episodes, options.scaled(20))]
    short = [replace(episode, turns=episode.turns[:3]) for episode in episodes]

    def timed(
        model: str | ModelConfig, work: list[Conversation], words: Inventory = inventory
    ) -> float:
        engine = options.engine(words, model)
        drain(engine, work[:50] if count_turns(work) > 3000 or model == "paper" else work)
        return seconds(partial(drain, engine, work))

    def many(source: list[Conversation], count: int) -> list[Conversation]:
        return list(islice(cycle(source), options.scaled(count)))

    def long(count: int) -> list[Conversation]:
        turns = list(islice(cycle(episodes[0].turns), options.scaled(count)))
        return [replace(episodes[0], turns=turns)]

    axes: dict[str, dict[str, Callable[[int], float]]] = {
        "conversations": {
            "default": lambda k: timed("default", many(episodes, 20 * k)),
            "paper": lambda k: timed("paper", many(short, 4 * k)),
        },
        "turns": {
            model: partial(lambda m, k: timed(m, long(5 * k)), model)
            for model in ("default", "paper")
        },
        "particles": {
            "default": lambda k: timed(PosteriorConfig(particles=16 * k), open_ended),
            "paper": lambda k: timed(
                PaperConfig(particles_per_sense=2 * k, max_particles=4096), many(short, 10)
            ),
        },
        "inventory words": {
            "default": lambda k: timed(
                "default", open_ended, _padded(inventory, options.scaled(100 * k))
            )
        },
    }
    times = {
        axis: {model: [run(k) for k in _FACTORS] for model, run in runs.items()}
        for axis, runs in axes.items()
    }
    rows = [
        [
            axis,
            model,
            f"{each[0]:.3f}",
            *(f"{later / earlier:.1f}×" for earlier, later in pairwise(each)),
        ]
        for axis, by_model in times.items()
        for model, each in by_model.items()
    ]
    show(
        "Time at ten times the size",
        ["growing", "model", "seconds at 1", "1 to 10", "10 to 100"],
        rows,
    )
    with figure(options.plot, 11, 3.1) as canvas:
        panels = canvas.subplots(1, len(times), sharey=True)
        for panel, (axis, by_model) in zip(panels, times.items(), strict=True):
            panel.loglog(_FACTORS, _FACTORS, color="0.8", label="linear")
            for model, each in by_model.items():
                panel.loglog(_FACTORS, np.array(each) / each[0], "o-", label=model)
            panel.set_xticks(_FACTORS, [f"{factor}×" for factor in _FACTORS])
            panel.set_xlabel(axis)
        panels[0].set_yticks(_FACTORS, [f"{factor}×" for factor in _FACTORS])
        panels[0].set_ylabel("time")
        panels[0].legend()


def _padded(inventory: Inventory, words: int) -> Inventory:
    """With invented words that no text mentions."""
    senses = next(iter(inventory.values()))
    return Inventory({**inventory, **{f"unsaid{n}": senses for n in range(words - len(inventory))}})


def late_turns(options: Options) -> None:
    inventory, episodes = load_set(options.folders()[0], options.split)
    texts = [turn.text for episode in episodes for turn in episode.turns]
    probes, rows = texts[: options.scaled(60)], []
    for model in ("default", "paper"):
        pair = [
            Tracker(inventory, model, options.vectors, word=episodes[0].word, device=options.device)
            for _ in "ab"
        ]
        for tracker, turns in zip(pair, (20, options.scaled(5000)), strict=True):
            for text in islice(cycle(texts), turns):
                tracker.hear(text)
        # The same texts, in alternation, so that both meet the same machine.
        early, late = np.median(
            [[seconds(partial(t.hear, text)) for t in pair] for text in probes], 0
        )
        rows.append([model, micro(early), micro(late), f"{late / early:.2f}×"])
    header = ["model", "about turn 50", f"about turn {options.scaled(5000):,}", "ratio"]
    show("A live turn, early and late: median µs", header, rows)


def memory(options: Options) -> None:
    folder = options.folders()[0]
    rows = [_command_memory(options, folder), _generator_memory(options, folder)]
    header = ["source", "conversations", "turns", "seconds", "peak MiB"]
    show(f"Tracking {folder.name}, repeated", header, rows)


def _command_memory(options: Options, folder: Path) -> list[str]:
    episodes, turns = load_set(folder, options.split)[1], 0
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "many.jsonl")
        with path.open("w") as file:
            for number, episode in enumerate(cycle(episodes)):
                file.write(json.dumps(conversation_record(replace(episode, id=str(number)))) + "\n")
                if (turns := turns + len(episode.turns)) >= options.scaled(1_000_000):
                    break
        settings = [
            f"senses={folder / 'senses.json'}",
            f"vectors={options.vectors}",
            "format=jsonl",
        ]
        settings += [f"device={options.device}", f"threads={options.threads}"]
        start = time.perf_counter()
        command = [sys.executable, "-m", "scain_torch", "track", str(path), *settings]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
            assert child.stdout is not None
            written = peak = 0
            while chunk := child.stdout.read(2**20):
                written += chunk.count(b"\n")
                peak = max(peak, peak_kilobytes(child.pid))
    assert written == turns
    return _memory_row("scain track, from a file", number + 1, turns, start, peak)


def _generator_memory(options: Options, folder: Path) -> list[str]:
    count = options.scaled(1_000_000)
    settings = [folder, options.split, options.vectors, options.device, options.threads, count]
    command = [sys.executable, "-m", "benchmarks.memory", *map(str, settings)]
    # The child finds this package from any working folder.
    path = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    start = time.perf_counter()
    printed = subprocess.check_output(command, env=environment)
    conversations, turns, peak = map(int, printed.split())
    assert conversations == count
    return _memory_row("track, from a generator", count, turns, start, peak)


def _memory_row(source: str, conversations: int, turns: int, start: float, peak: int) -> list[str]:
    taken = time.perf_counter() - start
    return [source, f"{conversations:,}", f"{turns:,}", f"{taken:.0f}", f"{peak / 1024:,.0f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts({part.__name__: part for part in (growth, late_turns, memory)}, arguments)


if __name__ == "__main__":
    main()
