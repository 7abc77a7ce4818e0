"""`scain adapt`."""

from __future__ import annotations

from scain_torch.adapting import adapter
from scain_torch.cli.job import Job
from scain_torch.cli.terminal import counter
from scain_torch.errors import printable
from scain_torch.inventory import Inventory
from scain_torch.learned import Usage

_SHOWN = 15


def adapt(job: Job) -> None:
    settings = job.settings
    corpus, senses = (
        settings.required("input", "CORPUS"),
        settings.required("senses", "senses=PATH"),
    )
    out = settings.required("out", "out=NEW.json")
    out = str(job.folder / "senses.json") if job.sweeping and job.folder else out
    with counter("Listening", "turns", shown=not job.sweeping) as show:
        inventory = adapter.adapt(
            corpus,
            senses,
            out=out,
            word=settings.word,
            quotes=settings.quotes,
            corrections=settings.corrections,
            progress=show,
            **job.reading(),
            **job.running(),
        )
    print("\n".join(map(printable, summary(inventory))))
    print(f"Wrote {printable(out)}; use it with senses=")


def summary(inventory: Inventory) -> list[str]:
    heard = (each for each in inventory.learned.items() if each[1].talk.conversations)
    busiest = sorted(heard, key=lambda each: -each[1].talk.conversations)
    lines = [f"Heard {len(busiest):,} of {len(inventory):,} words."]
    counted = (each.census for each in inventory.learned.values() if each.census)
    if corrected := sum(len(each.corrected) for each in counted):
        lines.append(f"Corrected mentions: {corrected:,}.")
    if not busiest:
        lines.append("If the talk is about a word that it never names, pass word=WORD.")
    else:
        lines.append("Each sense (in how many stretches of talk): its telling words")
    for word, learned in busiest[:_SHOWN]:
        lines += [_line(f"{word}, {name}", usage) for name, usage in learned.senses.items()]
    lines += [f"  and {len(busiest) - _SHOWN:,} more words"] * (len(busiest) > _SHOWN)
    proposals = [(word, usage) for word, each in inventory.proposals.items() for usage in each]
    terms = [(term, usage) for term, each in inventory.unlisted.items() for usage in each]
    for title, found in (
        (
            'Meanings that the glossary lacks. To track one, fill in its "name" in the file:',
            proposals,
        ),
        ("Terms that the talk defines and the glossary lacks:", terms),
    ):
        found.sort(key=lambda each: -each[1].conversations)
        lines += [title] * bool(found) + [_line(*each) for each in found[:_SHOWN]]
        lines += [f"  and {len(found) - _SHOWN:,} more"] * (len(found) > _SHOWN)
    return lines


def _line(label: str, usage: Usage) -> str:
    if usage.conversations < 0.5 and not usage.defined_as:
        return f"  {label}: not heard"
    about = usage.defined_as or ", ".join(usage.telling_words(6))
    return f"  {label} ({usage.conversations:,.0f})" + f": {about}" * bool(about)
