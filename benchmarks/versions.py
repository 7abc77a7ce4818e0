"""Beside another version, in one run: python -m benchmarks.versions data=DIR against=CHECKOUT"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import Options, micro, run_parts, show

_HERE = Path(__file__).resolve().parent
_ROUNDS = 3
_LIVE_EPISODES = 80


def default(options: Options) -> None:
    _show([_command(options, each, each, "default") for each in options.folders()])


def paper(options: Options) -> None:
    _show([_command(options, options.folders()[0], options.folders()[0], "paper")])


def glossary(options: Options) -> None:
    chats, senses = Path(options.data, "cmu_dog"), Path(options.data, "wordnet")
    _show([_command(options, chats, senses, "default")])


def copies(options: Options) -> None:
    first = options.folders()[0]
    _show([_command(options, first, first, "default", copies=20)])


def archive(options: Options) -> None:
    """`archive` has `irc.jsonl` and `vera.json`, less what older versions refuse."""
    folder = Path(options.data, "archive")
    logs = [json.loads(line) for line in (folder / "irc.jsonl").read_text("utf-8").splitlines()]
    senses = json.loads((folder / "vera.json").read_text("utf-8"))
    senses.pop("PAUSE", None)
    for log in logs:
        log["turns"] = [{"speaker": "other", "text": turn["text"]} for turn in log["turns"]]
    with tempfile.TemporaryDirectory() as scratch:
        (made := Path(scratch, "vera")).mkdir()
        (chats := Path(scratch, "irc")).mkdir()
        (made / "senses.json").write_text(json.dumps(senses))
        _written(chats / f"{options.split}.jsonl", logs)
        _show([_command(options, chats, made, "default")])


def live(options: Options) -> None:
    """The versions take each episode in turn, so that the machine's drift falls on both alike."""
    rows = []
    for folder in options.folders():
        episodes, times = _episodes(options, folder), (list[float](), list[float]())
        with ExitStack() as stack:
            pair = [*map(stack.enter_context, _started(options, "live", _senses(folder)))]
            for episode in episodes[:: max(len(episodes) // _LIVE_EPISODES, 1)]:
                for process, taken in zip(pair, times, strict=True):
                    print(json.dumps(episode), file=process.stdin, flush=True)
                    taken += _answer(process)
        rows.append((f"a live turn's median on {folder.name}", median(times[0]), median(times[1])))
    _show(rows)


def _command(
    options: Options, chats: Path, senses: Path, model: str, copies: int = 1
) -> tuple[str, float, float]:
    """With another set's `senses`, every word is tracked."""
    episodes = [
        each | {"id": f"{each['id']} {copy}"}
        for copy in range(copies)
        for each in _episodes(options, chats)
    ]
    first = next(iter(json.loads(Path(_senses(senses)).read_text("utf-8"))))
    if senses != chats:
        episodes = [{"id": each["id"], "turns": each["turns"]} for each in episodes]
    with tempfile.TemporaryDirectory() as scratch:
        one = {"turns": [{"speaker": "other", "text": first}]}
        files = (
            _written(Path(scratch, "a.jsonl"), [one]),
            _written(Path(scratch, "b.jsonl"), episodes),
        )
        settings = f"senses={_senses(senses)}", f"model={model}", f"device={options.device}"
        theirs, ours = _alternate(options, "command", *files, *settings)
    turns = sum(len(each["turns"]) for each in episodes)
    return f"{model} on {chats.name}, senses of {senses.name}", theirs / turns, ours / turns


def _alternate(options: Options, *job: str) -> tuple[float, float]:
    """The other version's median time and this one's, each from fresh processes."""
    times = []
    for _ in range(max(round(_ROUNDS * min(options.scale, 1)), 1)):
        for process in _started(options, *job):
            with process:
                times.append(_answer(process))
    return median(times[::2]), median(times[1::2])


def _started(options: Options, *job: str) -> Iterator[subprocess.Popen[str]]:
    """The stopwatch in the other version, and then in this one."""
    if options.against is None:
        raise SystemExit("give against=CHECKOUT, a folder with another version of this project")
    script = [sys.executable, str(_HERE / "stopwatch.py"), *job]
    environment = os.environ | {"OMP_NUM_THREADS": str(options.threads)}
    for folder in (options.against, _HERE.parent):
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        yield subprocess.Popen(script, cwd=folder, env=environment, text=True, **pipes)


def _answer(process: subprocess.Popen[str]) -> Any:
    assert process.stdout is not None
    return json.loads(process.stdout.readline())


def _episodes(options: Options, folder: Path) -> list[Any]:
    lines = (folder / f"{options.split}.jsonl").read_text("utf-8").splitlines()
    return [json.loads(line) for line in lines[: options.scaled(len(lines))]]


def _senses(folder: Path) -> str:
    return str((folder / "senses.json").resolve())


def _written(path: Path, episodes: list[Any]) -> str:
    path.write_text("".join(json.dumps(each) + "\n" for each in episodes))
    return str(path)


def _show(rows: list[tuple[str, float, float]]) -> None:
    cells = [[name, micro(old), micro(new), f"{old / new:.2f}×"] for name, old, new in rows]
    show("µs a turn", ["work", "the other version", "this one", "speed"], cells)


def main(arguments: Sequence[str] | None = None) -> None:
    run_parts(
        {part.__name__: part for part in (default, copies, paper, glossary, archive, live)},
        arguments,
    )


if __name__ == "__main__":
    main()
