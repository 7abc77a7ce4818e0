"""`scain evaluate` and `scain experiment`."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from scain_torch.cli.job import Job
from scain_torch.cli.report import write_report
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import ScainError, printable
from scain_torch.experiments.dataset import Dataset
from scain_torch.experiments.evaluation import score_baselines, score_model
from scain_torch.experiments.gathering import model_label
from scain_torch.experiments.runs import METRICS_FILE, Run, save_run
from scain_torch.experiments.tables import run_table
from scain_torch.files.atomic import check_writable
from scain_torch.filter.config import PRESETS
from scain_torch.storage.fitted import load_fitted
from scain_torch.vectors.base import Vectors


def evaluate(job: Job) -> None:
    settings = job.settings
    dataset = job.dataset(settings.split)
    path = _metrics_path(job)
    check_writable(path)
    run = _score(job, dataset)
    metrics = run.metrics()
    save_run(path, run, metrics)
    done = len(next(iter(run.scores.values())))
    title = f"{model_label(run.settings)} on {dataset.name}/{settings.split}, seed {settings.seed}"
    table = run_table(metrics) if metrics and not job.sweeping else ""
    print(f"{printable(title)}: {done} episodes\n{table}Wrote {printable(str(path))}")


def experiment(job: Job) -> None:
    settings = job.settings
    out = Path(settings.required("out", "out=DIR")).expanduser()
    if settings.seeds < 1:
        raise ScainError(f"seeds is {settings.seeds}; give at least 1")
    root = job.data_folder()
    folders = [root] if (root / "senses.json").exists() else None
    folders = folders or sorted(file.parent for file in root.glob("*/senses.json")) or [root]
    datasets = [job.dataset(settings.split, folder) for folder in folders]
    check_writable(out / "results.csv")
    runs = []
    for dataset in datasets:
        vectors = job.vectors(dataset.inventory)
        for index, (name, preset) in enumerate(PRESETS.items()):
            for seed in range(settings.seed, settings.seed + settings.seeds):
                first = index == 0 and seed == settings.seed
                changed = replace(settings, model=preset, seed=seed, baselines=first)
                runs.append(_score(replace(job, settings=changed), dataset, vectors))
                path = out / dataset.name / f"{name}-{seed}" / METRICS_FILE
                save_run(path, runs[-1], runs[-1].metrics())
    write_report(runs, out)


def _score(job: Job, dataset: Dataset, vectors: Vectors | None = None) -> Run:
    settings = job.settings
    shard = dataset.shard(settings.shard, settings.shards)
    engine = job.engine(dataset.inventory, vectors)
    config, identity = engine.config, engine.vectors.identity
    total = len(shard.episodes) * (2 + settings.baselines)
    title = f"{dataset.name}, {config.name}, seed {settings.seed}"
    with progress_bar(title, total, shown=not job.sweeping) as advance:
        scores = {config.name: score_model(engine, shard, advance)}
        if settings.baselines:
            scores |= score_baselines(shard, engine.vectors, config.use_names, advance)
    keys = ("split", "examples", "seed", "dtype", "shard", "shards", "fitted")
    described = {
        "data": dataset.name,
        "data_digest": dataset.digest,
        "vectors": Path(settings.vectors.path or identity.partition("-")[0]).name,
        "episodes": len(dataset.episodes),
        **{key: getattr(settings, key) for key in keys},
        "model": vars(config),
        "fitted_model": settings.fitted and vars(load_fitted(settings.fitted, identity)),
    }
    return Run(identity, described, scores)


def _metrics_path(job: Job) -> Path:
    if job.settings.out is None or job.sweeping:
        stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")[:-3]
        return (job.folder or Path("results", stamp)) / METRICS_FILE
    out = Path(job.settings.out).expanduser()
    return out if out.suffix == ".json" else out / METRICS_FILE
