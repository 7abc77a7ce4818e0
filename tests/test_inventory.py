import copy
import re

import pytest

from scain_torch import limits
from scain_torch.errors import ScainError
from scain_torch.inventory import NEW, Inventory, Sense

CRANE = {
    "crane": {
        "bird": {"gloss": "a tall wading bird", "examples": ["Cranes nest in marshes."]},
        "machine": "a machine that lifts",
    },
    "Café": {"place": ["We met at a café."]},
}


def test_every_way_to_give_a_sense():
    inventory = Inventory(CRANE)
    assert list(inventory) == ["crane", "Café"]
    assert list(inventory["crane"].items()) == [
        ("bird", Sense("a tall wading bird", ("Cranes nest in marshes.",))),
        ("machine", Sense("a machine that lifts")),
    ]
    assert inventory["Café"]["place"] == Sense(examples=("We met at a café.",))
    loose = Inventory({"w": {"a": Sense("g"), "b": {"Definition ": "g", "example": "e", "pos": 1}}})
    assert dict(loose["w"]) == {"a": Sense("g"), "b": Sense("g", ("e",))}


def test_to_dict_is_the_contract_shape():
    plain = Inventory(CRANE).to_dict()
    assert plain["crane"]["machine"] == {"gloss": "a machine that lifts"}
    assert plain["Café"] == {"place": {"examples": ["We met at a café."]}}
    assert Inventory(plain) == Inventory(CRANE) == copy.deepcopy(Inventory(CRANE))


def test_it_cannot_be_changed_from_outside():
    source = copy.deepcopy(CRANE)
    inventory = Inventory(source)
    source["crane"]["bird"]["examples"].append("later")
    assert inventory["crane"]["bird"].examples == ("Cranes nest in marshes.",)
    with pytest.raises(TypeError):
        inventory["crane"]["paper"] = Sense("folded")


def test_find_sees_through_case_width_and_composition():
    inventory = Inventory(CRANE)
    assert inventory.find("ＣＲＡＮＥ ") == "crane"
    assert inventory.find("cafe\u0301") == "Café"
    assert inventory.find("cafe") is None
    assert inventory.find_sense("Crane", "ＢＩＲＤ") == "bird"
    assert inventory.find_sense("crane", "place") is None
    assert inventory.find_sense("stork", "bird") is None


def test_with_sense_leaves_the_original():
    original = Inventory(CRANE)
    grown = original.with_sense("CRANE", "paper", examples=iter(["I folded a crane."]))
    assert list(grown) == ["crane", "Café"]
    assert list(grown["crane"]) == ["bird", "machine", "paper"]
    assert grown["crane"]["paper"].examples == ("I folded a crane.",)
    assert original.with_sense("Bank", "river", "a shore").find("bank") == "Bank"
    assert original == Inventory(CRANE)
    assert original.find("bank") is None


@pytest.mark.parametrize(
    ("name", "gloss", "cause"),
    [
        ("bird", "g", "already"),
        ("Bird", "g", "already"),
        (NEW, "g", "rename"),
        ("x", "", "no text"),
    ],
)
def test_with_sense_refuses(name, gloss, cause):
    with pytest.raises(ScainError, match=cause):
        Inventory(CRANE).with_sense("crane", name, gloss)


