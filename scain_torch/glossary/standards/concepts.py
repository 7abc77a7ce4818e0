"""What thesauri share: a concept has several labels, and texts in several languages."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from scain_torch.glossary.entries import Entry
from scain_torch.glossary.markup import plain_text
from scain_torch.glossary.names import is_acronym, spells


def chosen_language(codes: Collection[str]) -> str:
    """English if the file has it, or else its first."""
    return "en" if "en" in map(base_language, codes) else base_language(next(iter(codes), ""))


def base_language(code: str | None) -> str:
    return (code or "").lower().replace("_", "-").partition("-")[0]


def concept_entries(
    text: str, labels: Sequence[str], definition: str, examples: Sequence[str] = ()
) -> Iterator[Entry]:
    """Each label is a word. `text` is the file's, to find their line in."""
    line = text.count("\n", 0, max(text.find(labels[0]), 0)) + 1 if labels else 1
    for label in dict.fromkeys(labels):
        long_form = next((each for each in labels if is_acronym(label) and spells(label, each)), "")
        # A long form with no definition is only there to say what its acronym stands for.
        is_idle = not definition and any(
            is_acronym(each) and spells(each, label) for each in labels
        )
        if not is_idle:
            gloss = " ".join(plain_text(definition).split())
            yield Entry((line,), label, gloss, long_form, examples=tuple(examples), exact=True)
