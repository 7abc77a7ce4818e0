import io
import sys

import polars
import pyarrow
import pytest
from pyarrow import parquet

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files.conversations import read_conversations

TURNS = {"speaker": ["other", "self"], "text": ["a", "b"]}
MESSAGES = [{"role": "user", "content": "a"}, {"role": "assistant", "content": "b"}]
DELTA = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}


def saved(columns, **options):
    buffer = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), buffer, compression="zstd", **options)
    return buffer.getvalue()


def by_polars(columns):
    buffer = io.BytesIO()
    polars.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(TURNS, row_group_size=1, data_page_version="2.0"),
        saved(TURNS, **DELTA),
        saved({"messages": [MESSAGES]}),
        by_polars(TURNS),
        by_polars({"messages": [MESSAGES]}),
    ],
    ids=range(5),
)
def test_a_row_is_a_turn_or_a_conversation(read, content):
    [found] = read("c.parquet", content)
    assert (found.id, found.origin) == ("c", "c.parquet[0]")
    assert [(turn.own, turn.text) for turn in found.turns] == [(False, "a"), (True, "b")]


def test_other_columns_do_not_count(said, monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 10_000)
    assert len(said("c.parquet", saved({**TURNS, "audio": [bytes(20_000)] * 2}))) == 2


def with_false_footer(content):
    """The sizes in the footer made small, each in as many bytes as it had."""
    chunk = parquet.read_metadata(io.BytesIO(content)).row_group(0).column(0)
    size = chunk.total_uncompressed_size * 2
    true = bytes([size & 127 | 128, size >> 7 & 127 | 128, size >> 14])
    content = content.replace(true, b"\x82\x80\x00")
    assert parquet.read_metadata(io.BytesIO(content)).row_group(0).total_byte_size == 1
    return content


LONG = ["x" * 1000] * 200


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved({"text": LONG}), "expands to more"),
        (saved({"text": LONG}, **DELTA), "expands to more"),
        (saved({"turns": [LONG]}), "expands to more"),
        (by_polars({"messages": [[{"content": text} for text in LONG]]}), "expands to more"),
        (with_false_footer(saved({"text": LONG}, use_dictionary=False)), "expands to more"),
        (saved({"text": [""] * 6000}), "more than 5,000 cells"),
        (saved(TURNS)[:-9], "cannot be read as Parquet"),
        (saved({"said": ["a"]}), 'no "text" among the columns'),
    ],
    ids=["repeats", "delta", "list", "nested", "false footer", "rows", "cut", "columns"],
)
def test_refusals_come_before_any_turn(save, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 100_000)
    monkeypatch.setattr(limits, "CELLS", 5000)
    with pytest.raises(ScainError, match=f"^c.parquet: .*{cause}"):
        next(read_conversations(save("c.parquet", content)))


def test_the_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ScainError, match=r"^c.parquet: pyarrow .* pip install '.\[parquet\]'"):
        read("c.parquet", b"")
