"""`scain discover`."""

from __future__ import annotations

import sys
from pathlib import Path

from scain_torch.adapting.discovery import Discovery, Found
from scain_torch.cli.job import Job
from scain_torch.cli.output import checked_out, writing
from scain_torch.cli.terminal import counter
from scain_torch.errors import ScainError, printable
from scain_torch.files.cells import csv_lines
from scain_torch.files.conversations import read_conversations
from scain_torch.inventory import Inventory
from scain_torch.vectors.language import language_for


def discover(job: Job) -> None:
    settings = job.settings
    corpus = settings.required("input", "CORPUS")
    out = settings.out and checked_out(Path(settings.out).expanduser(), corpus, settings.senses)
    if out and out.suffix.lower() != ".csv":
        raise ScainError(f"{printable(str(out))}: the draft is CSV; end out in .csv")
    inventory = job.inventory() if settings.senses else Inventory({})
    skipped = [Path(path).expanduser() for path in (settings.senses, settings.out) if path]
    discovery, turns = Discovery(inventory, language_for("en")), 0
    with counter("Reading", "turns", shown=bool(out)) as show:
        for piece in read_conversations(corpus, settings.reading, exclude=skipped):
            discovery.read(piece)
            show(turns := turns + len(piece.turns))
    found = discovery.found()
    with writing(out or None) as output:
        output.write("\ufeff" * bool(out) + ",".join(Found._fields) + "\n" + csv_lines(found))
    terms, defined = ({each.term for each in found if each.meaning or wanted} for wanted in (1, 0))
    cure = " Fill in the others' meanings, or they are left out." * (terms != defined)
    print(
        f"{len(terms):,} terms in {turns:,} turns; {len(defined):,} were defined.{cure}",
        file=sys.stderr,
    )
