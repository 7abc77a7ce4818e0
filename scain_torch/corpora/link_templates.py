"""Templates that stand for a link to an article: annotated links and the names of ships."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

_ANNOTATED = {"annotated link", "anli", "anl"}
_SHIP_CLASS = re.compile("sclass2?-?")
_PREFIX = re.compile(
    r"us(?:s|ns|at|av|cgc|rc)|hm(?:s|t|y|[abc]s|nzs|is|sas|pngs)|h(?:dms|nlms|noms|swms|tms|sc)"
    r"|rms|rfa|sm[su]|ccgs|gts|tss|ins|kri|brp|bap|orp|nrp|nms|roks|rss|sas|tcg|jds|icgv"
)
# In small letters, these are the templates of languages and units.
_SHORT_PREFIXES = {"SS", "MV", "MS", "MY", "PS", "RV", "SV", "SY", "JS", "LÉ"}
_MIXED_CAPITALS = {"hnoms": "HNoMS", "hswms": "HSwMS", "smu": "SM"}


class Link(NamedTuple):
    title: str
    text: str


def template_link(name: str, arguments: Callable[[], list[str]]) -> Link | None:
    """The link that a template makes, if it is known to. `arguments` gives the unnamed ones."""
    name = " ".join(name.replace("_", " ").split())
    lowered = name.lower()
    if lowered in _ANNOTATED:
        title, text, *_ = *arguments(), "", ""
        return Link(title, text or title) if title else None
    if _SHIP_CLASS.fullmatch(lowered):
        ship, kind, _, _, qualifier, *_ = *arguments(), "", "", "", "", ""
        text = f"{ship}-class {kind}"
        return Link(_qualified(text, qualifier), text) if ship and kind else None
    if lowered == "ship":
        return _ship(*[*arguments(), "", "", "", ""][:4])
    if _PREFIX.fullmatch(lowered) or name in _SHORT_PREFIXES:
        return _ship(_MIXED_CAPITALS.get(lowered, name.upper()), *[*arguments(), "", "", ""][:3])
    return None


def _ship(prefix: str, ship: str, number: str, style: str) -> Link | None:
    """`style` is the template's code for which of the three parts are shown."""
    named = f"{prefix} {ship}".strip()
    title = _qualified(named, number)
    shown = {"2": ship, "3": _qualified(ship, number), "6": named}
    return Link(title, shown.get(style, title)) if ship else None


def _qualified(name: str, qualifier: str) -> str:
    return f"{name} ({qualifier})" if qualifier else name
