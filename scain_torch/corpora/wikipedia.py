"""The paper's Wikipedia ambiguous-word dataset, built from a MediaWiki dump."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from scain_torch.corpora.config import WikipediaConfig
from scain_torch.corpora.dump import Dump
from scain_torch.corpora.episodes import SPLITS
from scain_torch.corpora.page_store import Kind, PageStore, temporary_store
from scain_torch.corpora.report import WikipediaReport
from scain_torch.corpora.selection import Selection, Words
from scain_torch.corpora.sentences import split_sentences
from scain_torch.corpora.wikitext import Renderer
from scain_torch.files.atomic import replacing
from scain_torch.inventory import Inventory, Sense
from scain_torch.spelling import fold

Progress = Callable[[str, float], None]
"""Told a stage's name and the fraction of it that is done."""

_READING, _CHOOSING, _WRITING = "Reading the dump", "Choosing words", "Writing the corpus"
_DEFAULTS = WikipediaConfig()


def build_wikipedia(
    dump: str | os.PathLike[str],
    out: str | os.PathLike[str],
    settings: WikipediaConfig = _DEFAULTS,
    progress: Progress | None = None,
) -> WikipediaReport:
    """Write senses.json, dev.jsonl, test.jsonl and corpus.txt to the folder `out`.

    `dump` is a Wikipedia XML dump, and `settings` say which words to take from it. `progress` is
    told the stage and the share of it that is done.
    """
    tell = progress or (lambda stage, fraction: None)
    source, folder = Dump(dump), Path(out).expanduser()
    renderer = Renderer(source.site)
    # No file replaces an older one until all of them have been written.
    with temporary_store(folder, source.site, settings.seed) as store, ExitStack() as files:
        for page in source.pages():
            store.add(page)
            tell(_READING, source.fraction_read)
        tell(_READING, 1.0)
        language = source.site.language or "en"
        report = WikipediaReport(
            out=folder,
            settings=settings,
            language=language if settings.language == "auto" else settings.language,
            cut_short=source.cut_short,
            articles=store.count(Kind.ARTICLE),
            redirects=store.count(Kind.REDIRECT),
            disambiguation_pages=store.count(Kind.DISAMBIGUATION),
        )
        selection = Selection(store, renderer, report.language, settings)
        selection.draw(lambda fraction: tell(_CHOOSING, fraction))
        if not selection.words:
            report.lenient = True
            selection.draw_leniently()
        tell(_CHOOSING, 1.0)
        words = dict(sorted(selection.words.items()))
        report.links, report.words = selection.links, len(words)
        report.senses = sum(map(len, words.values()))

        if settings.corpus:
            corpus = _corpus(store, renderer, selection, report, tell)
            report.corpus_sentences = _write_lines(files, folder / "corpus.txt", corpus)
        if words:
            for split in SPLITS:
                lines = _episode_lines(words, split)
                report.episodes = _write_lines(files, folder / f"{split}.jsonl", lines)
            _inventory(words).save(folder / "senses.json")
    return report


def _corpus(
    store: PageStore,
    renderer: Renderer,
    selection: Selection,
    report: WikipediaReport,
    tell: Progress,
) -> Iterator[str]:
    """The sentences of all other articles, less those that a chosen article repeats."""
    chosen = {sense.article for senses in selection.words.values() for sense in senses.values()}
    for done, (title, wikitext) in enumerate(store.articles()):
        tell(_WRITING, done / report.articles)
        if title not in chosen:
            sentences = split_sentences(renderer.plain(wikitext), report.language)
            yield from (text for text in sentences if fold(text) not in selection.taken)
    tell(_WRITING, 1.0)


def _episode_lines(words: Words, split: str) -> Iterator[str]:
    for word, senses in words.items():
        for name, sense in senses.items():
            for index, sentences in enumerate(sense.episodes.get(split, [])):
                episode = {
                    "id": f"{split}|{word}|{name}|{index}",  # No title can contain a bar.
                    "word": word,
                    "sense": name,
                    "turns": [{"speaker": "other", "text": text} for text in sentences],
                }
                yield json.dumps(episode, ensure_ascii=False)


def _inventory(words: Words) -> Inventory:
    return Inventory(
        {
            word: {
                name: Sense(sense.gloss, tuple(sense.examples)) for name, sense in senses.items()
            }
            for word, senses in words.items()
        }
    )


def _write_lines(files: ExitStack, path: Path, lines: Iterable[str]) -> int:
    """Write a file that takes its place when `files` closes, and count its lines."""
    count = 0
    with files.enter_context(replacing(path)).open("w", encoding="utf-8", newline="\n") as file:
        for line in lines:
            file.write(line + "\n")
            count += 1
    return count
