import bz2
import gzip
import random

import pytest

from scain_torch import limits
from scain_torch.corpora.dump import Dump
from scain_torch.errors import ScainError

PAGES = {"Heron": "A <b>bird</b> & more.", "Talk:Heron": "Chat.", "Egret": "#REDIRECT [[Heron]]"}


def read(tmp_path, content):
    (tmp_path / "dump").write_bytes(content)
    dump = Dump(tmp_path / "dump")
    return dump, list(dump.pages())


def multistream(content):
    return b"".join(map(bz2.compress, content.splitlines(keepends=True)))


def undated_gzip(content):
    return gzip.compress(content, mtime=0)


@pytest.mark.parametrize("pack", [bytes, bz2.compress, multistream, undated_gzip])
def test_every_packing_gives_the_main_namespace(tmp_path, dump_xml, pack):
    dump, pages = read(tmp_path, pack(dump_xml(PAGES, "ja")))
    assert [(page.title, page.redirect) for page in pages] == [("Heron", None), ("Egret", "Heron")]
    assert pages[0].text == PAGES["Heron"]
    assert (dump.site.language, dump.cut_short, dump.fraction_read) == ("ja", False, 1.0)


def test_xml_cut_at_any_byte_keeps_exactly_its_whole_pages(tmp_path, dump_xml):
    content = dump_xml({"鶴": "鳥 & 機械", "鷺": "鳥"})
    for end in range(content.index(b"<siteinfo>"), len(content) - 1):
        dump, pages = read(tmp_path, content[:end])
        assert dump.cut_short
        assert len(pages) == content[:end].count(b"</page>")


def test_cut_bz2_keeps_its_whole_blocks(tmp_path, dump_xml):
    rng = random.Random(0)
    packed = bz2.compress(dump_xml({f"P{n}": rng.randbytes(500).hex() for n in range(250)}), 1)
    dump, pages = read(tmp_path, packed[: len(packed) // 2])
    assert dump.cut_short
    assert 85 < len(pages) < 125


def test_the_last_revision_counts(tmp_path, dump_xml):
    old = b"<revision><text>Old.</text></revision><revision>"
    _, pages = read(tmp_path, dump_xml({"Heron": "New."}).replace(b"<revision>", old))
    assert [page.text for page in pages] == ["New."]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'<!DOCTYPE m [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><mediawiki>&b;', ":1: has a DOCTYPE"),
        (b"<html><body/></html>", 'the root is "html"'),
        (b'{"crane": {}}', ":1: not a MediaWiki dump"),
        (b"", "ends before any MediaWiki XML"),
        (b"<mediawiki>\n<page></title></mediawiki>", ":2: broken XML"),
        (b"<mediawiki>" + b"<a>" * 100, "nested"),
        (b'<?xml version="1.0" encoding="shift_jis"?><mediawiki/>', "encoding"),
        (b"BZh9" + b"junk" * 50, "damaged"),
    ],
)
def test_bad_files_are_named(tmp_path, content, message):
    with pytest.raises(ScainError, match=message) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "dump"))


def test_size_is_limited_by_page_not_by_dump(tmp_path, dump_xml, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 200_000)
    assert len(read(tmp_path, dump_xml({f"P{n}": "a" * 50_000 for n in range(9)}))[1]) == 9
    with pytest.raises(ScainError, match="a page is over"):
        read(tmp_path, bz2.compress(dump_xml({"P": "a" * 450_000})))
