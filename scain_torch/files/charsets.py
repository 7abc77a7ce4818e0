"""Telling an encoding from bytes. Where they leave real doubt, the answer is None.

General detectors always name a winner, and on a few accented words it is often the wrong one.
"""

from __future__ import annotations

import codecs
import re

# UTF-32 LE comes first because its mark begins with that of UTF-16 LE.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or an Office file; unpack it, or save it as CSV or text",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV or text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"PAR1\x15": "Parquet; save it as CSV, or if it holds conversations end its name in .parquet",
    b"%PDF-": "a PDF; save it as plain text",
    b"{\\rtf": "rich text; save it as plain text",
}
# Less the codes for bold and colour, which fill some IRC logs.
_CONTROL = re.compile(rb"[\x01\x04-\x08\x0e\x10-\x19\x1c\x1e]")
_ALPHABETIC_OR_KANA = re.compile("[\t\n\r -\u06ff\u3000-\u30ff\uff01-\uff5e]")
_KANA_PAIR = re.compile("[ぁ-んァ-ヶー]{2}")
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÿ]{3}"  # whole words of another script
    r"|[^\x00-\x7f\xa0‘’“”«»–—…]{4}"
    r"|[A-Za-zÀ-ÿ][¡-¬¯-³µ¶¸-¿ƒ†‡ˆ‰˜×÷][A-Za-zÀ-ÿ]"  # Polish and Romanian letters
    r"|[À-ÿ][¢-ª¬¯-³µ-º¼-¾]|[¢-ª¬¯-³¶-º¼-¾][À-ÿ]"  # half of a two-byte character
    r"|[‚ƒ†‡ˆ‰‹˜]|[ŠŒŽ](?![A-Za-z]{2})"  # the first byte of a kana or a kanji
    r"|[ýþðÝÞÐ]"  # Turkish and Czech letters, far more often than Icelandic ones
)
# No Western language has both of a pair, but misread Czech and Hungarian do.
_FOREIGN_PAIRS = ("øì", "ìí", "õö", "õû")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares."""
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)


def evident_encoding(head: bytes) -> str | None:
    """UTF-16 without a mark, or ISO-2022-JP: both can pass for valid UTF-8."""
    if b"\x1b$B" in head and head.isascii():
        return "iso2022_jp"
    if b"\0" not in head:
        return None
    sample = head[:4096]
    shares = {
        name: len(_ALPHABETIC_OR_KANA.findall(sample.decode(name, "replace"))) / (len(sample) / 2)
        for name in ("utf-16-le", "utf-16-be")
    }
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] > 0.3 else None


def binary_kind(head: bytes) -> str | None:
    """What a file is and what to do about it, if it is not text."""
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    sample = head[:4096]
    if len(_CONTROL.findall(sample)) > 2 + len(sample) / 50 or sample.count(0) > len(sample) / 2:
        return "binary, not text; if it is text, name its encoding, as in encoding=utf-16-le"
    return None


def is_utf8_text(raw: bytes) -> bool:
    """Valid UTF-8 that is more than ASCII."""
    return 0 < len(_decoded(raw, "utf-8")) < len(raw)


def likely_codec(sample: bytes) -> str | None:
    """utf-8, cp932 or cp1252, for lines that are not ASCII, if they read as text in it."""
    if is_utf8_text(sample):
        return "utf-8"
    japanese = _decoded(sample, "cp932")
    has_kana = _KANA_PAIR.search(japanese)
    # UTF-8 that happens to be valid cp932 is full of half-width kana there.
    if has_kana and not _HALF_WIDTH_KANA.search(japanese):
        return "cp932"
    if _is_mostly_utf8(sample):
        return "utf-8"
    if has_kana:
        return "cp932"
    if _is_western(_decoded(sample, "cp1252")):
        return "cp1252"
    wide = [character for character in japanese if not character.isascii()]
    # Lead bytes up to 0x98 are punctuation, kana and the everyday kanji.
    if len(wide) > 1 and all(character.encode("cp932", "replace") < b"\x99" for character in wide):
        return "cp932"
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """Whether well-formed multi-byte characters are too many to be chance."""
    text = sample.decode("utf-8", "ignore")
    return _count_non_ascii(text) >= len(sample) - len(text.encode())


def _is_western(text: str) -> bool:
    """A few foreign names do not count against a long text."""
    oddities = len(_NOT_WESTERN.findall(text))
    oddities += max(min(map(text.count, pair)) for pair in _FOREIGN_PAIRS)
    return oddities * 25 < _count_non_ascii(text)


def _count_non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def _decoded(sample: bytes, encoding: str) -> str:
    try:
        return sample.decode(encoding)
    except UnicodeDecodeError:
        return ""
