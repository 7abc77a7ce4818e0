"""Options, clocks and output shared by the benchmarks."""

from __future__ import annotations

import os
import platform
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from omegaconf import OmegaConf

from scain_torch.experiments.tables import text_table
from scain_torch.filter import compiling
from scain_torch.filter.config import ModelConfig, resolve_config
from scain_torch.filter.hardware import choose_device
from scain_torch.inventory import Inventory
from scain_torch.tracking.config import RunConfig
from scain_torch.tracking.engine import Engine
from scain_torch.vectors.loading import load_vectors


@dataclass
class Options:
    """Given as key=value."""

    data: str = "data"
    """The folder that holds the sets."""
    sets: list[str] = field(default_factory=lambda: ["coarsewsd20", "cmu_dog", "sgd"])
    vectors: str = "english"
    encoder: str | None = None
    split: str = "test"
    device: str = "cpu"
    threads: int = torch.get_num_threads()
    parts: list[str] = field(default_factory=list)
    """Which parts to run; by default all."""
    scale: float = 1.0
    """Shrinks or grows every workload."""
    particles_python: str | None = None
    """A Python that has the `particles` library, which needs NumPy 1."""
    against: str | None = None
    """A checkout of another version."""
    plot: str = "results/scaling.png"

    def folders(self) -> list[Path]:
        return [Path(self.data, name) for name in self.sets]

    def scaled(self, amount: int) -> int:
        return max(2, round(amount * self.scale))

    def engine(self, inventory: Inventory, model: str | ModelConfig, **run: bool) -> Engine:
        config = RunConfig(self.device, **run)  # type: ignore[arg-type]
        return Engine(inventory, resolve_config(model), load_vectors(self.vectors), config)


def run_parts(
    parts: dict[str, Callable[[Options], None]],
    arguments: Sequence[str] | None,
    usual: int | None = None,
) -> None:
    """Unless some are named, the first `usual` parts run, or all."""
    given = OmegaConf.from_dotlist(list(sys.argv[1:] if arguments is None else arguments))
    options = OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(Options), given))
    assert isinstance(options, Options)
    if unknown := set(options.parts) - set(parts):
        raise SystemExit(f"no part is named {', '.join(unknown)}; choose from {', '.join(parts)}")
    device = choose_device(options.device)
    torch.set_num_threads(options.threads)
    compiling.PATIENCE = 0  # The kernels are what is measured, whatever the cache holds.
    name = torch.cuda.get_device_name(device) if device.type == "cuda" else _processor()
    print(f"{name}, {os.cpu_count()} cores, {options.threads} threads; ", end="")
    print(f"torch {torch.__version__}, NumPy {np.__version__}")
    for part in options.parts or list(parts)[:usual]:
        parts[part](options)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least wall time of `repeats` runs, the device's queue included."""
    times = []
    for _ in range(repeats):
        _synchronise()
        start = time.perf_counter()
        work()
        _synchronise()
        times.append(time.perf_counter() - start)
    return min(times)


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    body = [[str(cell) for cell in row] for row in rows]
    print(f"\n{title}\n\n{text_table(header, body)}", end="", flush=True)


def micro(duration: float | np.floating) -> str:
    return f"{duration * 1e6:,.0f}"


def _synchronise() -> None:
    if torch.cuda.is_initialized():
        torch.cuda.synchronize()


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor())
