import re
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError
from scain_torch.files import objects
from scain_torch.files.conversations import is_live, read_conversations

TABLE = """Conversation ID,speaker,text,word,sense,stated,human,at
1,other, A crane! ,crane,2,,"{""2"": 0.5}",0.5
,self,,,,"{""crane"": ""1""}",,
,,,,,,,
30,other,42,crane,,1,,1.5
"""


@pytest.fixture(params=[pd, pl], ids=["pandas", "polars"])
def library(request):
    return request.param


@pytest.fixture
def found(warnings):
    def found(frame, **options):
        assert not is_live(frame)
        return list(read_conversations(frame, warn=warnings.append, **options))

    return found


def unplaced(conversations):
    return [replace(conversation, origin="") for conversation in conversations]


def test_a_frame_reads_as_its_csv_file_does(library, read, found, warnings, monkeypatch):
    monkeypatch.setattr(objects, "_FRAME_ROWS", 3)
    expected = read("c.csv", TABLE)
    conversations = found(library.read_csv("c.csv"))
    assert unplaced(conversations) == unplaced(expected)
    assert [(c.id, c.origin) for c in conversations] == [
        ("1", "conversations[0]"),
        ("30", "conversations[3]"),
    ]
    assert warnings == []


def test_cells_that_hold_lists_and_mappings(library, found):
    columns = {
        "text": ["a crane", None, "so"],
        "tokens": [["a", "crane"], ["b"], []],
        "stated": [{"crane": "bird"}, {"bank": "river"}, None],
        "human": [{"bird": 0.5}, None, {"machine": 1.0}],
    }
    [conversation] = found(library.DataFrame(columns))
    assert conversation.id == "0"
    assert conversation.turns == [
        Utterance(("a", "crane"), stated={"crane": "bird"}, human={"bird": 0.5}),
        Utterance(("b",), stated={"bank": "river"}),
        Utterance("so", human={"machine": 1.0}),
    ]


def test_tokens_in_every_form(found):
    frame = pd.DataFrame({"tokens": [np.array(["a", "b"]), ("a", "b"), "a b", '["a", "b"]']})
    assert found(frame)[0].turns == [Utterance(("a", "b"))] * 4


@pytest.mark.parametrize(
    "missing",
    [None, np.nan, np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "s")],
    ids=["None", "nan", "float32", "NA", "NaT", "datetime64"],
)
def test_missing_values_are_blank(found, missing):
    names = ["id", "speaker", "text", "tokens", "word", "sense", "stated", "human"]
    rows = [
        [missing] * 8,
        [np.int64(3), "self", *[missing] * 6],
        [3.0, "other", "a", *[missing] * 5],
    ]
    assert found(pd.DataFrame(rows, columns=names, dtype=object)) == [
        Conversation("3", [Utterance("", True), Utterance("a")], origin="conversations[1]")
    ]


def test_column_names_and_indexes_of_any_kind(found):
    columns = {0: [1, 2], "id": ["a", "b"], ("x", 1): [[], {}], "speaker": "self", "text": "hi"}
    frame = pd.DataFrame(columns, index=[9.5, 0.5])
    for given in (frame, frame.set_index("id"), frame.set_index(["id", 0], drop=False)):
        before = given.copy()
        assert [(c.id, c.turns) for c in found(given)] == [
            (name, [Utterance("hi", True)]) for name in "ab"
        ]
        pd.testing.assert_frame_equal(given, before)


def test_rows_taken_out_of_a_frame(found):
    frame = pd.DataFrame({"id": [1, None, 2], "speaker": ["self", "other", "self"], "text": "hi"})
    for rows in (frame.to_dict("records"), frame.itertuples(), (r for _, r in frame.iterrows())):
        assert found(rows) == found(frame)


def test_a_conversation_a_row(library, found):
    turns = [{"speaker": "self", "text": "a"}, {"speaker": "other", "text": "b"}]
    records = [{"id": "x", "word": "crane", "turns": turns}, {"id": None, "turns": turns[:1]}]
    conversations = found(library.DataFrame(records))
    assert conversations == found(records)
    assert [(c.id, c.word, len(c.turns)) for c in conversations] == [
        ("x", "crane", 2),
        ("1", None, 1),
    ]


def test_a_long_frame_comes_in_pieces(library, found):
    pieces = found(library.DataFrame({"text": list(map(str, range(5001)))}))
    assert [piece.finished for piece in pieces] == [False] * 5 + [True]
    assert [int(turn.text) for piece in pieces for turn in piece.turns] == list(range(5001))


def test_named_speakers(library, found, warnings):
    frame = library.DataFrame({"speaker": ["Bo", "Al"], "text": ["a", "b"]})
    assert [turn.own for turn in found(frame, listener="Al")[0].turns] == [False, True]
    assert [turn.own for turn in found(frame)[0].turns] == [False, False]
    assert ([turn.name for turn in found(frame)[0].turns], warnings) == (["Bo", "Al"], [])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"id": "a"}, 'duplicate id "a", first at conversations[0]'),
        ({"id": ["c"]}, '"id" is a list'),
        ({"text": b"hi"}, '"text" is a bytes object'),
        ({"text": {"a": "b"}}, '"text" is a mapping'),
        ({"text": ["a", 1]}, "the tokens are not a list of texts"),
        ({"text": "x" * 100_001}, "the turn is longer than 100,000"),
        ({"stated": ["bird"]}, '"stated" is a list'),
        ({"human": {"bird": 80}}, '"human" has "80" for "bird"'),
    ],
)
def test_a_bad_row_stops_or_is_skipped(found, warnings, cells, cause):
    rows = [{"id": name, "text": "hi"} for name in "abcd"]
    rows[2] |= cells
    frame = pd.DataFrame(rows, index=[7, 5, 3, 1])
    with pytest.raises(ScainError, match="^" + re.escape(f"conversations[2]: {cause}")):
        found(frame)
    assert [conversation.id for conversation in found(frame, skip_bad=True)] == ["a", "b", "d"]
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("names", "cause"),
    [([0, "said"], 'no "text" among the columns "0, said"'), (["text"] * 2, 'repeats "text"')],
)
def test_bad_columns(found, names, cause):
    with pytest.raises(ScainError, match=f"^conversations: .*{cause}"):
        found(pd.DataFrame([["a", "b"]], columns=names))
