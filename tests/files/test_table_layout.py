import re

import pytest

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError

CLEAN = 'speaker,text\nother,"A crane, ""big"""\nself,Where?\n'
SAID = [(False, 'A crane, "big"'), (True, "Where?")]


@pytest.mark.parametrize("name", ["c.csv", "c.tsv", "c.txt"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        'speaker;text\r\nother;"A crane, ""big"""\r\nself;Where?',
        'sep=|\nspeaker|text\nother|A crane, "big"\nself|Where?\n',
        'speaker\ttext\nother\tA crane, "big"\nself\tWhere?\n',
        "Chat export,\n,\n" + CLEAN,
        "Text,\n" + CLEAN,
        ' ＳＰＥＡＫＥＲ , Text ,\nOther , "A crane, ""big""" \n,,\n \nself,Where?,\n',
        ',Message,Role,at\n0,Hi,system,1\n1,"A crane, ""big""",user,2\n2,Where?,assistant,3\n',
        CLEAN.replace("self,", "speaker,text\nself,"),
        '| speaker | text |\n|---|---|\n| other | A crane, "big" |\n| self | Where? |\n',
    ],
    ids=range(10),
)
def test_saved_forms(said, warnings, name, content):
    assert said(name, content) == SAID
    assert warnings == []


def test_every_column(read):
    content = """id,Conversation ID,speaker,text,word,sense,stated,human
1,a,other,"two
lines",crane,bird,,"{""bird"": 0.5}"
2,,self,,Crane,,machine,
3,b,other,hi,,,"{""bank"": ""river""}"
"""
    first = [
        Utterance("two\nlines", human={"bird": 0.5}),
        Utterance("", True, {"Crane": "machine"}),
    ]
    assert read("c.csv", content) == [
        Conversation("a", first, "crane", "bird", "c.csv:2"),
        Conversation("b", [Utterance("hi", stated={"bank": "river"})], origin="c.csv:5"),
    ]


def test_single_columns(said):
    assert said("c.csv", "text\nWell, a crane\n") == [(False, "Well, a crane")]
    assert said("c.csv", "tokens\n鶴 だ\n") == [(False, ("鶴", "だ"))]


def test_spaces_inside_a_cell_of_several_lines_stay(said):
    assert said("c.csv", 'speaker,text\nother,"a "" \nb" \n') == [(False, 'a " \nb')]


def test_quotes_in_unquoted_tsv_are_letters(said):
    content = 'speaker\ttext\nother\t"Look\nself\tat that"\nother\t"Big" one\n'
    assert [text for _, text in said("c.tsv", content)] == ['"Look', 'at that"', '"Big" one']


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,other,Well, no,crane", "5 cells under 4 column names"),
        ('b,other,"open,crane', "a quoted cell is not closed"),
        ("b,other", 'the row ends before its "text" cell'),
        ("b,other,hi,bank", 'word "bank" differs from "crane"'),
        ("a,other,hi,crane", 'duplicate id "a", first at c.csv:2'),
    ],
)
def test_bad_rows(said, warnings, row, cause):
    content = f'chat_id,speaker,text,word\na,other,1,crane\nb,other,2,crane\n{row}\nc,self,"3",\n'
    with pytest.raises(ScainError, match=f"^c.csv:4: {re.escape(cause)}"):
        said("c.csv", content)
    assert [text for _, text in said("c.csv", content, skip_bad=True)] == ["1", "2", "3"]
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [("Anna,hi\n", 'no header with a "text"'), ("text,speaker,Text\n", '"Text" repeats "text"')],
)
def test_bad_headers(read, content, cause):
    with pytest.raises(ScainError, match=f"^c.csv:1: .*{cause}"):
        read("c.csv", content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("id,speaker,text\n1,self,a\n2,other,b\n3,self,c\n", 'every row has its own "id"'),
        ("person,text\nself,a\n", 'no column is named "speaker"'),
        ("speaker,text\nself,a\n,b\n", "rows with no speaker"),
    ],
)
def test_doubtful_tables_warn_once(read, warnings, content, doubt):
    read("c.csv", content)
    [warning] = warnings
    assert doubt in warning
