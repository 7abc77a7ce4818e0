"""Page titles and link targets, spelled the way MediaWiki resolves them."""

from __future__ import annotations

import html
import re
import unicodedata
from typing import NamedTuple
from urllib.parse import unquote

from scain_torch.corpora.dump import Page, Site

# Every wiki accepts the English names, and Japanese Wikipedia has 画像 as an alias.
_EMBEDDED = {"file", "image", "category", "画像", "ファイル", "カテゴリ"}
_EMBEDDED_NUMBERS = {"6", "14"}
_OTHER_PROJECTS = {
    *("wikipedia", "wp", "help", "template", "portal", "special", "media", "user", "talk"),
    *("wikt", "wiktionary", "commons", "wikisource", "wikiquote", "wikibooks", "species"),
    *("w", "s", "q", "b", "d", "m", "n", "v"),
}
_LANGUAGE_PREFIX = re.compile(r"[a-z]{2,3}(?:-[a-z]+)*|simple")
_REDIRECT = re.compile(r"\s*[#＃](?:redirect|転送|リダイレクト)[\s:]*\[\[([^\[\]|]+)", re.I)
_ANY_LINK = re.compile(r"\[\[([^\[\]|]+)")


class Target(NamedTuple):
    title: str
    section: str = ""

    def __str__(self) -> str:
        return f"{self.title}#{self.section}" if self.section else self.title


def canonical_title(title: str, site: Site) -> str:
    title = _single_spaced(title)
    capital = title[:1].upper()
    # ß has no one-letter capital, and MediaWiki leaves it alone.
    return capital + title[1:] if site.first_letter and len(capital) == 1 else title


def link_target(link: str, site: Site) -> Target:
    title, _, section = html.unescape(unquote(link)).strip().removeprefix(":").partition("#")
    return Target(canonical_title(title, site), _single_spaced(section))


def redirect_target(page: Page, site: Site) -> Target | None:
    """Where a page redirects. Only its text names the section."""
    found = (_REDIRECT.match if page.redirect is None else _ANY_LINK.search)(page.text)
    written = link_target(found[1], site) if found else None
    if page.redirect:
        return Target(canonical_title(page.redirect, site), written.section if written else "")
    return written


def is_embedded(link: str, site: Site) -> bool:
    """Whether a link adds a picture, a category or a translation rather than words."""
    prefix, colon, _ = link.strip().partition(":")
    name = prefix.strip().lower()
    if not colon or name in _OTHER_PROJECTS:
        return False
    return (
        name in _EMBEDDED
        or site.namespaces.get(name) in _EMBEDDED_NUMBERS
        or bool(_LANGUAGE_PREFIX.fullmatch(prefix))
    )


def is_article_link(link: str, site: Site) -> bool:
    link = link.strip().removeprefix(":")
    prefix, colon, _ = link.partition(":")
    name = prefix.strip().lower()
    if colon and (name in _OTHER_PROJECTS or name in site.namespaces or is_embedded(link, site)):
        return False
    target = link_target(link, site)
    return bool(target.title) and not re.search(r"[{}<>|\x00-\x1f]", str(target))


def without_qualifier(title: str) -> str:
    """The title without a closing qualifier such as (bird)."""
    return re.sub(r"(?<=\S) \([^()]*\)$", "", title)


def _single_spaced(text: str) -> str:
    text = re.sub("[\u200e\u200f]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.replace("_", " ").split())
