"""`scain report`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from scain_torch.cli.job import Job
from scain_torch.errors import ScainError, printable, warn_on_stderr
from scain_torch.experiments import plots
from scain_torch.experiments.gathering import find_runs, gather
from scain_torch.experiments.runs import Run
from scain_torch.experiments.tables import sweep_csv, sweep_table
from scain_torch.files.atomic import write_text


def report(job: Job) -> None:
    source = Path(job.settings.required("input", "DIR")).expanduser()
    folder = source.parent if source.is_file() else source
    write_report(find_runs(source), Path(job.settings.out or folder).expanduser())


def write_report(runs: Sequence[Run], out: Path) -> None:
    rows = gather(runs)
    table = sweep_table(rows)
    write_text(out / "results.md", table)
    write_text(out / "results.csv", sweep_csv(rows))
    written = "results.md and results.csv"
    try:
        plots.check_can_plot()
    except ScainError as error:
        warn_on_stderr(f"no plots: {error}")
    else:
        plots.plot_confidence(rows, out / "confidence.png")
        plots.plot_reliability(rows, out / "reliability.png")
        written = "results.md, results.csv, confidence.png and reliability.png"
    print(f"{table}Wrote {written} in {printable(str(out))}")
