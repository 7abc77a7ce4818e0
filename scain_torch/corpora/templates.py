"""The words that common inline templates stand for. A dump does not expand them."""

from __future__ import annotations

import re
from collections.abc import Callable

# Footnotes, anchors and editors' remarks: the sentence is whole without them.
_SILENT = re.compile(
    r"(?:sfn|efn|harv|cite|citation|ref|要).*|.*(?: needed|[ -]inline|\?|範囲外)"
    r"|r|rp|cn|fact|dn|when|who|by whom|which|where|clarify|dubious|vague|sic|dead link"
    r"|anchors?|#tag:ref|いつ|誰|誰2|どこ|リンク切れ|出典無効|信頼性要検証"
)
_FIRST_ARGUMENT = re.compile(
    r"lang-[a-z-]+|nowrap|nobr|small|smaller|big|em|strong|sc|smallcaps|abbr|ill|nihongo|ipa"
    r"|interlanguage link(?: multi)?|unicode|visible anchor|math|mvar|var|sup|sub|linktext"
    r"|仮リンク|読み仮名.*|ruby|ルビ|jis2004フォント|要出典範囲|要検証範囲|独自研究範囲"
    r"|en|fr|de|es|it|pt|la|ru|el|zh|ko|ar|nl"
)
_LAST_ARGUMENT = {"lang", "transl", "transliteration", "interlang", "rtl-lang"}
_FIXED = {
    "'": "'", "'s": "'s", "nbsp": " ", "spaces": " ", "thinsp": " ", "=": "=",
    "ndash": "–", "mdash": "—", "snd": " – ", "spaced ndash": " – ",
}  # fmt: skip
_RANGE_WORDS = {"to", "and", "or", "by", "x", "-", "–"}


def template_text(name: str, arguments: Callable[[], list[str]]) -> str | None:
    """What a template shows, or None if that is unknown. `arguments` gives the unnamed ones."""
    name = " ".join(name.replace("_", " ").lower().split())
    if name in _FIXED:
        return _FIXED[name]
    if name.startswith("formatnum:"):
        return name.removeprefix("formatnum:")
    if _FIRST_ARGUMENT.fullmatch(name):
        return next(iter(arguments()), "") or None
    if name in _LAST_ARGUMENT:
        return next(reversed(arguments()), "") or None
    if name in ("convert", "cvt"):
        return _measurement(arguments())
    if name == "as of" and (date := arguments()):
        return f"As of {date[0]}"
    return "" if _SILENT.fullmatch(name) else None


def _measurement(arguments: list[str]) -> str | None:
    if len(arguments) < 2:
        return None
    return " ".join(arguments[: 4 if arguments[1] in _RANGE_WORDS else 2])