def test_without_sense_may_empty_a_word():
    original = Inventory(CRANE)
    emptied = original.without_sense("café", "place")
    assert dict(emptied["Café"]) == {}
    assert Inventory(emptied) == emptied
    assert list(emptied.with_sense("café", "drink", "coffee")["Café"]) == ["drink"]
    assert list(original["Café"]) == ["place"]
    with pytest.raises(ScainError, match='it has "bird, machine"'):
        original.without_sense("crane", "paper")
    with pytest.raises(ScainError, match="not in the inventory"):
        original.without_sense("stork", "bird")


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ("crane", "this is text"),
        (["crane"], "inventory[0]: this is not an entry"),
        ({7: {"a": "g"}}, 'word "7" is a number'),
        ({" ": {"a": "g"}}, "blank"),
        ({"w": {}}, "no meaning"),
        ({"w": 3}, "a number for its meaning"),
        ({"w": {"examples": ["e"]}}, "under a named sense"),
        ({"w": {"a": "g", "match_case": "ture"}}, "write true or false"),
        ({"w": {"a": {"gloss": "g", "match_case": True}}}, "put it beside the senses"),
        ({"w": {"a": "g"}, "ｗ": {"a": "g"}}, 'repeats "w"'),
        ({"w": {"<NEW>": "g"}}, "rename it"),
        ({"w": {"a": {"gloss": " ", "examples": [""]}}}, "no text"),
        ({"w": {"a": {"gloss": "g", "exmaples": ["e"]}}}, 'did you mean "examples"'),
        ({"w": {"a": {"glosses": "g", "examples": ["e"]}}}, 'did you mean "gloss"'),
        ({"w": {"a": {"gloss": "g", "Gloss": "h"}}}, "a key twice"),
        ({"w": {"a": 1.5}}, "a number for its gloss"),
        ({"w": {"a": {"examples": {"x": "y"}}}}, "a mapping for its examples"),
        ({"w": {"a": ["e", None]}}, "null as an example"),
        ({"w\x1b": {}}, r'"w\x1b"'),
    ],
)
def test_refusals_name_the_cause(mapping, cause):
    with pytest.raises(ScainError, match=re.escape(cause)):
        Inventory(mapping)


@pytest.mark.parametrize(
    ("limit", "build"),
    [
        ("INVENTORY_WORDS", lambda size: {f"w{n}": {"a": "g"} for n in range(size)}),
        ("SENSES_PER_WORD", lambda size: {"w": {f"s{n}": "g" for n in range(size)}}),
        ("EXAMPLES_PER_SENSE", lambda size: {"w": {"a": ["e"] * size}}),
        ("TURN_CHARACTERS", lambda size: {"w": {"a": "g" * size}}),
    ],
)
def test_limits(monkeypatch, limit, build):
    monkeypatch.setattr(limits, limit, 3)
    Inventory(build(3))
    with pytest.raises(ScainError, match=r"(than|over) 3 "):
        Inventory(build(4))


def test_words_may_differ_only_in_capitals():
    words = {"SAD": {"disorder": "winter depression"}, "sad": {"unhappy": "feeling sorrow"}}
    for inventory in (Inventory(words), Inventory(dict(reversed(words.items())))):
        found = [inventory.find(word) for word in ("SAD", "ＳＡＤ ", "sad", "Sad")]
        assert found == ["SAD", "SAD", "sad", "sad"]
        assert inventory.find_sense("SAD", "unhappy") is None
        grown = inventory.with_sense("SAD", "design", "systems analysis and design")
        assert (list(grown["SAD"]), list(grown["sad"])) == (["disorder", "design"], ["unhappy"])


def test_match_case_holds_only_what_was_said_and_survives_copies():
    inventory = Inventory(
        {"IT": {"match_case": False, "a": "g"}, "Go": {"a": "g", "Case sensitive": "yes"}, **CRANE}
    )
    assert list(inventory["IT"]) == list(inventory["Go"]) == ["a"]
    for each in (
        inventory,
        Inventory(inventory),
        Inventory(inventory.to_dict()),
        copy.deepcopy(inventory),
        inventory.with_learned({}),
        inventory.with_sense("it", "b", "h").without_sense("Go", "a"),
    ):
        assert each.match_case == {"IT": False, "Go": True}
    assert inventory.with_match_case({"CRANE": True}).match_case == {"crane": True}
    assert "match_case" not in inventory.to_dict()["crane"]
    assert list(Inventory({"CS": {"case sensitive": "minding capitals"}})["CS"]) == [
        "case sensitive"
    ]
