"""Drawing ambiguous words from a stored dump, each with its senses and their sentences."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator

from scain_torch.corpora.config import WikipediaConfig
from scain_torch.corpora.disambiguation import Entry, read_entries
from scain_torch.corpora.episodes import Meaning, deal
from scain_torch.corpora.naming import unused_name
from scain_torch.corpora.page_store import Kind, PageStore
from scain_torch.corpora.report import LinkCounts
from scain_torch.corpora.sentences import split_sentences
from scain_torch.corpora.titles import Target, without_qualifier
from scain_torch.corpora.wikitext import Renderer, section_text
from scain_torch.spelling import fold
from scain_torch.vectors.language import Language

Words = dict[str, dict[str, Meaning]]


class Selection:
    """Words in the store's random order. No sentence is given out twice, even across words."""

    def __init__(
        self, store: PageStore, renderer: Renderer, language: str, settings: WikipediaConfig
    ) -> None:
        self.words: Words = {}
        self.links = LinkCounts()
        self.taken: set[str] = set()
        """The folded sentences and glosses of `words`."""
        self._spellings: set[str] = set()
        self._store = store
        self._renderer = renderer
        self._language = language
        self._settings = settings

    def draw(self, progress: Callable[[float], None]) -> None:
        """Take words that have enough usable articles, and only those articles as senses."""
        for word, senses in self._candidates(self.links):
            usable = {name: sense for name, sense in senses.items() if sense.episodes}
            if len(usable) >= self._settings.min_senses:
                self._take(word, usable)
                progress(len(self.words) / self._settings.words)
                if len(self.words) == self._settings.words:
                    return

    def draw_leniently(self) -> None:
        """Take words with any usable article, then the rest; other senses keep their glosses."""
        for needs_article in (True, False) if self.links.usable else (False,):
            for word, senses in self._candidates(LinkCounts()):
                if len(self.words) == self._settings.words:
                    return
                names = sorted(senses, key=lambda name: not senses[name].episodes)
                if names and (senses[names[0]].episodes or not needs_article):
                    kept = names[: self._settings.max_senses]
                    self._take(word, {name: senses[name] for name in kept})

    def _take(self, word: str, senses: dict[str, Meaning]) -> None:
        self.words[word] = senses
        self._spellings.add(self._spelling(word))
        for sense in senses.values():
            self.taken.update(map(fold, {sense.gloss, *sense.sentences()}))

    def _spelling(self, word: str) -> str:
        """The tracker cannot tell "Ada" from "ADA", nor find a word that has no letters."""
        return " ".join(Language(self._language).split(word))

    def _candidates(self, links: LinkCounts) -> Iterator[tuple[str, dict[str, Meaning]]]:
        for title, wikitext in self._store.disambiguation_pages():
            word = without_qualifier(title)
            if (spelling := self._spelling(word)) and spelling not in self._spellings:
                links.pages += 1
                entries = read_entries(word, wikitext, self._renderer)
                yield word, self._senses(word, entries, links)

    def _senses(self, word: str, entries: list[Entry], links: LinkCounts) -> dict[str, Meaning]:
        senses: dict[str, Meaning] = {}
        visited: set[Target] = set()
        # An entry often repeats its article's first sentence, which must not then be a turn.
        glosses = fold("\n".join(entry.gloss for entry in entries))
        dealt: set[str] = set()
        for entry in entries:
            if sum(bool(sense.episodes) for sense in senses.values()) == self._settings.max_senses:
                break
            kind, target, wikitext = self._follow(entry.target)
            if target in visited:
                continue
            visited.add(target)
            if kind == Kind.DISAMBIGUATION:
                links.ambiguous += 1
                continue
            name = unused_name([str(target)], senses)
            gloss = name if fold(entry.gloss) in self.taken else entry.gloss
            senses[name] = Meaning(gloss)
            if kind == Kind.MISSING:
                links.missing += 1
                continue
            sentences = split_sentences(self._renderer.plain(wikitext), self._language)
            fresh = [
                sentence
                for key, sentence in {fold(text): text for text in sentences}.items()
                if key not in self.taken and key not in dealt and key not in glosses
            ]
            rng = random.Random(f"{self._settings.seed} {word} {name}")
            if shares := deal(word, fresh, self._settings, rng):
                links.usable += 1
                senses[name] = Meaning(gloss, target.title, *shares)
                dealt.update(map(fold, senses[name].sentences()))
            else:
                links.thin += 1
        return senses

    def _follow(self, link: Target) -> tuple[Kind, Target, str]:
        """As in MediaWiki, a link to a section that does not exist leads to the whole page."""
        kind, target, wikitext = self._store.follow(link)
        section = section_text(wikitext, target.section, self._renderer)
        if section is None and kind != Kind.MISSING:
            return kind, Target(target.title), wikitext
        return kind, target, section or ""
