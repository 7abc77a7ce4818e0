"""`scain fit`."""

from __future__ import annotations

from scain_torch.cli.job import Job
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import printable
from scain_torch.experiments import fitting
from scain_torch.storage.fitted import fitted_file


def fit(job: Job) -> None:
    settings = job.settings
    out = job.folder if job.sweeping and job.folder else settings.required("out", "out=PATH")
    with progress_bar("Fitting", shown=not job.sweeping) as show:
        result = fitting.fit(
            job.data_folders(),
            out=out,
            trials=settings.trials,
            examples=settings.examples,
            progress=show,
            **job.reading(),
            **job.running(),
        )
    report = result.report
    print(
        f"Objective on {report['episodes']} dev episodes: "
        f"{report['objective_before']:.3f} before, {report['objective_after']:.3f} after"
    )
    for name, value in vars(result.config).items():
        if value != (before := getattr(result.start, name)):
            print(f"  {name}: {before:.4g} -> {value:.4g}")
    if not report["improved"]:
        print("No trial beat the starting settings, so they are kept.")
    print(f"Wrote {printable(str(fitted_file(out)))}; use it with fitted=")
