"""`scain fit`."""

from __future__ import annotations

from scain_torch.cli.job import Job
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import printable
from scain_torch.experiments import fitting
from scain_torch.storage.fitted import fitted_file

_LESS_IS_BETTER = ("false_new", "calibration_error")
_NOTABLE = 0.005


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
    report, count = result.report, result.report["episodes"]
    print(f"{f'Fitted on {count:,} dev episodes':<48}before  after")
    for name, meaning in fitting.REPORTED.items():
        before, after = report["metrics_before"][name], report["metrics_after"][name]
        gain = (after - before) * (-1 if name in _LESS_IS_BETTER else 1)
        verdict = "" if abs(gain) < _NOTABLE else "  better" if gain > 0 else "  worse"
        print(f"  {meaning:<46}{before:6.3f}{after:7.3f}{verdict}")
    print(
        "These are the episodes that it learned from; scain evaluate shows how it does on others."
    )
    if not report["improved"]:
        print("No trial beat the starting settings, so they are kept.")
    print(f"Wrote {printable(str(fitted_file(out)))}; use it with fitted=")
