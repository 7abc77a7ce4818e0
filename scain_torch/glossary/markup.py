"""The text that a reader sees of a cell or a line in Markdown, MediaWiki or Confluence markup."""

from __future__ import annotations

import html
import re

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"<ref\b[^<>]*>[^<]*</ref>|<ref\b[^<>]*/>|\[\^\w+\]|\{\{?anchor[:|][^{}]*\}\}?", ""),
        (r"<br ?/?>|</li>|\s\\\\\s", "\n"),
        (r"</?(?:a|abbr|b|code|dfn|em|i|li|nowiki|ol|p|span|strong|su[bp]|u|ul)\b[^<>]*>", ""),
        (r"\[\[(?:[^\[\]|]*\|)?([^\[\]]*)\]\]", r"\1"),
        (r"\[([^\[\]]*)\]\((?:[^\s()]|\([^\s()]*\))*\)", r"\1"),
        (r"\[([^\[\]|]+)\|[^\[\]]+\]", r"\1"),
        (r"\[https?://[^\s\[\]]+ ([^\[\]]+)\]", r"\1"),
        (r"\{\{([^{}|]+)\}\}", r"\1"),
        (r"(\*\*|'''''|'''|''|`)(?=\S)(.{1,200}?)\1", r"\2"),
        # A star or an underscore within a word, as in A* and snake_case, belongs to it.
        (r"(?<![\w*\\])(\*|__?)(?=[^\s*_])([^*_]{1,200})(?<![\s\\])\1(?![\w*])", r"\2"),
        (r"\\([|*_#\[\]<>+.-])", r"\1"),
    )
]
_MARKUP = re.compile(r"[<\[{*'`_\\]")
_ENTITY = re.compile(r"&#?\w{1,10};")


def plain_text(text: str) -> str:
    for pattern, replacement in _REWRITES if _MARKUP.search(text) else ():
        text = pattern.sub(replacement, text)
    return without_entities(text).strip()


def without_entities(text: str) -> str:
    """Only whole ones: `html.unescape` would find one in "R&note"."""
    return _ENTITY.sub(lambda found: html.unescape(found[0]), text)
