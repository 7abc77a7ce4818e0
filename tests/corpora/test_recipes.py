import json
import os
import subprocess
import sys

import pytest

from benchmarks.recipes import coarsewsd20
from benchmarks.recipes.episode_io import Dataset, run
from scain_torch.errors import ScainError


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone" / coarsewsd20.ROOT / "crane"
    folder.mkdir(parents=True)
    (folder / "classes_map.txt").write_text('{"0": "crane_bird", "1": "crane_machine"}')
    # The source's test split repeats four sentences of its train split.
    for split, numbers in {"train": range(30), "test": range(26, 42)}.items():
        texts = (f"0\tcrane {('bird', 'machine')[n % 2]} {n}\n" for n in numbers)
        (folder / f"{split}.data.txt").write_text("".join(texts))
        (folder / f"{split}.gold.txt").write_text("".join(f"{n % 2}\n" for n in numbers))
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    env = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add data"]):
        subprocess.run([*git, *command], cwd=tmp_path / "clone", check=True, env=env)
    return tmp_path / "clone"


def rebuild(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["recipe", *map(str, arguments)])
    run(coarsewsd20.convert, coarsewsd20.COMMIT, None)


def test_a_recipe_deals_a_commit_into_separate_shares(clone, tmp_path, monkeypatch):
    rebuild(monkeypatch, clone, tmp_path / "set", "--commit=HEAD")
    senses = json.loads((tmp_path / "set/senses.json").read_text())["crane"]
    shares = [{text for sense in senses.values() for text in sense["examples"]}]
    for split in ("dev", "test"):
        rows = list(map(json.loads, (tmp_path / f"set/{split}.jsonl").read_text().splitlines()))
        assert all(row["sense"] in turn["text"] for row in rows for turn in row["turns"])
        shares.append({turn["text"] for row in rows for turn in row["turns"]})
    assert list(map(len, shares)) == [20, 10, 12]
    assert len(set().union(*shares)) == 42


def test_a_clone_without_the_pinned_commit_is_refused(clone, tmp_path, monkeypatch, capsys):
    with pytest.raises(SystemExit):
        rebuild(monkeypatch, clone / ".git", tmp_path / "set")
    assert f"has commit {coarsewsd20.COMMIT}" in capsys.readouterr().err
    assert not (tmp_path / "set").exists()


def test_a_failed_write_replaces_nothing(tmp_path):
    (tmp_path / "senses.json").write_text("old")
    (tmp_path / "test.jsonl").mkdir()
    with pytest.raises(ScainError, match="cannot write"):
        Dataset().write(tmp_path)
    assert (tmp_path / "senses.json").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["senses.json", "test.jsonl"]
