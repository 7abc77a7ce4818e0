import re

import pytest

from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory, Sense

EXPECTED = {
    "crane": {
        "bird": {"gloss": "a tall bird", "examples": ["It nests.", "It wades, slowly."]},
        "machine": {"gloss": "it lifts"},
    }
}
JSON = """{"crane": {"bird": {"gloss": "a tall bird",
  "examples": ["It nests.", "It wades, slowly."]}, "machine": "it lifts"}}"""
YAML = """---
crane:
  bird:
    gloss: a tall bird  # not the machine
    examples:
      - It nests.
      - It wades, slowly.
  machine: it lifts
"""
CSV = """word,sense,gloss,example
crane,bird,a tall bird,It nests.
crane,machine,it lifts
Crane,BIRD,a tall bird,"It wades, slowly."
"""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("s.json", JSON),
        ("s.YML", YAML.encode("utf-16")),
        ("s.csv", CSV),
        ("s", JSON),
        ("s", YAML),
        ("s.txt", CSV),
        (
            "s.csv",
            "Birds;;;\r\n\r\nWord;Sense;Definition;Examples\r\n"
            'crane;bird;a tall bird;"It nests.\r\nIt wades, slowly."\r\n;machine;it lifts;\r\n',
        ),
        (
            "s.tsv",
            "word\tsense\tgloss\tExample 1\tExample 2\tnotes\n"
            "crane\tbird\ta tall bird\tIt nests.\tIt wades, slowly.\tx\ncrane\tmachine\tit lifts\n",
        ),
        (
            "s.csv",
            "word,sense,gloss,example\ncrane,bird,a tall bird,It nests.\n"
            ',,,"It wades, slowly."\n,machine,it lifts,\n',
        ),
    ],
    ids=range(9),
)
def test_formats(save, name, content):
    assert Inventory.load(save(name, content)).to_dict() == EXPECTED


def test_a_japanese_spreadsheet(save, warnings):
    path = save("語義.csv", "単語,語義,語釈\r\n鶴,鳥,首の長い鳥のこと\r\n".encode("cp932"))
    assert Inventory.load(path, warn=warnings.append)["鶴"]["鳥"] == Sense("首の長い鳥のこと")
    assert "cp932" in warnings[0]


def test_yaml_scalars_stay_text(save):
    content = "no:\n  on: 007\n  1.0: [2024-01-02, true, null, 1:30]\nnull:\n  007: ${x}\n"
    assert Inventory.load(save("s.yaml", content)).to_dict() == {
        "no": {"on": {"gloss": "007"}, "1.0": {"examples": ["2024-01-02", "true", "null", "1:30"]}},
        "null": {"007": {"gloss": "${x}"}},
    }


def test_yaml_aliases_and_merges(save):
    content = "a: &shared {x: one, y: two}\nb: *shared\nc:\n  y: mine\n  <<: *shared\n"
    inventory = Inventory.load(save("s.yaml", content))
    assert inventory["b"] == inventory["a"]
    assert dict(inventory["c"]) == {"x": Sense("one"), "y": Sense("mine")}


BOMB = "a0: &a0 [x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(20)
)
REFUSED = [
    ("s.json", '{"a": {"x": "g"},\n"a": {"x": "h"}}', ':1: word "a" already has a sense "x"'),
    ("s.json", '{"a": {"x": "g"},\n\n"a ": {"y": "g"}}', ':3: word "a " repeats "a"'),
    ("s.json", '{"a": {"x": "g"}, "b": {\n"x": {"examples": ["e",\n 5]}}}', ':3: sense "x" of "b"'),
    ("s.json", '\n{"a":\n{"<new>": "g"}}', ':3: word "a" has a sense named "<new>"'),
    ("s.json", "{}", ": the inventory has no words"),
    ("s.yaml", "# nothing\n", ": the inventory has no words"),
    ("s.yaml", "a:\n  x: g\n  x: h\n", ':3: word "a" already has a sense "x"'),
    (
        "s.yaml",
        "a:\n  x:\n    gloss: g\n    exampels: [e]\n",
        ':4: sense "x" of "a" has the unknown',
    ),
    ("s.yaml", "a:\n  x: g\n  y:\n", ':3: sense "y" of "a" has no text'),
    ("s.yaml", "a:\n  x:\n    - Note: tall\n", ':3: sense "x" of "a" has a mapping as an example'),
    ("s.yaml", "a:\n\tx: g\n", ":2: not valid YAML"),
    ("s.yaml", "a:\n  x:\n    gloss:\xa0tall\n", ":3: a no-break or full-width space"),
    ("s.yaml", "a:\n  x: \x1b\n", r':2: YAML forbids the character "\x1b"'),
    ("s.yaml", "a: !!python/name:os.getcwd x\n", ':1: "tag:yaml.org,2002:python/name'),
    ("s.yaml", "a: &a [*a]\n", ':1: "*a" names no earlier anchor'),
    ("s.yaml", "a: {x: g}\n---\nb: {x: g}\n", ":2: a second document"),
    ("s.yaml", BOMB, ":7: aliases expand"),
    ("s.yaml", "[" * 100_000, ":1: nested more than 32"),
    (
        "s.csv",
        "word,sense,gloss\na,x,g\na,x,h\n",
        ':3: sense "x" of "a", from line 2, gets a second',
    ),
    ("s.csv", "word,sense,gloss\na,x,g\nb,,\n", ":3: no sense"),
    ("s.csv", "word,sense,gloss\na,x,g\n\na,y,\n", ':4: sense "y" of "a" has no text'),
    ("s.csv", "word,sense,gloss\na,x,big, tall\n", ":2: 4 cells under 3"),
    ("s.csv", "word,sense,glos,example\na,x,g,e\n", ':1: unknown column "glos"'),
    ("s.csv", "word,example,pos\na,e,n\n", ':1: no "definition" column'),
    ("s.csv", "a,x,g\n", ":1: no header"),
]


@pytest.mark.parametrize(("name", "content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_line(save, name, content, message):
    with pytest.raises(ScainError, match=f"^{re.escape(name + message)}"):
        Inventory.load(save(name, content))


def test_a_stray_period_in_a_table_is_pointed_out(save, warnings):
    path = save("s.csv", "word,sense,gloss\ncrane,bird,g\ncrane.,machine,h\n")
    assert list(Inventory.load(path, warn=warnings.append)) == ["crane", "crane."]
    [warning] = warnings
    assert warning.startswith('s.csv:3: "crane." is kept apart from "crane"')
