"""From the markup in which programs store a message to what their users saw."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from html.parser import HTMLParser
from typing import Any

People = Mapping[str, Sequence[str]]

_CITATION = re.compile("\ue200[^\ue200\ue201]*\ue201|【[^【】†]*†[^【】]*】")
_SLACK_MARKUP = re.compile(r"<([@#!]?)([^<>|]*)(?:\|@?([^<>]*))?>")
_SLACK_INLINE = ("rich_text_section", "rich_text_quote", "rich_text_preformatted")
_SLACK_CONTROLS = ("actions", "button", "image", "input", "divider")
_QUOTED_REPLY = re.compile(r"\A> (?:\* )?<@[^\n]*(?:\n>[^\n]*)*\n\n")
_MESSENGER_NOTICE = re.compile(
    r"(?:(?!I ).{1,80} sent (?:an attachment|a (?:photo|video|link|sticker|GIF|voice message))\."
    r"|(?:.{1,80} r|R)eacted \S{1,12} to your message|(?:.{1,80} l|L)iked a message"
    r"|.{1,80} unsent a message\.?"
    r"|(?!I )[^,.?!]{1,60} (?:named the group .{1,80}|changed the group photo|left the group)\.)\s*"
)
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_UNCLOSED = re.compile(r"<(?![^<>]*+>)")
_CARD_TEXTS = ("text", "title", "subtitle", "value", "originalMessageContent")
_BREAKS = frozenset("p div br li tr td th h1 h2 h3 h4 h5 h6 blockquote hr".split())  # noqa: SIM905
_CODE = {"code": "`", "pre": " ``` ", "codeblock": " ``` "}


def slack(text: str, people: People) -> str:
    def shown(markup: re.Match[str]) -> str:
        sign, target, label = markup.groups()
        if sign == "@" and people.get(target):
            # As one handle, so that no part of a name is taken for a word.
            return "@" + ".".join(people[target][0].split())
        return str(sign.replace("!", "@") + (label or target))

    text = _SLACK_MARKUP.sub(shown, text)
    return text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def slack_blocks(blocks: Any, text: Any) -> list[str]:
    """In Slack's own markup. A person's `text` repeats their rich text, but a bot's may not."""
    listed = [each for each in blocks if isinstance(each, dict)] if type(blocks) is list else []
    return [*_block_lines([each for each in listed if not text or each.get("type") != "rich_text"])]


def _block_lines(part: Any) -> Iterator[str]:
    if isinstance(part, list):
        for each in part:
            yield from _block_lines(each)
    elif isinstance(part, dict) and part.get("type") in _SLACK_INLINE:
        line = "".join(map(_inline, part.get("elements") or ()))
        yield f"```{line}```" if part["type"] == "rich_text_preformatted" else line
    elif isinstance(part, dict) and part.get("type") not in _SLACK_CONTROLS:
        if isinstance(part.get("text"), str):
            yield part["text"]
        yield from _block_lines([part.get(key) for key in ("text", "fields", "elements", "rows")])


def _inline(element: dict[str, Any]) -> str:
    if element.get("type") == "user":
        return f"<@{element.get('user_id')}>"
    text = str(element.get("text") or element.get("url") or "")
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return f"`{text}`" if (element.get("style") or {}).get("code") else text


def card_texts(content: Any) -> list[str]:
    """Of a card or a forwarded message in Teams, which is JSON within a text."""
    try:
        return [*_card_lines(json.loads(content))]
    except (TypeError, ValueError, RecursionError):
        return []


def _card_lines(part: Any) -> Iterator[str]:
    if isinstance(part, list):
        for each in part:
            yield from _card_lines(each)
    elif isinstance(part, dict):
        for key, value in part.items():
            if isinstance(value, str) and key in _CARD_TEXTS:
                yield value
            elif key not in ("actions", "buttons", "selectAction"):
                yield from _card_lines(value)


def without_citations(text: str, _: People) -> str:
    return _CITATION.sub("", text)


def without_quoted_reply(text: str, _: People) -> str:
    return _QUOTED_REPLY.sub("", text)


def messenger(text: str, _: People) -> str:
    """Meta writes each byte of UTF-8 as if it were a letter."""
    with suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    return "" if _MESSENGER_NOTICE.fullmatch(text) else text


def html_text(markup: str) -> str:
    """On one line, with code in backticks, and without the message that a reply quotes."""
    parser = _Text()
    # The parser looks to the very end for each tag that is not closed.
    parser.feed(_UNCLOSED.sub("&lt;", _COMMENT.sub("", markup)))
    parser.close()
    return " ".join("".join(parser.parts).split())


class _Text(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._hidden_by: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        is_quote = (dict(attrs).get("itemtype") or "").endswith("/Reply")
        if not self._hidden_by and (is_quote or tag in ("style", "script")):
            self._hidden_by = tag
        self._mark(tag)
        self.handle_data(dict(attrs).get("alt") or "" if tag == "emoji" else "")

    def handle_endtag(self, tag: str) -> None:
        self._mark(tag)
        self._hidden_by = None if tag == self._hidden_by else self._hidden_by

    def handle_data(self, data: str) -> None:
        if not self._hidden_by:
            self.parts.append(data)

    def _mark(self, tag: str) -> None:
        self.handle_data(_CODE.get(tag, " " * (tag in _BREAKS)))
