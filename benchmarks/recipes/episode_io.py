"""Shared by the converters: reading a git directory and writing a set."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from scain_torch.errors import ScainError, printable, quoted
from scain_torch.files.atomic import replacing

SEED = 0
MAX_TURNS = 30
MAX_EXAMPLES = 30
SPLITS = ("dev", "test")

Turn = tuple[str, str]  # (who speaks, text)


@dataclass(frozen=True)
class Repo:
    """One commit of a git directory."""

    git_dir: Path
    commit: str

    def _git(self, *args: str) -> bytes:
        command = ["git", "--git-dir", str(self.git_dir), *args]
        env = {**os.environ, "GIT_NO_LAZY_FETCH": "1"}
        try:
            return subprocess.run(command, check=True, capture_output=True, env=env).stdout
        except FileNotFoundError as error:
            raise ScainError("git is not installed; install it to read the source") from error
        except subprocess.CalledProcessError as error:
            cause = error.stderr.decode(errors="replace").strip()
            raise ScainError(
                f"{printable(str(self.git_dir))}: git says {quoted(cause, 200)}; "
                f"pass a full clone of the source that has commit {printable(self.commit)}"
            ) from error

    def read(self, path: str) -> bytes:
        return self._git("show", f"{self.commit}:{path}")

    def paths(self, *folders: str) -> list[str]:
        listing = self._git("ls-tree", "-r", "--name-only", self.commit, *folders)
        return sorted(listing.decode().splitlines())

    def folders(self, parent: str) -> list[str]:
        listing = self._git("ls-tree", "-d", "--name-only", f"{self.commit}:{parent}")
        return listing.decode().splitlines()


@dataclass
class Dataset:
    """A sense inventory with its dev and test episodes."""

    senses: dict[str, dict[str, dict[str, object]]] = field(default_factory=dict)
    episodes: dict[str, list[dict[str, object]]] = field(
        default_factory=lambda: {split: [] for split in SPLITS}
    )

    def add_sense(self, word: str, sense: str, examples: Sequence[str], gloss: str = "") -> None:
        entry: dict[str, object] = {"gloss": gloss} if gloss else {}
        entry["examples"] = list(examples[:MAX_EXAMPLES])
        self.senses.setdefault(word, {})[sense] = entry

    def add_episode(
        self,
        split: str,
        name: str,
        word: str,
        sense: str,
        turns: Sequence[Turn],
        human: Mapping[str, float] | None = None,
        **notes: object,
    ) -> None:
        """Add an episode; whoever speaks first is "other", anyone else "self".

        `human` goes on the last turn. `notes` are further keys, which the readers ignore.
        """
        rows: list[dict[str, object]] = [
            {"speaker": "other" if who == turns[0][0] else "self", "text": text}
            for who, text in turns[:MAX_TURNS]
        ]
        if human:
            rows[-1]["human"] = dict(human)
        episode = {"id": name, "word": word, "sense": sense, "turns": rows, **notes}
        self.episodes[split].append(episode)

    def write(self, folder: Path) -> None:
        """No file replaces an older one until all three have been written."""
        texts = {"senses.json": json.dumps(self.senses, ensure_ascii=False, indent=1) + "\n"}
        for split, episodes in self.episodes.items():
            lines = (json.dumps(episode, ensure_ascii=False) + "\n" for episode in episodes)
            texts[f"{split}.jsonl"] = "".join(lines)
        with ExitStack() as files:
            for name, text in texts.items():
                files.enter_context(replacing(folder / name)).write_bytes(text.encode())


def cut(turns: Sequence[Turn], opens: Callable[[str], object]) -> list[Turn]:
    """The turns from the first one that `opens` accepts; empty if there is none."""
    for index, (_, text) in enumerate(turns):
        if opens(text):
            return list(turns[index : index + MAX_TURNS])
    return []


def monologue(sentences: Iterable[str]) -> list[Turn]:
    """Sentences as turns of a single speaker."""
    return [("writer", sentence) for sentence in sentences]


class Writable(Protocol):
    def write(self, folder: Path) -> None: ...


def run(convert: Callable[[Repo], Writable], commit: str, description: str | None) -> None:
    """The command line of every converter."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("clone", type=Path, help="a clone of the source, or its git directory")
    parser.add_argument("out", type=Path, help="folder to write the set to")
    parser.add_argument("--commit", default=commit, help="read this commit, not the pinned one")
    args = parser.parse_args()
    git_dir = args.clone / ".git" if (args.clone / ".git").exists() else args.clone
    try:
        convert(Repo(git_dir, args.commit)).write(args.out)
    except ScainError as error:
        parser.exit(1, f"{error}\n")
