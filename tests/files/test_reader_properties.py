import csv
import io
import json
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scain_torch.conversation import Conversation, Utterance
from scain_torch.errors import ScainError, printable
from scain_torch.files.decoding import read_lines
from scain_torch.files.writing import conversation_record
from scain_torch.inventory import NEW, Inventory, Sense
from scain_torch.spelling import name_key

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

SYNTAX = " \t\r\n\"',;|:=-#[]{}\\&*!<`"
texts = st.text(SYNTAX + "ab0é鶴😀\0\x1b\x85\xa0\u0301\u2028\u3000\ufeff", max_size=8)
names = texts.filter(lambda name: name_key(name) not in ("", NEW))
senses = st.builds(Sense, names, st.lists(names, max_size=2).map(tuple))
utterances = st.builds(
    Utterance,
    texts | st.lists(texts, max_size=2).map(tuple),
    st.booleans(),
    st.none() | st.dictionaries(names, names, max_size=1),
    st.none() | st.dictionaries(names, st.floats(0, 1), max_size=1),
)
conversations = st.builds(
    Conversation, names, st.lists(utterances, max_size=3), st.none() | names, st.none() | names
)


def named(values):
    pairs = st.tuples(names, values)
    return st.lists(pairs, min_size=1, max_size=2, unique_by=lambda p: name_key(p[0])).map(dict)


@seeded
@given(named(named(senses)))
def test_inventories_round_trip(tmp_path, mapping):
    inventory = Inventory(mapping)
    for suffix in ("json", "yaml", "csv", "tsv"):
        inventory.save(tmp_path / f"s.{suffix}")
        assert repr(Inventory.load(tmp_path / f"s.{suffix}").to_dict()) == repr(inventory.to_dict())


@seeded
@given(
    st.lists(conversations, min_size=1, max_size=3, unique_by=lambda c: c.id),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from([None, 1]),
)
def test_conversations_round_trip(read, written, encoding, indent):
    records = (
        json.dumps(conversation_record(c), ensure_ascii=False, indent=indent) for c in written
    )
    found = read("c.jsonl", "\r\n".join(records).encode(encoding))
    assert [replace(conversation, origin="") for conversation in found] == written


@seeded
@given(
    st.lists(st.tuples(st.booleans(), st.text("ab ,;\t\"'\né", max_size=8)), min_size=1),
    st.sampled_from(",;"),
)
def test_tables_written_by_the_csv_module(said, turns, delimiter):
    table = io.StringIO()
    rows = [("self" if own else "other", text.strip()) for own, text in turns]
    csv.writer(table, delimiter=delimiter).writerows([("speaker", "text"), *rows])
    assert said("c.csv", table.getvalue()) == [(own, text.strip()) for own, text in turns]


@seeded
@given(st.text("aé鶴\r\n"), st.integers(1, 5), st.sampled_from(["utf-8", "utf-16"]))
def test_lines_do_not_depend_on_how_bytes_arrive(pipe, text, size, encoding):
    content = text.encode(encoding)
    pipe(content[start : start + size] for start in range(0, len(content), size))
    assert [line for _, line in read_lines("-") if text] == text.splitlines()


SAMPLES = {
    "c.jsonl": '{"id": "a", "turns": [{"speaker": "self", "text": "é", "human": {"x": 1}}]}\n[]\n',
    "c.json": '[\n{"role": "user", "content": [{"text": "a"}]},\n{"role": "tool", "content": ""}]',
    "c.csv": 'id,speaker,text,stated\na,self,"b, c","{""w"": ""x""}"\nb,Ann,é,\n',
    "c.txt": "[1:30] Ann: a\nb\nself: é\n",
    "s.json": '{"w": {"x": {"gloss": "é", "examples": ["a"]},\n"y": "b"}}',
    "s.yaml": "w: &a\n  x: {gloss: é}\n  y:\n    - b\nv:\n  <<: *a\n",
    "s.csv": 'word,sense,gloss,examples\nw,x,é,"a\nb"\n,y,c,\n',
}
edits = st.tuples(
    st.integers(0, 80), st.integers(0, 6), texts.map(str.encode) | st.binary(max_size=2)
)


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(st.lists(edits, min_size=1, max_size=3), st.booleans())
def test_damage_never_gives_anything_but_a_one_line_error(read, save, name, damage, skip_bad):
    content = SAMPLES[name].encode()
    for start, length, inserted in damage:
        content = content[:start] + inserted + content[start + length :]
    message = f"{name}:"
    try:
        if name.startswith("s"):
            Inventory.load(save(name, content))
        else:
            read(name, content, skip_bad=skip_bad)
    except ScainError as error:
        message = str(error)
    assert message.startswith(f"{name}:")
    assert message == printable(message)
