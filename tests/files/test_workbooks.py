import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.files.workbooks import sheets


def workbook(**rows_by_sheet):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in rows_by_sheet.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def edited(content, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_cells_are_text(save):
    rows = [[], [" 007 ", None, 3, 0.1, True, datetime.date(2024, 3, 4), ""]]
    found = {title: list(rows) for title, rows in sheets(Path(save("b.xlsx", workbook(a=rows))))}
    assert found["a"] == [(2, ["007", "", "3", "0.1", "TRUE", "2024-03-04"])]


def test_each_sheet_with_a_header_is_read(read, warnings):
    table = [["Text"], [], ["Speaker", "Text"], ["other", "a\nb"], ["self", 42]]
    found = read("b.xlsx", workbook(one=table, notes=[["to do"]], two=table))
    assert [(c.id, c.origin) for c in found] == [
        ("b/one", "b.xlsx[one]:4"),
        ("b/two", "b.xlsx[two]:4"),
    ]
    assert [(turn.own, turn.text) for turn in found[0].turns] == [(False, "a\nb"), (True, "42")]
    assert [warning.partition(",")[0] for warning in warnings] == ["b.xlsx[notes]:1: left out"]


def test_the_advice_on_a_missing_header_works(said):
    with pytest.raises(ScainError, match="add a row with the cells speaker and text"):
        said("b.xlsx", workbook(a=[["self", "hi"]]))
    assert said("b.xlsx", workbook(a=[["speaker", "text"], ["self", "hi"]])) == [(True, "hi")]


SMALL = workbook(a=[["text"]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edited(SMALL, b"<sheetData>", b"<sheetData>" + b" " * 200_000), "expands to more"),
        (workbook(a=[["x" * 10_000]] * 20), "expands to more"),
        (edited(SMALL, b'r="A1"', b'r="XFD1"'), "more than 5,000 cells"),
        (edited(SMALL, b'<row r="1"', b'<row r="999999999"'), "more than 5,000 cells"),
        (edited(SMALL, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "entities"),
        (edited(SMALL, b"</row>", b""), "cannot be read as a workbook"),
        (b"speaker,text\n", "is no .xlsx workbook"),
    ],
    ids=["padding", "repeats", "far column", "far row", "entity", "damage", "text"],
)
def test_refusals(save, monkeypatch, content, cause):
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 100_000)
    monkeypatch.setattr(limits, "CELLS", 5000)
    with pytest.raises(ScainError, match=f"^b.xlsx: .*{cause}"):
        next(sheets(Path(save("b.xlsx", content))))
