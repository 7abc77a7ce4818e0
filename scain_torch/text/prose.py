"""Blanking out what is not prose: links, addresses, handles, paths and code."""

from __future__ import annotations

import re
from collections.abc import Container

_DOMAINS = r"com|org|net|edu|gov|io|dev|app|info|(?:co|ac|gov|org|or|ne)\.[a-z]{2}"
_SUFFIXES = "py|pdf|docx?|xlsx?|pptx?|csv|txt|json|ya?ml|html|png|jpe?g|zip|exe|md|sh|cpp"
# Japanese may follow a link without a space, so other scripts count only after a slash.
_REST = r"[!-;=?-{}~]*(?:(?<=[/=\#])[^\s。、<>|]+)?"
_NOT_PROSE = re.compile(
    rf"""
    ```.*?(?:```|\Z)
    | (?<![\w`])`[^`\n]+`(?![\w`])
    | (?<![\w.+-])(?:
        (?:[A-Za-z][\w+-]*://|www\.){_REST}
        | [\w.+-]+@[\w-]+(?:\.[\w-]+)+
        | @[\wÀ-ɏ]+(?:[.-][\wÀ-ɏ]+)*
        | (?:[\w-]+\.)+(?:{_DOMAINS})\b(?:/{_REST})?
        | (?:[\w-]+\.)+(?:{_SUFFIXES})\b
        | \w+(?:\.\w+)*\(\)
        | \w+(?:\.[a-z_]\w*)+\(
    )
    | (?<!\S)(?:~?/[\w.-]+/|\.\.?/|[A-Z]:\\){_REST}
    """,
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_OPENS_PATH = re.compile(r"/(?<![\w)]/)\S")
_DOTTED = re.compile(r"\.[a-z]{2}")


def prose(text: str, terms: Container[str] = ()) -> str:
    """`text`, with spaces for what is not prose. Lower-case `terms`, like socket.io, stay."""
    if not (
        text.count("`") > 1
        or "@" in text
        or ("/" in text and _OPENS_PATH.search(text))
        or "\\" in text
        or "()" in text
        or _DOTTED.search(text)
    ):
        return text
    return _NOT_PROSE.sub(lambda it: it[0] if it[0].lower() in terms else " " * len(it[0]), text)
