"""When kernels compile, on a small one in a folder of its own."""

import sys
from importlib import import_module

import numpy as np
import pytest
from numba.core import caching, config

from scain_torch import Tracker
from scain_torch.filter import compiling
from scain_torch.filter.compiling import Kernel
from scain_torch.filter.paper import kernel as paper_kernel
from scain_torch.scorers.words import kernel as word_kernel
from tests.samples import INVENTORY, MIXED, assert_same, play


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    (tmp_path / "small_kernel.py").write_text("def double(values):\n    values[0] *= 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(compiling, "PATIENCE", 1.0)

    def start():
        sys.modules.pop("small_kernel", None)
        return Kernel(import_module("small_kernel").double, {})

    return start


def serves(kernel, seconds):
    if not (kernel.is_wanted(seconds) and kernel.prepare(np.zeros(1))):
        return False
    kernel.run(values := np.ones(1))
    return values[0] == 2


def test_it_compiles_once_enough_time_is_lost_and_says_so(start, capsys):
    kernel = start()
    assert [serves(kernel, 0.4) for _ in range(2)] == [False, False]
    assert not kernel.run.signatures
    assert capsys.readouterr().err == ""
    assert serves(kernel, 0.4)
    assert capsys.readouterr().err.count("Compiling") == 1


def test_once_it_is_on_disk_the_smallest_job_uses_it(start, capsys):
    assert serves(start(), 5)
    capsys.readouterr()
    assert serves(start(), 0)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.6])
def test_a_damaged_cache_stops_nothing_and_is_mended(start, tmp_path, suffix, kept):
    assert serves(start(), 5)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert not serves(start(), 0)
    assert serves(start(), 5)
    assert serves(start(), 0)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_cache_that_cannot_be_written_stops_nothing(start, tmp_path, monkeypatch, is_damaged):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    if is_damaged:
        assert serves(start(), 5)
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert serves(start(), 5)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_without_the_kernels_the_beliefs_are_the_same(model, monkeypatch):
    expected = play(Tracker(INVENTORY, model), MIXED[:3])
    for kernel in (word_kernel.score_turns, paper_kernel.weigh):
        monkeypatch.setattr(kernel, "is_ready", False)
        monkeypatch.setattr(kernel, "prepare", lambda *_: False)
        monkeypatch.setattr(kernel, "run", None)
    assert_same(play(Tracker(INVENTORY, model), MIXED[:3]), expected, 1e-4)
