import json
from decimal import Decimal

import numpy as np
import pytest

from scain_torch.errors import ScainError
from scain_torch.experiments.dataset import with_examples
from scain_torch.inventory import Inventory, Sense, prior_shares

FORMATS = {
    "s.json": '{"crane": {"bird": {\n"gloss": "it wades",\n"Prior": "@"}}}',
    "s.yaml": "crane:\n  bird:\n    prior: @\n    gloss: it wades\n",
    "s.csv": "word;sense;gloss;prior\ncrane;bird;it wades;\ncrane;bird;;@\n",
    "s.tsv": "word\tsense\tPRIOR\tgloss\n\ncrane\tbird\t@\tit wades\n",
}


def with_priors(*priors):
    return Inventory({"w": {f"s{n}": {"gloss": "x", "prior": p} for n, p in enumerate(priors)}})


@pytest.mark.parametrize(
    ("priors", "shares"),
    [
        ((None, None), [0.5, 0.5]),
        ((30, 10), [0.75, 0.25]),
        ((30, None, 10), [1 / 2, 1 / 3, 1 / 6]),
        (("75%", None, 0.25), [1 / 2, 1 / 3, 1 / 6]),
        ((1e308, 1e308), [0.5, 0.5]),
        ((1e308, 1e-308), [1, 0]),
    ],
)
def test_shares(priors, shares):
    found = prior_shares(with_priors(*priors)["w"])
    assert found == pytest.approx(shares)
    assert min(found) > 0
    assert prior_shares({}) == []


@pytest.mark.parametrize("name", FORMATS)
def test_numbers_as_people_write_them(save, name):
    spellings = {
        12: ["12", "12.0", "１２", "+12", "1.2E+1"],
        0.8: ["0.8", ".8", "0,8", "0,800", "80%", "80 %", "８０％", "80,0%"],
        1234.5: ["1234,5", "1,234.5", "1.234,5", "1 234,5"],
        1234567: ["1,234,567", "1.234.567", "1\u202f234\u202f567"],
        None: [""],
    }
    for prior, texts in spellings.items():
        for text in texts:
            inventory = Inventory.load(save(name, FORMATS[name].replace("@", text)))
            assert inventory["crane"]["bird"] == Sense("it wades", prior=prior), text


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0", "must be above 0"),
        ("-2", "must be above 0"),
        ("nan", '"nan" for its prior'),
        ("true", '"true" for its prior'),
        ("often", '"often" for its prior'),
        ("1,2,3", '"1,2,3" for its prior'),
        ("1e999", "too large"),
        ("1,234", "write 1234 or 1.234"),
    ],
)
def test_a_bad_prior_is_named_by_its_line(save, name, text, cause):
    with pytest.raises(ScainError, match=f'{name}:3: sense "bird" of "crane" .*{cause}'):
        Inventory.load(save(name, FORMATS[name].replace("@", text)))


@pytest.mark.parametrize("value", ["true", "NaN", "Infinity", "0", "[1]", "1" + "0" * 400])
def test_json_values_that_are_no_prior(save, value):
    with pytest.raises(ScainError, match=r"s\.json:3: .*prior"):
        Inventory.load(save("s.json", FORMATS["s.json"].replace('"@"', value)))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("s.yaml", "w:\n  a:\n    gloss: x\n    priors: 2\n", ':4: .*did you mean "prior"'),
        ("s.csv", "word,sense,gloss,proir\nw,a,x,2\n", ':1: .*did you mean "prior"'),
        ("s.csv", "word,sense,gloss,prior\nw,a,x,2\nw,a,,2\nw,a,,3\n", ":4: .*on line 2"),
        ("s.csv", "word,sense,gloss,prior\nw,a,x,80%\nw,b,y,20\n", ":3: .*the same way"),
        ("s.csv", "word;sense;gloss;prior\nw;a;x;7\nw;b;y;1.250\n", ":3: .*write 1250, or"),
        ("s.csv", 'word,sense,gloss,prior\nw,a,x,1.250\nw,b,y,"7,5"\n', ":2: .*write 1250, or"),
        ("s.yaml", "w:\n  a: x\n  prior: 3\n", ":3: .*put it under its sense"),
        ("s.yaml", "w:\n  a: {gloss: x, prior: 1,5}\n", ":2: .*put it in quotes"),
    ],
    ids=["key", "column", "twice", "units", "semicolons", "commas", "indent", "braces"],
)
def test_slips_are_not_read_silently(save, name, content, message):
    with pytest.raises(ScainError, match=message):
        Inventory.load(save(name, content))


@pytest.mark.parametrize("name", FORMATS)
def test_priors_and_a_sense_named_prior_load_back(save, name):
    senses = {
        "prior": "the head of a priory",
        "count": {"gloss": "3", "examples": ["a", "b"], "prior": 1234},
        "share": {"gloss": "x", "prior": 1 / 3},
        "point": {"gloss": "x", "prior": 1.234},
        "tiny": {"gloss": "x", "prior": 1e-9},
        "huge": {"gloss": "x", "prior": 1e20},
    }
    inventory = Inventory({"prior": senses, "w": {"prior": {"gloss": "3", "prior": 2}}})
    inventory.save(name)
    assert Inventory.load(name) == inventory
    assert json.dumps(inventory.to_dict()["w"]) == '{"prior": {"gloss": "3", "prior": 2}}'
    assert inventory.to_dict()["prior"]["prior"] == {"gloss": "the head of a priory"}


def test_priors_survive_every_copy():
    inventory = with_priors(np.int64(3), np.float32(0.5), Decimal("2.5"))
    inventory = inventory.with_sense("w", "more", "y", ["z"], 4).with_sense("w", "plain", "y")
    inventory = with_examples(inventory.without_sense("w", "s0"), 0)
    assert [sense.prior for sense in inventory["w"].values()] == [0.5, 2.5, 4, None]
    with pytest.raises(ScainError, match="true for its prior"):
        inventory.with_sense("w", "bad", "y", prior=True)
