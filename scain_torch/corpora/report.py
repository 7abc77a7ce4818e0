"""What the Wikipedia builder found and wrote."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from scain_torch.corpora.config import WikipediaConfig
from scain_torch.errors import printable


@dataclass
class LinkCounts:
    """Where the entries of the disambiguation pages that were read lead."""

    pages: int = 0
    usable: int = 0
    missing: int = 0
    """Not in the dump, or behind a loop of redirects."""
    thin: int = 0
    """Too few sentences, or too few with the word."""
    ambiguous: int = 0
    """Another disambiguation page."""

    @property
    def total(self) -> int:
        return self.usable + self.missing + self.thin + self.ambiguous


@dataclass
class WikipediaReport:
    out: Path
    settings: WikipediaConfig
    language: str
    cut_short: bool
    articles: int
    redirects: int
    disambiguation_pages: int
    links: LinkCounts = field(default_factory=LinkCounts)
    lenient: bool = False
    """No word had `min_senses` usable articles, so the inventory rests on glosses."""
    words: int = 0
    senses: int = 0
    episodes: int = 0
    """In each of dev.jsonl and test.jsonl."""
    corpus_sentences: int | None = None
    """None if no corpus was asked for."""

    def lines(self) -> list[str]:
        """The report for people."""
        return [*self._read(), *self._shortfall(), *self._written()]

    def _read(self) -> list[str]:
        lines = [
            f"Read {_count(self.articles, 'article')}, {_count(self.redirects, 'redirect')} and "
            f"{_count(self.disambiguation_pages, 'disambiguation page')} "
            f"(language: {printable(self.language)})."
        ]
        if self.cut_short:
            lines.append("The dump is cut short; every page that is complete was used.")
        if (links := self.links).pages:
            lines.append(
                f"Followed {_count(links.total, 'link')} from "
                f"{_count(links.pages, 'disambiguation page')}: "
                f"{links.missing:,} missing from the dump, {links.usable:,} usable, "
                f"{links.thin:,} with too few sentences or mentions of the word, "
                f"{links.ambiguous:,} to other disambiguation pages."
            )
        return lines

    def _shortfall(self) -> list[str]:
        needed = _count(self.settings.min_senses, "usable sense")
        if not self.words:
            return [
                "No English or Japanese disambiguation page lists an article, so senses.json, "
                "dev.jsonl and test.jsonl were not written; use a fuller dump."
            ]
        if self.lenient:
            return [
                f"No word has {needed}, so this is not an evaluation set; use a fuller dump. "
                "A sense without a usable article has only its entry as a gloss, and no episodes."
                f" Senses past a word's first {self.settings.max_senses} are left out."
            ]
        if self.words < self.settings.words:
            return [f"Words with {needed}: {self.words:,} of the {self.settings.words:,} wanted."]
        return []

    def _written(self) -> list[str]:
        parts = []
        if self.words:
            parts += [
                f"senses.json ({_count(self.words, 'word')}, {_count(self.senses, 'sense')})",
                f"dev.jsonl and test.jsonl ({_count(self.episodes, 'episode')} each)",
            ]
        if self.corpus_sentences is not None:
            parts.append(f"corpus.txt ({_count(self.corpus_sentences, 'sentence')})")
        return [f"Wrote to {printable(str(self.out))}: {', '.join(parts)}."] if parts else []


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
