"""`scain train-vectors`, `scain train-encoder`, `scain wikipedia` and `scain wordnet`."""

from __future__ import annotations

from collections.abc import Callable

from scain_torch.cli.job import Job
from scain_torch.cli.terminal import progress_bar
from scain_torch.errors import ScainError, printable

_WIKIPEDIA_STAGES = 3


def train_vectors(job: Job) -> None:
    from scain_torch.vectors import training

    settings = job.settings
    corpus, out = settings.required("input", "CORPUS"), settings.required("out", "out=DIR")
    with progress_bar("Training") as show:
        done = training.train_vectors(corpus, out, settings.training, show)
    print(
        f"{done.sentences:,} sentences and {done.words:,} words gave {done.pieces:,} pieces of "
        f"{done.dimensions} dimensions in {done.epochs} epochs\n"
        f"Wrote {printable(out)}; use it with vectors="
    )


def train_encoder(job: Job) -> None:
    from scain_torch.training import trainer

    settings = job.settings
    out, data = settings.required("out", "out=DIR"), settings.data.path
    if data is None:
        raise ScainError("data=DIR is missing; see scain train-encoder --help")
    job.use_threads()
    with progress_bar("Training") as show:
        report = trainer.train_encoder(
            data, out, settings.tuning, device=settings.device.name, progress=show
        )
    print(f"Trained on {report.mentions:,} mentions and {report.replies:,} replies")
    for task, (count, before, after) in report.held_out.items():
        print(f"  {task}: {before:.3f} of {count:,} held out were right before, {after:.3f} now")
    print(f"Wrote {printable(out)}; use it with model=neural encoder=")


def wikipedia(job: Job) -> None:
    from scain_torch.corpora.wikipedia import build_wikipedia

    settings = job.settings
    dump, out = settings.required("input", "DUMP"), settings.required("out", "out=DIR")
    stages = _WIKIPEDIA_STAGES - (not settings.wikipedia.corpus)
    with progress_bar("Building") as show:
        report = build_wikipedia(dump, out, settings.wikipedia, _by_stage(show, stages))
    print("\n".join(map(printable, report.lines())))


def wordnet(job: Job) -> None:
    from scain_torch.corpora.wordnet import wordnet_inventory

    settings = job.settings
    folder, out = settings.required("input", "FOLDER"), settings.required("out", "out=PATH")
    inventory = wordnet_inventory(folder, settings.wordnet)
    inventory.save(out)
    senses = sum(map(len, inventory.values()))
    print(f"Wrote {len(inventory):,} words and {senses:,} senses to {printable(out)}")


def _by_stage(show: Callable[[float], None], stages: int) -> Callable[[str, float], None]:
    """Turn reports of each stage's fraction done into that of the whole."""
    reached: dict[str, float] = {}

    def report(stage: str, fraction: float) -> None:
        reached[stage] = fraction
        show(sum(reached.values()) / stages)

    return report
