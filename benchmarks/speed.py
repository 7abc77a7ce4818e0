"""Speed beside the alternatives, in one run: python -m benchmarks.speed data=DIR [device=cuda]"""

from __future__ import annotations

import copy
import json
import os
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch

from benchmarks import centroid, rivals
from benchmarks.episodes import count_turns, encode, load_set
from benchmarks.harness import Options, micro, run_parts, seconds, show
from benchmarks.limit import least_seconds_a_turn
from benchmarks.operators import operator_counts
from benchmarks.reference import ReferenceFilter
from benchmarks.vectorised import VectorisedFilter
from scain_torch import PaperConfig, Tracker, TrackerPool
from scain_torch.cli.main import main as scain
from scain_torch.conversation import Conversation, Utterance
from scain_torch.filter import hardware
from scain_torch.filter.landmarks import Landmarks, kalman_update
from scain_torch.text.vocabulary import shared_vocabulary
from scain_torch.tracking.engine import Engine
from scain_torch.tracking.setup import make_engine
from scain_torch.tracking.stream import track_stream
from scain_torch.vectors.loading import load_vectors


def drain(engine: Engine, episodes: Sequence[Conversation]) -> None:
    deque(track_stream(engine, episodes), 0)


def sample(episodes: list[Conversation], count: int) -> list[Conversation]:
    return episodes[:: max(len(episodes) // count, 1)][:count]


def paper(options: Options) -> None:
    rows = []
    for folder in options.folders():
        inventory, episodes = load_set(folder, options.split)
        episodes = sample(episodes, options.scaled(len(episodes)))
        engine = options.engine(inventory, "paper")
        for episode in episodes:
            encode(engine, episode)  # So that no contestant pays for embedding the words.
        # In alternation, as a shared machine's speed drifts. NumPy takes a third in each round.
        rounds = [
            (
                rivals.turn_times(VectorisedFilter, engine, episodes[part::3]).sum(),
                seconds(partial(drain, engine, episodes)) / 3,
            )
            for part in range(3)
        ]
        numpy, ours = np.sum(rounds, 0) / count_turns(episodes)
        # The reference runs on a few episodes, scaled by what those cost the NumPy filter.
        few = sample(episodes, options.scaled(3))
        plain, fast = (
            rivals.turn_times(kind, engine, few).sum()
            for kind in (ReferenceFilter, VectorisedFilter)
        )
        reference, least = numpy * plain / fast, least_seconds_a_turn(engine, episodes)
        others = [f"{micro(time)} ({time / ours:.2f}×)" for time in (reference, numpy, least)]
        rows.append([folder.name, micro(ours), *others])
    header = ["set", "batched", "per-particle reference", "vectorised NumPy", "machine's limit"]
    show("model=paper: µs a turn, and the ratio to the batched filter", header, rows)


def command(options: Options) -> None:
    rows = []
    for folder in options.folders():
        inventory, episodes = load_set(folder, options.split)
        engine, few = options.engine(inventory, "paper"), sample(episodes, options.scaled(40))
        filters = [rivals.turn_times(VectorisedFilter, engine, few).mean()]
        if options.particles_python:
            filters.append(rivals.particles_library(options.particles_python, engine, few))
        for copies in (1, options.scaled(10)):
            ours, simple = (
                time / (copies * count_turns(episodes))
                for time in _whole_commands(options, folder, copies)
            )
            others = [f"{micro(time)} ({time / ours:.2f}×)" for time in (simple, *filters)]
            rows.append([f"{folder.name} × {copies}", micro(ours), *others])
    header = ["set", "scain track", "centroid", "vectorised NumPy", "particles"][: len(rows[0])]
    show("model=default, file to JSON Lines: µs a turn, and the ratio to scain", header, rows)


def _whole_commands(options: Options, folder: Path, copies: int) -> tuple[float, float]:
    """Both start with no word embedded. Start-up is the command's time on one empty turn."""
    vectors, senses = load_vectors(options.vectors), folder / "senses.json"
    lines = (folder / f"{options.split}.jsonl").read_text("utf-8").splitlines()
    records = [json.loads(line) for line in lines]
    with tempfile.TemporaryDirectory() as scratch, open(os.devnull, "w") as sink:
        full, empty = Path(scratch, "full.jsonl"), Path(scratch, "empty.jsonl")
        copied = ({**each, "id": f"{n}-{each['id']}"} for n in range(copies) for each in records)
        full.write_text("".join(json.dumps(each) + "\n" for each in copied))
        empty.write_text('{"id": "a", "turns": [{"speaker": "other", "text": ""}]}\n')

        def track(path: Path) -> None:
            _forget_words(options)
            settings = [
                f"senses={senses}",
                f"vectors={options.vectors}",
                f"device={options.device}",
            ]
            with redirect_stdout(sink):
                assert scain(["track", str(path), "format=jsonl", *settings]) == 0

        ours = seconds(partial(track, full), 3) - seconds(partial(track, empty), 3)
        return ours, seconds(partial(centroid.track, full, senses, vectors, sink), 3)


def _forget_words(options: Options) -> None:
    device = hardware.choose_device(options.device)
    shared_vocabulary(load_vectors(options.vectors), torch.float32, device).clear()


def live(options: Options) -> None:
    rows = []
    for folder in options.folders():
        inventory, episodes = load_set(folder, options.split)
        few = sample(episodes, options.scaled(40))
        # Its own vectors, so that the trackers find no word embedded.
        engine = Engine(inventory, PaperConfig(), copy.copy(load_vectors(options.vectors)))
        _forget_words(options)
        ours, numpy = [], []
        for episode in few:
            numpy += rivals.turn_times(VectorisedFilter, engine, [episode]).tolist()
            tracker = Tracker(
                inventory, None, options.vectors, word=episode.word, device=options.device
            )
            for turn in episode.turns:
                ours.append(seconds(partial(tracker.say if turn.own else tracker.hear, turn.text)))
        pool = TrackerPool(inventory, None, options.vectors, device=options.device)
        for key, episode in enumerate(episodes):
            pool.join(key, episode.word)
        pooled = sum(
            seconds(
                partial(
                    pool.step,
                    {k: e.turns[at].text for k, e in enumerate(episodes) if at < len(e.turns)},
                )
            )
            for at in range(max(len(episode.turns) for episode in episodes))
        )
        figures = [
            *np.percentile(ours, [50, 99]),
            np.mean(ours),
            *np.percentile(numpy, [50, 99]),
            np.mean(numpy),
        ]
        rows.append([folder.name, *map(micro, [*figures, pooled / count_turns(episodes)])])
    header = ["set", "Tracker p50", "p99", "mean", "NumPy p50", "p99", "mean", "TrackerPool"]
    show(
        "One live turn, µs. Tracker starts from text; the NumPy filter, from vectors", header, rows
    )


def encoder(options: Options) -> None:
    if options.encoder is None:
        return
    rows = []
    for folder in options.folders():
        inventory, episodes = load_set(folder, options.split)
        few = sample(episodes, options.scaled(40))
        times = []
        for source in (None, options.encoder):
            engine = make_engine(
                inventory, None, options.vectors, encoder=source, device=options.device
            )
            # The senses are described and encoded before the clock starts.
            drain(engine, [replace(each, turns=[Utterance("")]) for each in few])
            for each in few:
                encode(engine, each)
            times.append(seconds(partial(drain, engine, few)) / count_turns(few))
        rows.append([folder.name, *map(micro, times), f"{times[1] / times[0]:.0f}×"])
    show("What an encoder costs: µs a turn", ["set", "without", "with", "ratio"], rows)


def kernels(options: Options) -> None:
    """Each kernel against the tensor operations that it stands in for, from text to beliefs."""
    rows = []
    for folder, model in product(options.folders(), ("default", "paper")):
        inventory, episodes = load_set(folder, options.split)
        episodes = sample(episodes, options.scaled(400 if model == "default" else 20))
        rounds = []
        for fuses in (hardware.can_fuse, lambda _: False) * 2:
            with patch.object(hardware, "can_fuse", fuses):
                engine = options.engine(inventory, model)
                bulk = seconds(partial(drain, engine, episodes), 2) / count_turns(episodes)
                tracker = Tracker(inventory, model, options.vectors, word=episodes[0].word)
                said = [turn.text for each in episodes[:3] for turn in each.turns]
                rounds.append((bulk, np.median([seconds(partial(tracker.hear, x)) for x in said])))
        pairs = zip(np.min(rounds[::2], 0), np.min(rounds[1::2], 0), strict=True)
        cells = [
            f"{micro(fused)} / {micro(plain)} ({plain / fused:.1f}×)" for fused, plain in pairs
        ]
        rows.append([folder.name, model, *cells])
    show("µs a turn with the kernel / without", ["set", "model", "bulk", "live"], rows)


def kalman(options: Options) -> None:
    from torch_kf import GaussianState, KalmanFilter

    config, count, angles = PaperConfig(innovation_share=0), options.scaled(1200), 255
    mean, observed = torch.randn(2, count, angles, device=options.device) / 4
    variance, seen = mean.new_ones(count), mean.new_ones(count, dtype=torch.bool)
    ours = seconds(lambda: kalman_update(Landmarks(mean, variance), observed, seen, config), 20)
    rows = [["scain_torch", micro(ours), "1×"]]
    for name, size in (
        ("torch-kf, a scalar filter an angle", 1),
        ("torch-kf, full matrices", angles),
    ):
        eye = torch.eye(size, device=options.device)
        theirs = KalmanFilter(
            eye, eye, config.process_variance * eye, config.observation_variance * eye
        )
        measure = observed.view(-1, size, 1)
        state = GaussianState(mean.view(-1, size, 1), eye.repeat(len(measure), 1, 1))
        time = seconds(partial(_torch_kf_step, theirs, state, measure), 2)
        rows.append([name, micro(time), f"{time / ours:,.0f}×"])
    show(f"The Kalman update of {count:,} landmarks of {angles} angles", ["", "µs", "ratio"], rows)


def _torch_kf_step(kalman: Any, state: Any, measure: torch.Tensor) -> None:
    predicted = kalman.predict(state)
    # With threads, MKL fails to invert a batch of large matrices, so those are solved instead.
    projection = kalman.project(predicted, precompute_precision=measure.shape[1] == 1)
    kalman.update(predicted, measure, projection=projection)


def operators(options: Options) -> None:
    sizes = [(1, 20), (16, 20), (16, 200)]
    rows = [[name, *counts] for name, counts in operator_counts(sizes, options.device).items()]
    header = ["step", *(f"B={batch}, P={particles}" for batch, particles in sizes)]
    show("Operator calls in a step, views aside", header, rows)


def compiled(options: Options) -> None:
    inventory, episodes = load_set(options.folders()[0], options.split)
    rows = []
    for name, flag in (("eager", False), ("compiled", True)):
        work = partial(drain, options.engine(inventory, "default", compile=flag), episodes)
        rows.append([name, f"{seconds(work):.1f}", micro(seconds(work, 2) / count_turns(episodes))])
    show("model=default with compile=true", ["", "first run, s", "then, µs a turn"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parts = (paper, command, live, encoder, kernels, kalman, operators, compiled)
    run_parts({part.__name__: part for part in parts}, arguments)


if __name__ == "__main__":
    main()
