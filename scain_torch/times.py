"""Times as ISO 8601 text, from the ways in which programs write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time

_NUMBER = re.compile(r"\d{9,19}(?:\.\d+)?")
_LATEST_SECONDS = 1e11
_LONGEST = 120
_MARKS = re.compile("[\u200e\u200f\u202a-\u202e\u2066-\u2069\u061c]")
_DATE = re.compile(r"(?<![\d:])(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})(?![\d:])")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = re.compile(rf"\b({'|'.join(_MONTHS)})[a-z]*")
_CLOCK = re.compile(r"(\d\d?)(?:[:.]| h )(\d\d)(?:[:.](\d\d))?")
_MORNING = re.compile(r"(?<![a-z])a\.?\s?m\b|morning|vorm|午前|上午|凌晨|오전|ص")
_LATER = re.compile(r"(?<![a-z])p\.?\s?m\b|afternoon|evening|nachm|abends|午後|下午|晚上|오후|م")


def iso_time(value: object) -> str | None:
    """From ISO 8601 text, a date or a time, or seconds since 1970 or their thousandths."""
    if isinstance(value, date | time):
        return value.isoformat() if value == value else None
    if type(value) not in (str, int, float) or len(text := str(value).strip()) > _LONGEST:
        return None
    if _NUMBER.fullmatch(text):
        seconds = float(text)
        while seconds > _LATEST_SECONDS:
            seconds /= 1000
        return datetime.fromtimestamp(int(seconds), UTC).isoformat()
    if seconds_of(text) is None or not ("-" in text or ":" in text):
        return None
    return f"{text[:10]}T{text[11:]}" if text[10:11] == " " else text


def seconds_of(iso: str | None) -> float | None:
    """Since 1970, or for a time with no date since midnight. One with no zone counts as UTC."""
    if not iso:
        return None
    with suppress(ValueError, OverflowError):
        whole = datetime.fromisoformat(iso)
        return whole.replace(tzinfo=whole.tzinfo or UTC).timestamp()
    with suppress(ValueError):
        clock = time.fromisoformat(iso)
        return 3600 * clock.hour + 60 * clock.minute + clock.second if ":" in iso else None
    return None


def elapsed_time(offset: object) -> str | None:
    """A place in a recording, as seconds or as "1:02", written as a time of day."""
    with suppress(ValueError, OverflowError):
        parts = [float(part) for part in str(offset).replace(",", ".").split(":")]
        minutes, seconds = divmod(int(sum(n * 60**at for at, n in enumerate(parts[::-1]))), 60)
        return time(*divmod(minutes, 60), seconds).isoformat()
    return None


class Stamps:
    """Reads the times of one file, whose `sample` says whether 3/4 is in March or in April."""

    def __init__(self, sample: Iterable[object] = ()) -> None:
        stamps = [_MARKS.sub("", each[:_LONGEST]).lower() for each in sample if type(each) is str]
        dates = [found for found in map(_DATE.search, stamps) if found and len(found[1]) < 3]
        if any(int(found[1]) > 12 for found in dates):
            self._month_first = False
        else:
            american = any(re.search(r"\d/\d.*\d\s?[ap]m\b", each) for each in stamps)
            self._month_first = american or any(int(found[2]) > 12 for found in dates)

    def read(self, written: object) -> str | None:
        if (iso := iso_time(written)) or not isinstance(written, str):
            return iso
        stamp, day = _MARKS.sub("", written[:_LONGEST]).lower(), None
        if found := _DATE.search(stamp):
            stamp, day = stamp.replace(found[0], " "), self._numbered_day(*found.groups())
        clock = _CLOCK.search(stamp)
        day = day or _named_day(stamp.replace(clock[0], " ") if clock else stamp)
        if not (clock and (hour := _hour(clock, stamp))):
            return day.isoformat() if day else None
        zone = "+00:00" if day and stamp.endswith(("utc", "gmt")) else ""
        return (datetime.combine(day, hour) if day else hour).isoformat() + zone

    def _numbered_day(self, *parts: str) -> date | None:
        first, second, third = map(int, parts)
        year = third + 2000 * (third < 100)
        orders = [(year, second, first), (year, first, second)][:: -1 if self._month_first else 1]
        for order in [(first, second, third)] if len(parts[0]) > 2 else orders:
            with suppress(ValueError):
                return date(*order)
        return None


def _named_day(stamp: str) -> date | None:
    month, year = _MONTH.search(stamp), re.search(r"\b\d{4}\b", stamp)
    if month and year and (day := re.search(r"\b\d\d?(?!\d)", stamp)):
        with suppress(ValueError):
            return date(int(year[0]), 1 + _MONTHS.index(month[1]), int(day[0]))
    return None


def _hour(clock: re.Match[str], stamp: str) -> time | None:
    hour, minute, second = (int(part or 0) for part in clock.groups())
    if hour <= 12 and (_LATER.search(stamp) or _MORNING.search(stamp)):
        hour = hour % 12 + 12 * bool(_LATER.search(stamp))
    return time(hour, minute, second) if hour < 24 and minute < 60 > second else None
