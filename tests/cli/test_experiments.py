import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from scain_torch import PosteriorConfig
from scain_torch.cli.job import EXAMPLE
from scain_torch.cli.launch import _threads
from scain_torch.experiments.runs import load_run


def table(folder):
    with Path(folder, "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_evaluate_writes_metrics_beside_the_baselines(scain):
    result = scain("evaluate", f"data={EXAMPLE}")
    (path,) = Path("results").glob("*/metrics.json")
    metrics = json.loads(path.read_text())["metrics"]
    assert list(metrics) == [
        "default",
        "most_frequent",
        "centroid",
        "centroid_heard",
        "naive_bayes",
        "logistic",
    ]
    assert metrics["default"]["majority"] == 1
    assert f"{metrics['default']['brier']:.3f}" in result.out
    assert "100%" in result.err


def test_metrics_of_version_1_open_whole():
    path = Path(__file__).parents[1] / "storage" / "version_1" / "metrics.json"
    stored, loaded = json.loads(path.read_text())["metrics"], load_run(path).metrics()
    assert loaded.keys() == stored.keys() == {"default"}
    # Metrics that came later are worked out from the stored scores too.
    assert loaded["default"].pop("intervals").items() >= stored["default"].pop("intervals").items()
    assert loaded["default"].items() >= stored["default"].items()


def test_fit_reads_only_dev_and_its_result_is_used(scain):
    shutil.copytree(EXAMPLE, "set", ignore=shutil.ignore_patterns("test.jsonl"))
    scain("fit", "data=set", "out=fitted", "trials=6")
    fitted = json.loads(Path("fitted").read_text())["model"]
    scain("evaluate", "fitted=fitted", "model.coupling=0", "out=a.json", "baselines=false")
    assert load_run(Path("a.json")).settings["model"] == fitted | {"coupling": 0}
    assert scain("track", "fitted=fitted").out != scain("track").out
    assert "fitted for model" in scain("track", "fitted=fitted", "model=paper", code=1).err


def test_fit_takes_several_sets(scain):
    for name in "ab":
        shutil.copytree(EXAMPLE, f"sets/{name}")
    for data in ("sets", "sets/a,sets/b"):
        assert "8 dev episodes" in scain("fit", f"data={data}", "out=fitted", "trials=2").out
        report = json.loads(Path("fitted").read_text())["fit"]
        assert (report["data"], report["trials"]) == ("a, b", 2)


@pytest.mark.parametrize(
    "launcher", [[], ["hydra/launcher=submitit_local"]], ids=["joblib", "slurm"]
)
def test_a_sharded_sweep_gives_the_metrics_of_one_run(scain, launcher):
    out = "${sweep} 結果" if not launcher else "sweep"
    sweep = ["evaluate", "-m", "model=paper", "shards=2", "shard=range(2)", f"out={out}", *launcher]
    done = subprocess.run(
        [sys.executable, "-m", "scain_torch", *sweep], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert ("submitit" if launcher else "Joblib") in Path(out, "multirun.yaml").read_text()
    scain("evaluate", "model=paper", "out=whole")
    for folder in (out, "whole"):
        scain("report", folder)
    assert table(out) == table("whole")
    shutil.rmtree(Path(out, "1"))
    assert "2 of 4 episodes" in scain("report", out, code=1).err


def test_a_sweep_over_settings_has_a_row_for_each(scain):
    return_rate = f"model.return_rate=0.5,{PosteriorConfig().return_rate}"
    swept = [return_rate, "seed=0,1", "baselines=false", "hydra/launcher=basic"]
    scain("evaluate", "-m", *swept, "out=sweep")
    scain("report", "sweep")
    rows = [(row["system"], row["seeds"]) for row in table("sweep")]
    assert rows == [("default", "2"), ("default return_rate=0.5", "2")]


def test_parallel_jobs_share_out_the_cores(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    launchers = [{"n_jobs": -1}, {"n_jobs": 2}, {"cpus_per_task": 3}, {}]
    assert [_threads(OmegaConf.create(each)) for each in launchers] == [1, 4, 3, None]


def test_the_experiment_covers_every_set_and_model(scain):
    shutil.copytree(EXAMPLE, "sets/=SUM(1)$x$")
    Path("sets/日本語").mkdir()
    senses = {"マック": {"店": "ハンバーガーを食べる店", "機械": "アップルのパソコン"}}
    turns = [{"speaker": "other", "text": "マックでハンバーガーを食べた", "human": {"店": 0.9}}]
    Path("sets/日本語/senses.json").write_text(json.dumps(senses))
    episode = {"id": "a", "word": "マック", "sense": "店", "turns": turns}
    Path("sets/日本語/test.jsonl").write_text(json.dumps(episode))
    assert "warning" not in scain("experiment", "data=sets", "out=out", "seeds=2").err
    rows = table("out")
    assert [row["data"] for row in rows] == ["'=SUM(1)$x$"] * 10 + ["日本語"] * 10
    assert [row["seeds"] for row in rows[:10]] == ["2"] * 5 + ["1"] * 5
    assert rows[10]["human_f1"] == "1.0"
    assert load_run(Path("out/日本語/default-0/metrics.json")).vectors.startswith("japanese")
    assert {path.name for path in Path("out").glob("*.png")} == {
        "confidence.png",
        "reliability.png",
    }


def test_sets_of_one_name_and_other_vectors_stay_apart(scain):
    shutil.copytree(EXAMPLE, "copy/example")
    shutil.copy(EXAMPLE / "dev.jsonl", "copy/example/test.jsonl")
    Path("tiny.vec").write_text("3 3\nlake 1 0 0\nload 0 1 0\nband 0 0 1\n")
    swept = ["data=example,copy/example", "vectors=english,tiny.vec", "hydra/launcher=basic"]
    scain("evaluate", "-m", *swept, "baselines=false", "out=sweep")
    scain("report", "sweep")
    labels = [row["data"] for row in table("sweep")]
    assert len(set(labels)) == 4
    assert {label.split("=")[1] for label in labels} == {"english", "tiny.vec"}
    assert "already holds a sweep" in scain("evaluate", "-m", "seed=0,1", "out=sweep", code=1).err
