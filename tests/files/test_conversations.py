import os
import subprocess
import sys
from pathlib import Path

import pytest

from scain_torch.errors import ScainError
from scain_torch.files.conversations import ReadOptions, is_live, read_conversations

RECORD = '{"id": "a", "turns": [{"speaker": "other", "text": "hi"}]}\n'


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("c.txt", "other: hi\n" * 2500),
        ("c.csv", "speaker,text\n" + "other,hi\n" * 2500),
        ("c.jsonl", '{"role": "user", "content": "hi"}\n' * 2500),
    ],
    ids=["transcript", "table", "messages"],
)
def test_a_long_conversation_comes_in_pieces(read, name, content):
    pieces = [(piece.id, len(piece.turns), piece.finished) for piece in read(name, content)]
    assert pieces == [("c", 1000, False), ("c", 1000, False), ("c", 500, True)]


def test_the_first_piece_does_not_wait_for_the_end_of_a_file(save, monkeypatch):
    chunks = iter([b"other: hi\n" * 100] * 1000)
    monkeypatch.setattr("scain_torch.files.conversations.read_chunks", lambda source: chunks)
    next(read_conversations(save("c.txt", "")))
    assert len(list(chunks)) > 980


def test_turns_above_a_bad_row_are_kept(save):
    conversations = read_conversations(save("c.csv", "speaker,text\nother,hi\nother,a,b\n"))
    kept = next(conversations)
    assert ([turn.text for turn in kept.turns], kept.finished) == (["hi"], True)
    with pytest.raises(ScainError, match=r"^c.csv:3:"):
        next(conversations)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ([], b"hi\n"),
        ([], b"Anna: hi\r"),
        ([], b'{"role": "user", "content": "hi"}\n'),
        ([], b'{"turns": ["hi"]}\n'),
        ([b"speaker,text\n"], b'other,"hi"\r\n'),
    ],
)
def test_standard_input_is_answered_line_by_line(pipe, warnings, header, line):
    source = pipe([*header, line, line, line])
    pieces = read_conversations("-", warn=warnings.append)
    for count in (1, 2, 3):
        assert [turn.text for turn in next(pieces).turns] == ["hi"]
        assert source.reads == len(header) + count


def test_typed_lines(pipe):
    pipe([b"a\nself: b\nc\nself:\nd\nother: e\nself: f\ng\n"])
    *pieces, last = read_conversations("-")
    assert "".join(p.turns[0].text for p in pieces if p.turns[0].own) == "bdfg"
    assert [(p.id, p.finished) for p in pieces] == [("stdin", False)] * 7
    assert (last.id, last.turns, last.finished) == ("stdin", [], True)


def test_empty_input(read, pipe):
    pipe([])
    assert list(read_conversations("-")) == []
    with pytest.raises(ScainError, match=r"^c.jsonl: holds no conversation"):
        read("c.jsonl", "\n \n")


def test_a_folder(save, warnings):
    for name in ("b.txt", "sub/b.txt", ".hidden.txt", ".git/x.txt", "README.txt", "~$b.csv"):
        save(f"d/{name}", "hi")
    save("d/b.csv", "text\nhi")
    save("d/z.jsonl", RECORD)
    save("d/empty.txt", "")
    save("d/photo.png", b"\x89PNG")
    inventory = Path(save("d/senses.json", '{"crane": {"bird": "tall"}}')).resolve()
    found = read_conversations("d", warn=warnings.append, exclude=[inventory])
    assert [conversation.id for conversation in found] == ["b", "b.txt", "sub/b", "a"]
    assert [Path(warning.split(":")[0]).name for warning in warnings] == ["photo.png", "empty.txt"]


def test_ids_are_unique_across_a_folder(save):
    save("d/1.jsonl", RECORD)
    save("d/2.jsonl", "\n" + RECORD)
    with pytest.raises(ScainError, match=r'2.jsonl:2: duplicate id "a", first at d.1.jsonl:1'):
        list(read_conversations("d"))


def test_an_unreadable_file_in_a_folder_can_be_skipped(save, warnings):
    save("d/1.csv", b"PK\x03\x04")
    save("d/2.jsonl", RECORD)
    assert len(list(read_conversations("d", ReadOptions(skip_bad=True), warnings.append))) == 1
    assert "1.csv: this file is a zip" in warnings[0]


def test_keywords_override_the_options(save, warnings):
    path = save("c.dat", "speaker,text\nЯна,да\nBo,a,b\n".encode("cp1251"))
    options = ReadOptions("Bo", "ascii", "json", skip_bad=False)
    keywords = {"listener": "Яна", "encoding": "cp1251", "layout": "csv", "skip_bad": True}
    [found] = read_conversations(Path(path), options, warnings.append, **keywords)
    assert [(turn.own, turn.text) for turn in found.turns] == [(True, "да")]

    options = ReadOptions(**keywords)
    assert list(read_conversations(path, options, warnings.append)) == [found]
    with pytest.raises(ScainError, match=r"^c.dat:3: 3 cells"):
        list(read_conversations(path, options, skip_bad=False))


def test_bad_options(save):
    with pytest.raises(ScainError, match='layout "xml" is unknown'):
        read_conversations([], layout="xml")
    with pytest.raises(ScainError, match='listener="Bo"'):
        read_conversations([], "Bo")
    with pytest.raises(ScainError, match='encoding "1252" is unknown'):
        list(read_conversations(save("c.txt", "hi"), encoding=1252))


def test_only_standard_input_and_pipes_are_live(save):
    os.mkfifo("pipe")
    assert all(map(is_live, ["-", "pipe", Path("pipe")]))
    assert not any(map(is_live, [save("c.txt", "hi"), ".", "absent"]))


def test_unknown_layouts(read):
    with pytest.raises(ScainError, match='layout "xml" is unknown; choose from auto, json'):
        ReadOptions(layout="xml")
    with pytest.raises(ScainError, match=r"not read from \.yaml files"):
        read("c.yaml", "turns:\n- hi\n")


def test_readers_import_no_heavy_library():
    code = (
        "import sys, scain_torch.files.conversations, scain_torch.glossary.files, "
        "scain_torch.files.writing; print("
        "{'torch', 'hydra', 'numpy', 'pandas', 'polars', 'openpyxl', 'pyarrow'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
