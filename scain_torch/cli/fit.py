"""`scain fit`."""

from __future__ import annotations

from scain_torch.cli.job import Job
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import printable
from scain_torch.experiments import fitting
from scain_torch.files.atomic import check_writable
from scain_torch.storage.fitted import fitted_file, save_fitted


def fit(job: Job) -> None:
    settings = job.settings
    out = job.folder if job.sweeping and job.folder else settings.required("out", "out=PATH")
    path = fitted_file(out)
    dataset = job.dataset("dev")
    check_writable(path)
    engine = job.engine(dataset.inventory)
    trials = fitting.default_trials(engine.config) if settings.trials is None else settings.trials
    with progress_bar(f"Fitting {engine.config.name}", trials, shown=not job.sweeping) as advance:
        result = fitting.fit(engine, dataset, trials, advance)
    save_fitted(path, result.config, engine.vectors.identity, result.report)
    report = result.report
    print(
        f"Objective on {report['episodes']} dev episodes: "
        f"{report['objective_before']:.3f} before, {report['objective_after']:.3f} after"
    )
    for name, value in vars(result.config).items():
        if value != (before := getattr(engine.config, name)):
            print(f"  {name}: {before:.4g} -> {value:.4g}")
    if not report["improved"]:
        print("No trial beat the starting settings, so they are kept.")
    print(f"Wrote {printable(str(path))}; use it with fitted=")
