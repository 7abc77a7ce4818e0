"""The part of a turn that is shown with a mention."""

from __future__ import annotations

from scain_torch.vectors.language import Span

_REACH = 120


def excerpt(text: str, span: Span, reach: int = _REACH) -> str:
    """On one line, cut between words, with an ellipsis where something is left out."""
    start, stop = span
    if len(text) <= 2 * reach:
        return " ".join(text.split())
    before, after = text[max(start - reach, 0) : start], text[stop : stop + reach]
    if start > reach:
        before = "…" + before[before.find(" ") + 1 :]
    if stop + reach < len(text):
        after = (after.rpartition(" ")[0] or after) + "…"
    return " ".join((before + text[start:stop] + after).split())
