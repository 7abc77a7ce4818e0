"""Wikitext to the plain text that a reader would see."""

from __future__ import annotations

import re
from typing import Any

from scain_torch.corpora.dump import Site
from scain_torch.corpora.link_templates import Link, template_link
from scain_torch.corpora.templates import template_text
from scain_torch.corpora.titles import is_embedded
from scain_torch.errors import import_extra

GAP = "\ufffc"
"""Stands where words are missing: a formula, or a template whose text is unknown."""

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.S)
# Stopping at the next <ref keeps an unclosed one from swallowing the prose after it.
_FOOTNOTE = re.compile(r"<ref\b[^<>]*/>|<ref\b[^<>]*>(?:[^<]++|<(?!/?ref\b))*+</ref\s*>", re.I)
_INVISIBLE = re.compile(r"'{2,}|__[A-Z]+__|[\u00ad\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_HEADING = re.compile(r"^(={1,6})([^\n]+)\1[ \t]*$", re.M)
_UNSPOKEN_TAGS = {"ref", "references", "gallery", "imagemap", "timeline", "table", "rt", "rp"}
_UNREADABLE_TAGS = {"math", "chem", "ce", "hiero", "score", "source", "syntaxhighlight", "pre"}


class Renderer:
    """Keeps line breaks and list markers, so that callers can tell prose from lists."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._library = import_extra("mwparserfromhell", "wikipedia")

    def plain(self, wikitext: str) -> str:
        return self.render(self.parse(wikitext))

    def parse(self, wikitext: str) -> list[Any]:
        """The top-level nodes; none if the markup is nested too deeply to parse."""
        try:
            # Unbalanced quote marks are common, and would derail the parse of what follows.
            return self._library.parse(without_notes(wikitext), skip_style_tags=True).nodes
        except (RecursionError, self._library.parser.ParserError):
            return []

    def with_links(self, nodes: list[Any]) -> list[Any]:
        """`nodes`, with each template that stands for a link written as that link."""
        try:
            links = [self._link(node) for node in nodes]
        except RecursionError:
            return nodes
        wikilink = self._library.nodes.Wikilink
        return [wikilink(*link) if link else node for node, link in zip(nodes, links, strict=True)]

    def render(self, nodes: list[Any]) -> str:
        try:
            text = "".join(map(self._text, nodes))
        except RecursionError:
            return GAP
        return _CONTROLS.sub(" ", _INVISIBLE.sub("", text))

    def _inner(self, code: Any) -> str:
        return "".join(map(self._text, code.nodes)) if code else ""

    def _text(self, node: Any) -> str:
        match type(node).__name__:
            case "Text":
                return node.value
            case "HTMLEntity":
                return node.normalize()
            case "Wikilink":
                if is_embedded(str(node.title), self.site):
                    return ""
                return self._inner(node.text) or self._inner(node.title).removeprefix(":")
            case "ExternalLink":
                return self._inner(node.title) if node.brackets else GAP
            case "Template":
                if link := self._link(node):
                    return link.text
                text = template_text(str(node.name), lambda: self._arguments(node))
                return GAP if text is None else text
            case "Tag":
                return self._tag(node)
            case "Heading" | "Comment":
                return ""
        return GAP

    def _link(self, node: Any) -> Link | None:
        if type(node).__name__ != "Template":
            return None
        return template_link(str(node.name), lambda: self._arguments(node))

    def _arguments(self, template: Any) -> list[str]:
        unnamed = [given for given in template.params if str(given.name).strip().isdigit()]
        return [self._inner(given.value).strip() for given in unnamed]

    def _tag(self, node: Any) -> str:
        name = str(node.tag).lower()
        if name in _UNSPOKEN_TAGS:
            return ""
        if name in _UNREADABLE_TAGS:
            return GAP
        if node.wiki_markup:
            return str(node.wiki_markup)
        return " " if name == "br" else self._inner(node.contents)


def without_notes(wikitext: str) -> str:
    """Comments and footnotes removed. They are much of a page, and slow to parse."""
    return _FOOTNOTE.sub("", _COMMENT.sub("", wikitext))


def sections(wikitext: str) -> list[tuple[int, str, str]]:
    """Each section's level, heading and own text. The lead has level 0."""
    lead, *rest = _HEADING.split(without_notes(wikitext))
    headed = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    return [(0, "", lead), *((len(marks), name.strip(), body) for marks, name, body in headed)]


def section_text(wikitext: str, anchor: str, renderer: Renderer) -> str | None:
    """The section that has the heading `anchor`, with its subsections."""
    bodies: list[str] = []
    depth = 0
    for level, heading, body in sections(wikitext)[1:] if anchor else []:
        if bodies and level <= depth:
            break
        if bodies:
            bodies.append(body)
        elif renderer.plain(heading).strip().lower() == anchor.lower():
            bodies, depth = [body], level
    return "\n".join(bodies) if bodies else None
