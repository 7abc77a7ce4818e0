"""Recognising disambiguation pages, and reading the meanings that they list."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from scain_torch.corpora.dump import Page
from scain_torch.corpora.sentences import tidy
from scain_torch.corpora.titles import Target, is_article_link, link_target, without_qualifier
from scain_torch.corpora.wikitext import GAP, Renderer, sections, without_notes
from scain_torch.spelling import fold

# Set indexes, such as {{surname}} and {{ship index}}, are articles, and have no place here.
_MARKER = re.compile(
    r"""\{\{\s*+(?:template:)?(?!italic|now[ _]|r[ _](?:to|from)[ _]|talk)(?:
        (?:[\w–-]{1,40}[ _]){0,4}[\w–-]{0,40}?disambig(?:uation)?
        | (?:hn|geo|num(?:ber)?|math|school|hospital|road|callsign)-?d(?:is|ab)
        | (?:[\w-]{1,20}[ _-]){0,2}dab | mil-unit-dis | dis(?:amb?)? | dbig | lncd | dmbox
        | disambig(?:geo|name|-plants|-chinese-char-title)
        | aimai | (?:\w{1,12}の)?曖昧さ回避
    )(?:[ _-]?cleanup|[ _]page)?\s*[|}]|__DISAMBIG__""",
    re.I | re.VERBOSE,
)
_TEMPLATE_NAME = re.compile(r"\{\{[^{}|]{1,200}[|}]|__DISAMBIG__")
_NOWIKI = re.compile(r"<nowiki>[^<]*</nowiki>")
_TITLE_ENDINGS = (" (disambiguation)", " (曖昧さ回避)")
_NOT_MEANINGS = {
    *("see also", "references", "notes", "external links", "further reading"),
    *("関連項目", "脚注", "出典", "注釈", "参考文献", "外部リンク"),
}
_QUOTES = " '\"“”「」『』"
# A particle after the link, or after its bracket, makes it a mere part of the description.
_ENDS_SUBJECT = re.compile(r"$|[-–—－,.:;(、。：]|（(?![^（）]*）[ぁ-ん])|(?:or|is|was|in)\b")
_LONGEST_ENTRY = 2000


@dataclass(frozen=True)
class Entry:
    """One listed meaning."""

    target: Target
    gloss: str


def is_disambiguation(page: Page) -> bool:
    if page.title.endswith(_TITLE_ENDINGS):
        return True
    # Nearly every page fails the first search, which spares it the second.
    return _is_marked(page.text) and _is_marked(_NOWIKI.sub("", without_notes(page.text)))


def _is_marked(wikitext: str) -> bool:
    # A long page has hundreds of templates, but few different ones.
    return any(map(_is_marker, set(_TEMPLATE_NAME.findall(wikitext))))


@lru_cache(2**14)
def _is_marker(opening: str) -> bool:
    return bool(_MARKER.match(opening))


def read_entries(word: str, wikitext: str, renderer: Renderer) -> list[Entry]:
    """The primary topic, if the lead links to one, and each list item that has an article."""
    entries = []
    skipped_level = 0
    for level, heading, body in sections(wikitext):
        if skipped_level and level > skipped_level:
            continue
        skipped_level = level if heading.lower() in _NOT_MEANINGS else 0
        for line in [] if skipped_level else body.split("\n"):
            listed = line.startswith(("*", "#"))
            may_link = "[[" in line or "{{" in line
            if may_link and len(line) <= _LONGEST_ENTRY and (listed or level == 0):
                nodes = renderer.with_links(renderer.parse(line.lstrip("*#:; ")))
                if target := _subject(word, nodes, listed, renderer):
                    gloss = tidy(renderer.render(nodes)).replace(GAP, "")
                    entries.append(Entry(target, " ".join(gloss.split()) or target.title))
    return entries


def _subject(word: str, nodes: list[Any], listed: bool, renderer: Renderer) -> Target | None:
    """The link that is the meaning itself, unlike the album in `"Crane", a song on [[Album]]`."""
    leading = None
    for index, node in enumerate(nodes):
        if type(node).__name__ != "Wikilink" or not is_article_link(str(node.title), renderer.site):
            continue
        target = link_target(str(node.title), renderer.site)
        before = renderer.render(nodes[:index]).strip(_QUOTES)
        after = renderer.render(nodes[index + 1 :]).strip(_QUOTES)
        first = before.lower() in ("", "a", "an", "the")
        is_word = fold(without_qualifier(target.title)) == fold(word)
        if not listed:
            if is_word or (first and after.startswith(("is ", "are ", "was "))):
                return target
        elif first and (is_word or _ENDS_SUBJECT.match(after)):
            leading = leading or target
        elif before.endswith(("→", "⇒")) or after.startswith("を参照") or (is_word and not after):
            return leading or target
    return leading
