"""Priors and switches, as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real

from scain_torch.errors import EntryError, quoted
from scain_torch.fields import kind_of

_SWITCHES = {
    **dict.fromkeys(("true", "yes", "y", "1", "はい"), True),
    **dict.fromkeys(("false", "no", "n", "0", "いいえ"), False),
}
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([1-9]\d{0,2}([,. '’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[1-9]\d{0,2},\d{3}")


def switch_in(value: object) -> bool | None:
    """True or false, or None if `value` is neither."""
    return _SWITCHES.get(narrow(str(value)).lower().removesuffix(".0"))


def checked_prior(given: object) -> float | None:
    if given is None or (isinstance(given, str) and not given.strip()):
        return None
    if _THOUSANDS_OR_DECIMAL.fullmatch(text := narrow(given)):
        raise EntryError(
            f"has the prior {quoted(given)}, which can be read in two ways; write "
            f"{text.replace(',', '')} or {text.replace(',', '.')}"
        )
    prior = number_in(given)
    if prior is None or math.isnan(prior):
        shown = quoted(given) if isinstance(given, str) else kind_of(given)
        raise EntryError(f"has {shown} for its prior; write a count or a share, like 12 or 0.8")
    if prior <= 0:
        raise EntryError(
            f"has a prior of {prior:g}; it must be above 0, so give a rare sense a small one "
            "(with counts, add 1 to each)"
        )
    if math.isinf(prior):
        raise EntryError("has a prior too large to hold; write a count or a share, like 12 or 0.8")
    return prior


def number_in(value: object) -> float | None:
    """A number, or text as spreadsheets show one: "0.8", "0,8", "80%", "1,234,567"."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            return -math.inf if value < 0 else math.inf
    text = narrow(value)
    digits = text.removesuffix("%").rstrip()
    if not _DECIMAL.fullmatch(digits):
        if not (grouped := _GROUPED.fullmatch(digits)):
            return None
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return float(digits.replace(",", ".")) / (100 if text.endswith("%") else 1)


def narrow(value: object) -> str:
    """Text with ordinary digits, signs and spaces. Anything else is empty."""
    return unicodedata.normalize("NFKC", value).strip() if isinstance(value, str) else ""
