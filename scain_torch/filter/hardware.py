"""The device: choosing it, its precision and memory, and a CPU's cores."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache, lru_cache
from itertools import takewhile

import torch

from scain_torch.errors import ScainError, quoted

Job = Callable[[], None]

_lent = threading.local()


def choose_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        device = torch.device(name)
    except (RuntimeError, TypeError):
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise ScainError(f"device {quoted(name)} is unknown; choose auto, cpu, cuda or cuda:N")
    if device.type == "cuda" and (device.index or 0) >= torch.cuda.device_count():
        raise ScainError(f"device={name}: torch finds no such CUDA device; pass device=cpu")
    return device


def can_fuse(like: torch.Tensor) -> bool:
    """Whether the compiled kernels serve this tensor's device and dtype."""
    return like.is_cpu and like.dtype == torch.float32 and not torch.compiler.is_compiling()


def full_precision() -> AbstractContextManager[object]:
    """Turn off a caller's autocast: evidence needs every digit, and the tables outlive the call."""
    kinds = [kind for kind in ("cpu", "cuda") if torch.is_autocast_enabled(kind)]
    return _without_autocast(kinds) if kinds else nullcontext()


@contextmanager
def _without_autocast(kinds: list[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for kind in kinds:
            stack.enter_context(torch.autocast(kind, enabled=False))
        yield


def run_lanes(lanes: Sequence[Iterator[None]]) -> None:
    """Run each of `lanes` to its end, on a core of its own.

    That is much faster than splitting every operator: a lane's data stays in one core's cache, and
    one lane's arithmetic hides another's Python.
    """
    if len(lanes) < 2:
        return finish(lanes[0]) if lanes else None
    threads, stopped = torch.get_num_threads(), threading.Event()
    started = threading.Barrier(len(lanes) + 1)

    def run(lane: Iterator[None]) -> None:
        torch.get_num_threads()  # A thread takes the default at its first call; get that over with.
        torch.set_num_threads(1)
        started.wait(60)
        with torch.inference_mode():
            finish(takewhile(lambda _: not stopped.is_set(), lane))

    with ThreadPoolExecutor(len(lanes)) as pool:
        try:
            futures = [pool.submit(run, lane) for lane in lanes]
            started.wait(60)
            torch.set_num_threads(threads)  # The lanes changed the default for later threads too.
            for future in as_completed(futures):
                future.result()
        finally:
            stopped.set()
            started.abort()


@contextmanager
def unsplit_operators() -> Iterator[None]:
    """Keep this thread's operators to itself, and torch's other threads for `start_sharing`.

    After a split operator they spin for milliseconds, on the cores that a kernel needs.
    """
    _lent.threads = threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        del _lent.threads
        torch.set_num_threads(threads)


def finish(steps: Iterator[None]) -> None:
    deque(steps, 0)


def start_sharing(job: Job, helpers: int) -> Job:
    """Start `job` on up to this many of torch's other threads. It must take its work from a pile
    that all its calls share. Returns a function that joins in, and waits for the end.

    One call a thread, as each return to Python waits milliseconds for a busy interpreter.
    """
    if helpers < 1:
        return job
    others = getattr(_lent, "threads", torch.get_num_threads()) - 1
    futures = [_pool(others, os.getpid()).submit(job) for _ in range(min(others, helpers))]

    def join() -> None:
        job()
        for future in futures:
            if not future.cancel():
                future.result()

    return join


@lru_cache(1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked `process` has none of its parent's threads."""
    return ThreadPoolExecutor(threads)


@cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each large temporary to the system, only to fault it in again.

    It keeps freed blocks up to the size of the largest that it has seen freed, at most 32 MiB.
    """
    torch.empty(31 * 2**20, dtype=torch.uint8, device="cpu")
