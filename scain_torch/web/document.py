"""The page as one document. The server and `format=html` both write it."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_STATIC = Path(__file__).with_name("static")
_VIEWER = ("strings.js", "elements.js", "charts.js", "view.js", "corrections.js")


def served_page() -> str:
    return "".join(_document(("sliders.js", "live.js"), "'self'", ()))


def saved_page(views: Iterable[dict[str, Any]]) -> Iterator[str]:
    """A file that shows these conversations with no server, piece by piece."""
    return _document(("saved.js",), "'none'", views)


def _document(
    scripts: tuple[str, ...], connect: str, views: Iterable[dict[str, Any]]
) -> Iterator[str]:
    style = _read("page.css")
    script = "\n".join(['"use strict";', *map(_read, _VIEWER + scripts)])
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        f"connect-src {connect}; img-src data:; base-uri 'none'; form-action 'none'; "
        "require-trusted-types-for 'script'"
    )
    head = f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n<style>{style}</style>'
    before, after = _read("page.html").replace("<!-- head -->", head).split("<!-- scripts -->")
    yield _ascii(before)
    for view in views:
        # With no "<" in it, no text can end the element or open a comment.
        data = json.dumps(view, separators=(",", ":")).replace("<", "\\u003c")
        yield f'<script type="application/json" class="conversation">{data}</script>\n'
    yield f"<script>{script}</script>{after}"


def _read(name: str) -> str:
    """Scripts come as ASCII, so that their digest holds whatever standard output's encoding."""
    text = (_STATIC / name).read_text("utf-8")
    if not name.endswith(".js"):
        return text
    return "".join(each if each.isascii() else json.dumps(each)[1:-1] for each in text)


def _ascii(markup: str) -> str:
    return markup.encode("ascii", "xmlcharrefreplace").decode()


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
