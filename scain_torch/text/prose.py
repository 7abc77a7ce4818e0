"""Blanking out what is not prose: links, addresses, handles, paths, emoji's names and code."""

from __future__ import annotations

import re
from collections.abc import Container

BLANKED_AMPERSAND = "&    "
"""What is left of `&amp;`."""

_DOMAINS = r"com|org|net|edu|gov|io|dev|app|info|(?:co|ac|gov|org|or|ne)\.[a-z]{2}"
_SUFFIXES = (
    "py|pdf|docx?|xlsx?|pptx?|csv|txt|json|ya?ml|html|png|jpe?g|zip|exe|md|sh|cpp|hpp|rs|rb|[jt]sx?"
    "|java|kt|cs|php|css|toml|ini|cfg|conf|log|xml|sql|gz|tar|svg|gif|ipynb|dll|deb|lock|env"
)
# Japanese may follow a link without a space, so other scripts count only after a slash.
_REST = r"[!-;=?-{}~]*(?:(?<=[/=\#])[^\s。、<>|]+)?"
_NOT_PROSE = re.compile(
    rf"""
    ```.*?(?:```|\Z)
    | (?<![\w`])`[^`\n]++`(?![\w`])
    | &(?:amp|lt|gt|quot|nbsp|\#\d\d\d?);
    | (?<![\w:])(?::(?=[\w+-]*?[a-z])[a-z\d_+-]{{1,40}}+:){{1,20}}(?!\w) | <a?:\w++:\d++>
    | (?<![\w.+-])(?:
        (?:[A-Za-z][\w+-]*+://|www\.){_REST}
        | [\w.+-]++@[\w-]++(?:\.[\w-]+)+
        | @[\wÀ-ɏ]+(?:[.-][\wÀ-ɏ]+)*
        | (?:[\w-]++\.){{1,20}}(?:{_DOMAINS})\b(?:/{_REST})?
        | (?:[\w.-]++[/\\]){{1,20}}(?:[\w-]*+(?:\.[\w-]++)*?\.[a-z]\w{{0,4}}\b|(?<=[a-z]/)(?=\s|$))
        | (?:[\w-]++\.){{1,20}}(?:{_SUFFIXES})\b
        | \w++(?:\.\w++)*+\(\)
        | \w++(?:\.[a-z_]\w*+)++\(
        | \w++(?:::\w++)++
        | _*+[^\W_]++(?:_++[^\W_]++)++
        | \$[A-Z]{{2}}\w*+
    )
    | (?<!\S)(?:~?/[\w.-]++/|\.\.?/|[A-Z]:\\){_REST} | (?<!\S)--[a-z][\w-]*+
    """,
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_MAY_BE_CODE = re.compile(
    r"[@\\`_$]|\.[a-z]|\(\)|--[a-z]|&[a-z#]|:[\w:+]|(?<![\w)])/\S|[a-z]/(?!\w)"
)


def prose(text: str, terms: Container[str] = ()) -> str:
    """`text`, with spaces for what is not prose. Lower-case `terms`, like socket.io, stay."""
    if not _MAY_BE_CODE.search(text):
        return text

    def blanked(found: re.Match[str]) -> str:
        lowered = found[0].lower()
        if lowered in terms or lowered.strip("_").replace("_", " ") in terms:
            return found[0]
        return BLANKED_AMPERSAND if lowered == "&amp;" else " " * len(found[0])

    return _NOT_PROSE.sub(blanked, text)
