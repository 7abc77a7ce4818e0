"""`scain evaluate` and `scain experiment`."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from scain_torch.cli.job import Job
from scain_torch.cli.report import write_report
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import ScainError, printable
from scain_torch.experiments import evaluation
from scain_torch.experiments.dataset import Episodes, sets_in
from scain_torch.experiments.gathering import model_label
from scain_torch.experiments.runs import METRICS_FILE, load_run, metrics_file
from scain_torch.experiments.tables import run_table
from scain_torch.files.atomic import check_writable
from scain_torch.filter.config import PRESETS, is_neural


def evaluate(job: Job) -> None:
    settings, path = job.settings, _metrics_path(job)
    folder, *others = job.data_folders()
    if others:
        raise ScainError("evaluate scores one set; add -m to sweep over several")
    metrics = _score(job, folder, path)
    run = load_run(path)
    done, data = len(next(iter(run.scores.values()))), run.settings["data"]
    title = f"{model_label(run.settings)} on {data}/{settings.split}, seed {settings.seed}"
    table = run_table(metrics) if metrics and not job.sweeping else ""
    print(f"{printable(title)}: {done} episodes\n{table}Wrote {printable(str(path))}")


def experiment(job: Job) -> None:
    settings = job.settings
    out = Path(settings.required("out", "out=DIR")).expanduser()
    if settings.seeds < 1:
        raise ScainError(f"seeds is {settings.seeds}; give at least 1")
    folders = [folder for root in job.data_folders() for folder in sets_in(root)]
    for folder in folders:
        # So that a bad line in the last set does not stop a long run.
        sum(1 for _ in Episodes(folder, None, settings.split, settings.reading))
    check_writable(out / "results.csv")
    # A neural model downloads its base and takes far longer, so it runs only when asked for.
    models = {name: preset for name, preset in PRESETS.items() if not is_neural(preset)}
    asked = {key for key in job.given if key.partition(".")[0] == "model"}
    if asked == {"model"} and is_neural(settings.model):
        models[settings.model.name] = settings.model
    elif asked:
        raise ScainError("scain experiment runs the presets as they are; model= adds a neural one")
    runs = []
    for folder in folders:
        for index, (name, preset) in enumerate(models.items()):
            for seed in range(settings.seed, settings.seed + settings.seeds):
                first = index == 0 and seed == settings.seed
                changed = replace(settings, model=preset, seed=seed, baselines=first)
                path = out / folder.resolve().name / f"{name}-{seed}" / METRICS_FILE
                _score(replace(job, settings=changed), folder, path)
                runs.append(load_run(path))
    write_report(runs, out)


def _score(job: Job, folder: Path, out: Path) -> dict[str, dict[str, Any]]:
    settings = job.settings
    keys = ("split", "examples", "baselines", "shards", "shard")
    with progress_bar(f"{folder.name}, seed {settings.seed}", shown=not job.sweeping) as show:
        return evaluation.evaluate(
            folder,
            settings.senses,
            out=out,
            progress=show,
            **{key: getattr(settings, key) for key in keys},
            **job.reading(),
            **job.running(),
        )


def _metrics_path(job: Job) -> Path:
    if job.settings.out is None or job.sweeping:
        stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S.%f")[:-3]
        return (job.folder or Path("results", stamp)) / METRICS_FILE
    return metrics_file(job.settings.out)
