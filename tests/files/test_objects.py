import copy
import enum
import itertools
import re
import tracemalloc
from collections import defaultdict, deque, namedtuple
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
import polars as pl
import pytest

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError
from scain_torch.files.conversations import is_live, read_conversations
from scain_torch.files.ids import SeenIds

TURNS = [{"speaker": "other", "text": "A crane!"}, {"speaker": "self", "text": "Where?"}]
MESSAGES = [
    {"role": "system", "content": "Be brief."},
    {"role": "user", "content": "A crane!"},
    {"role": "assistant", "content": ({"type": "text", "text": "Where?"},)},
]
SAID = [Utterance("A crane!"), Utterance("Where?", True)]
Turn = namedtuple("Turn", "speaker text")
Role = enum.Enum("Role", {"USER": "user", "BOT": "assistant"}, type=str)


@pytest.fixture
def found(warnings):
    """The conversations of a source, as (id, turns)."""

    def found(source, **options):
        pieces = read_conversations(source, warn=warnings.append, **options)
        return [(piece.id, piece.turns) for piece in pieces]

    return found


SHAPES = {
    "dict": {"turns": TURNS},
    "mapping": MappingProxyType({"turns": tuple(map(MappingProxyType, TURNS))}),
    "messages": {"messages": tuple(MESSAGES), "text": "a summary"},
    "odd keys": {0: None, "turns": [{**turn, (1, 2): None} for turn in TURNS]},
    "array": {"id": float("nan"), "turns": np.array(TURNS)},
    "turns": TURNS,
    "chat": tuple(MESSAGES),
    "deque": deque(TURNS),
    "named tuples": [Turn(**turn) for turn in TURNS],
    "enums": [{"role": Role.USER, "content": "A crane!"}, {"role": Role.BOT, "content": "Where?"}],
    "no id": Conversation("", SAID),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_a_conversation(found, warnings, shape):
    # The second takes the short cut for speakers who have spoken before.
    assert found(SHAPES[shape] for _ in range(2)) == [("0", SAID), ("1", SAID)]
    assert warnings == []


class Indexed:
    """Iterable as torch's datasets are, with no `__iter__`."""

    def __init__(self, items):
        self.items = items

    def __len__(self):
        return len(self.items)

    def __getitem__(self, index):
        return self.items[index]


@pytest.mark.parametrize(
    "container",
    [list, tuple, iter, np.array, pd.Series, pl.Series, Indexed, lambda c: {"conversations": c}],
    ids=["list", "tuple", "iterator", "array", "pandas", "polars", "indexed", "document"],
)
def test_every_container_of_texts(found, warnings, container):
    source = container([["a", "b"], ["c", ""]])
    assert not is_live(source)
    assert found(source) == [
        ("0", [Utterance("a"), Utterance("b")]),
        ("1", [Utterance("c"), Utterance("")]),
    ]
    assert warnings == []


@pytest.mark.parametrize("shape", ["dict", "mapping", "messages", "no id"])
def test_one_conversation_by_itself(found, shape):
    assert not is_live(SHAPES[shape])
    assert found(SHAPES[shape]) == [("0", SAID)]


def test_nothing_to_read_is_no_error(found):
    assert found([]) == found(pd.DataFrame()) == found(pl.DataFrame({"text": []})) == []
    assert found([[]]) == [("0", [])]


def test_every_field_in_numpy_types():
    turn = {
        "speaker": np.int64(7),
        "tokens": np.array(["a", "crane"]),
        "stated": MappingProxyType({"crane": np.int8(1), "bank": None}),
        "human": {1: np.float32(0.5), "2": np.float64(1)},
    }
    record = {"id": np.float64(3), "word": np.str_("crane"), "sense": np.int64(1), "turns": [turn]}
    expected = Utterance(("a", "crane"), True, {"crane": "1"}, {"1": 0.5, "2": 1.0})
    [conversation] = read_conversations([record], listener="7")
    assert conversation == Conversation("3", [expected], "crane", "1", "conversations[0]")
    assert type(conversation.word) is str


def test_turns_one_an_item(found):
    rows = [{"id": name, **turn} for name in (1, "b") for turn in TURNS]
    assert found(iter(rows)) == [("1", SAID), ("b", SAID)]
    assert found(MESSAGES) == [("0", SAID)]
    assert found([TURNS, *TURNS, TURNS]) == [("0", SAID), ("1", SAID), ("3", SAID)]
    with pytest.raises(
        ScainError, match=r'^conversations\[4\]: duplicate id "1", first at .*\[0\]'
    ):
        found([*rows, rows[0]])


def test_whole_conversations_may_share_an_id(found):
    assert found([{"id": "a", "turns": TURNS}] * 2) == [("a", SAID)] * 2


def test_what_was_read_can_be_read_again(save, warnings):
    pieces = list(read_conversations(save("c.txt", "Bo: a\nAl: b\n" * 600), listener="Bo"))
    again = list(read_conversations(pieces, warn=warnings.append, listener="Bo"))
    assert [piece.finished for piece in again] == [False, True]
    assert list(map(id, again)) == list(map(id, pieces))
    assert warnings == []


@pytest.mark.parametrize("following", [Conversation("1", SAID), TURNS], ids=["object", "list"])
def test_a_piece_is_not_continued_by_another_conversation(following):
    pieces = read_conversations([Conversation("a", SAID, finished=False), following])
    assert [(piece.id, len(piece.turns), piece.finished) for piece in pieces] == [
        ("a", 2, False),
        ("a", 0, True),
        ("1", 2, True),
    ]


def test_the_callers_objects_are_neither_changed_nor_shared():
    turn = defaultdict(list, role="user", content=["a"], stated={"crane": "bird"})
    source = [defaultdict(list, messages=[turn, defaultdict(list, role="user", content="b")])]
    before = copy.deepcopy(source)
    [conversation] = read_conversations(source)
    conversation.turns[0].stated.clear()
    conversation.turns.clear()
    assert source == before


def test_unknown_keys_are_not_looked_into(found):
    record = {"turns": [dict(turn) for turn in TURNS]}
    record["parent"] = record["turns"][0]["parent"] = record
    assert found([record]) == [("0", SAID)]


def test_items_are_taken_only_as_needed():
    numbers = itertools.count()
    conversations = read_conversations([str(number)] for number in numbers)
    assert next(numbers) == 0
    assert next(conversations).turns == [Utterance("1")]
    assert next(numbers) == 2
    assert len(next(read_conversations(itertools.repeat(TURNS[0]))).turns) == 1000


def test_nothing_grows_with_the_number_of_conversations(monkeypatch):
    monkeypatch.delattr(SeenIds, "add")

    def peak(count):
        source = ({"id": n, "turns": [{"role": f"s{n}", "content": "a"}]} for n in range(count))
        tracemalloc.start()
        try:
            deque(read_conversations(source, listener="s0"), maxlen=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(10_000) < peak(2_000) + 50_000


BAD_ITEMS = {
    "sentence": ("I saw a crane.", '"I saw a crane." alone is no conversation; wrap the texts'),
    "path": (Path("c.txt"), '"c.txt" alone is no conversation'),
    "none": (None, "a missing value is no conversation"),
    "nan": (np.nan, "a missing value is no conversation"),
    "number": (np.int64(3), "a number is no conversation"),
    "bytes": (b"hi", "a bytes object is no conversation"),
    "frame": (pd.DataFrame({"text": ["a"]}), "a DataFrame must come alone"),
    "keys": ({1: "a"}, 'no "turns" among the keys "1"'),
    "turns": ({"turns": "hi"}, '"turns" is text'),
    "turn": (["a", None], "a turn is null"),
    "content": ([{"role": "user", "content": pd.DataFrame()}], "the text is a DataFrame object"),
    "long": (["x" * 100_001], "the turn is longer than 100,000"),
    "id": ({"id": 1.5, "turns": []}, '"id" is a number'),
    "human": ([{**TURNS[0], "human": {"a": np.float32(2)}}], '"human" has "2" for "a"'),
    "no utterances": (Conversation("a", ["hi"]), "the turns of this Conversation are not"),
    "no text": (Conversation("a", [Utterance(None)]), "the turns of this Conversation are not"),
    "long utterance": (Conversation("a", [Utterance("x" * 100_001)]), "the turn is longer"),
}


@pytest.mark.parametrize("case", BAD_ITEMS)
def test_a_bad_item_stops_or_is_skipped(found, warnings, case):
    item, cause = BAD_ITEMS[case]
    assert found([TURNS, item, TURNS], skip_bad=True) == [("0", SAID), ("2", SAID)]
    [warning] = warnings
    assert warning.startswith(f"conversations[1]: {cause}")

    conversations = read_conversations([TURNS, item, TURNS])
    assert next(conversations).id == "0"
    with pytest.raises(ScainError, match="^" + re.escape(f"conversations[1]: {cause}")):
        next(conversations)


@pytest.mark.parametrize(
    "source",
    [None, 3, True, b"c.txt", bytearray(1), np.array(3), np.float64(3), len, pl.LazyFrame()],
    ids=lambda source: type(source).__name__,
)
def test_what_is_no_source_is_refused_at_once(source):
    assert not is_live(source)
    with pytest.raises(ScainError, match=r"^conversations: cannot be read from .*; pass a path"):
        read_conversations(source)


def test_a_fault_in_the_callers_generator_is_theirs(found):
    with pytest.raises(ZeroDivisionError):
        found(([str(1 / n)] for n in (1, 0)), skip_bad=True)


def test_a_listener_who_never_speaks(found, warnings):
    found([[{"speaker": "Bo", "text": "a"}]], listener="Bob")
    assert warnings == [
        'conversations: the listener "Bob" never speaks; pass listener= a speaker, such as "Bo"'
    ]
