import codecs
import gzip
import io
import itertools
import re
import sys

import pytest

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files import decoding
from scain_torch.files.decoding import read_json, read_lines

WESTERN = ["It’s a crane.", "", "“Près du café” – 5 €"]
JAPANESE = ["鶴を見ました。", "", "表はソファの上①"]


def texts(source, encoding=None):
    return [text for _, text in read_lines(source, encoding, warn=lambda message: None)]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("lines", "mark", "encoding"),
    [
        (WESTERN, b"", "utf-8"),
        (WESTERN, codecs.BOM_UTF8, "utf-8"),
        (WESTERN, codecs.BOM_UTF16_LE, "utf-16-le"),
        (WESTERN, codecs.BOM_UTF16_BE, "utf-16-be"),
        (WESTERN, codecs.BOM_UTF32_LE, "utf-32-le"),
        (WESTERN, b"", "utf-16-le"),
        (WESTERN, b"", "cp1252"),
        (JAPANESE, b"", "utf-16-le"),
        (JAPANESE, b"", "utf-16-be"),
        (JAPANESE, b"", "cp932"),
        (["動物,機械"], b"", "cp932"),
        (["ふむふむ"], b"", "cp932"),
        (["鶴です"], b"", "iso2022_jp"),
        (["It’s", "I’m"], b"", "cp1252"),
    ],
)
def test_saved_forms_give_the_same_lines(save, lines, mark, encoding, end):
    assert texts(save("f", mark + (end.join(lines) + end).encode(encoding))) == lines


def test_only_line_ends_end_lines(save):
    assert texts(save("f", "a\u2028b\x0cc\x85d\0\ne")) == ["a\u2028b\x0cc\x85d\0", "e"]


def test_a_guessed_code_page_is_announced_however_late_it_shows(save, warnings, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", 16)
    lines = list(read_lines(save("f", b"plain\n" * 20 + b"caf\xe9\n"), warn=warnings.append))
    assert lines[-1] == (21, "café")
    assert warnings == ["f:21: not UTF-8, so read as cp1252; if that is wrong, pass encoding=NAME"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Я видел журавля", "cp1251"),
        ("我看见一只鹤", "gbk"),
        ("두루미를 보았다", "cp949"),
        ("鶴を見ました", "euc_jp"),
        ("Widziałem żurawia", "cp1250"),
        ("Bir turna gördüm, ışık", "cp1254"),
    ],
)
def test_other_code_pages_need_the_option(save, text, encoding):
    path = save("f", f"plain\n{text}\n".encode(encoding))
    with pytest.raises(ScainError, match=r"^f:2: .*encoding="):
        texts(path)
    assert texts(path, encoding) == ["plain", text]


def test_the_option_yields_to_a_mark_and_to_evident_utf8(save):
    assert texts(save("f", "café".encode("utf-16")), "cp1251") == ["café"]
    assert texts(save("f", "café"), "cp1251") == ["café"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("café crème\n".encode() + b"na\xefve\n", 'f:2: the bytes after "na" are not valid utf-8'),
        ("a\nb".encode("utf-16") + b"\x00", "f:2: the bytes after"),
        (b"caf\xe9\n" * 60 + "a naïve one\n".encode(), "f:61: UTF-8 in a cp1252 file"),
        (gzip.compress(b"text", mtime=0), "f: this file is compressed with gzip"),
        (b"PK\x03\x04rest", "f: this file is a zip archive"),
        (bytes(range(256)) * 4, "f: this file is binary"),
        (bytes(100), "f: this file is binary"),
    ],
    ids=["stray byte", "half a unit", "two encodings", "gzip", "zip", "every byte", "zeros"],
)
def test_undecodable_files(save, content, message):
    with pytest.raises(ScainError, match=f"^{re.escape(message)}"):
        texts(save("f", content))


def test_unreadable_paths(save, monkeypatch):
    save("folder/f", "text")
    for path, cause in [("no\x1bne", r"no\\x1bne: no such file"), ("folder", "is a folder")]:
        with pytest.raises(ScainError, match=cause):
            texts(path)
    for encoding in ("klingon", "base64"):
        with pytest.raises(ScainError, match=f'encoding "{encoding}" is unknown'):
            texts("folder/f", encoding)

    def denied(*args, **kwargs):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(decoding, "open", denied, raising=False)
    with pytest.raises(ScainError, match=r"^folder/f: cannot read: Permission denied$"):
        texts("folder/f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_input_may_arrive_a_byte_at_a_time(pipe, encoding):
    pipe(bytes([byte]) for byte in "鶴é\r\n\r\nb\rc".encode(encoding))
    assert texts("-") == ["鶴é", "", "b", "c"]


def test_standard_input_that_is_already_text(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("é\nb"))
    assert texts("-") == ["é", "b"]


def test_an_endless_line_is_refused_at_the_limit(pipe, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 1000)
    source = pipe(itertools.chain([b"ok\n"], itertools.repeat(b"x" * 100, 10_000)))
    with pytest.raises(ScainError, match=r"^<stdin>:2: the line is longer than 1,000 bytes"):
        texts("-")
    assert source.reads == 12


def test_read_json(save):
    assert read_json(save("f", '```json\n{"é": [1]}\n```\n'.encode("utf-16"))) == {"é": [1]}
    assert read_json(save("f", "[" * 32 + "]" * 32))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": {"b": 1},\n "b": 2,\n "\\u0061": 3}', 'f:3: duplicate key "a", first on line 1'),
        ("[" * 33 + "]" * 33, "f:1: nested more than 32"),
        ("[\n" * 100_000, "f:34: nested more than 32"),
        ('\n\n{"a": 1,\n}', "a comma follows the last item"),
        ('{"a":\n "b', "f:2: not valid JSON at column 2: it stops before its end"),
        ("{'a': 1}", "is not a JSON quote"),
        ("// note\n{}", "JSON has no comments"),
        ("{}\n{}", "f:2: not valid JSON"),
        ("1" * 5000, "too many digits"),
        (" \n", "f: the file is empty"),
    ],
    ids=range(10),
)
def test_read_json_refuses(save, content, message):
    with pytest.raises(ScainError, match=re.escape(message)):
        read_json(save("f", content))


def test_a_document_over_the_limit(save, pipe, monkeypatch):
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 100)
    pipe([b"[1,\n"] * 1000)
    for source in (save("f", "[" + "1," * 100 + "1]"), "-"):
        with pytest.raises(ScainError, match="larger than the 100 bytes"):
            read_json(source)
