from pathlib import Path

import pytest

from scain_torch.corpora.config import WordNetConfig
from scain_torch.corpora.wordnet import wordnet_inventory
from scain_torch.errors import ScainError
from scain_torch.inventory import Sense

REAL = Path("/usr/share/wordnet")
DATABASE = {
    "index.noun": """crane n 4 1 @ 4 0 01 02 03 04
sea_bass n 1 0 1 0 07
wading_bird n 1 0 1 0 05""",
    "data.noun": """01 05 n 01 crane 0 001 @ 05 n 0000 | a tall bird; "cranes nest"; "it flew"- Anon
02 06 n 02 crane 0 tower_hoist 0 001 @ 06 n 0000 | lifts loads; has a "jib"
03 05 n 01 crane 0 001 @ 05 n 0000 | (dialect) a heron; any stork
04 18 n 02 Crane 0 Al_Crane 0 001 @i 06 n 0000 | a poet
05 05 n 01 wading_bird 0 000 | wades
06 06 n 01 device 0 000 | a tool
07 05 n 01 sea_bass 0 000 | a fish""",
    "index.verb": "crane v 1 0 1 0 01",
    "data.verb": "01 29 v 02 crane 0 stretch_out 0 000 01 + 08 00 | stretch the neck",
    "index.adj": "aloof a 1 1 & 1 0 01",
    "data.adj": """01 00 s 01 aloof(p) 0 001 & 02 a 0000 | cool in manner
02 00 a 01 reserved 0 001 & 01 a 0000 | quiet""",
    "index.adv": "",
    "data.adv": "",
}
# As in the real cntlist.rev, a sense number is stale, a key is gone, and a head has its "(p)".
COUNTS = {
    "cntlist.rev": """aloof%5:00:00:reserved(p):00 1 4
crane%1:06:00:: 9 5
crane%1:99:00:: 1 50
crane%2:29:00:: 1 8""",
    "index.sense": """aloof%5:00:00:reserved:00 01 1 4
crane%1:05:00:: 01 1 0
crane%1:06:00:: 02 2 5
crane%2:29:00:: 01 1 8""",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in DATABASE.items():
        (tmp_path / name).write_text(f"  1 A licence line.\n{text}\n", newline="\r\n")
    return tmp_path


def test_ambiguous_words_by_default(folder):
    inventory = wordnet_inventory(folder)
    assert list(inventory) == ["crane"]
    assert inventory["crane"] == {
        "wading bird": Sense("a tall bird; wading bird", ("cranes nest", "it flew")),
        "stretch out (verb)": Sense("stretch the neck; stretch out"),
        "tower hoist": Sense('lifts loads; has a "jib"; tower hoist, device'),
        "a heron": Sense("(dialect) a heron; any stork; wading bird"),
        "Al Crane": Sense("a poet; Al Crane, device"),
    }


def test_named_words_may_have_one_sense_and_any_spelling(folder):
    inventory = wordnet_inventory(folder, WordNetConfig(words=["Sea_Bass", "aloof", "sea bass"]))
    assert inventory.to_dict() == {
        "sea bass": {"a fish": {"gloss": "a fish"}},
        "aloof": {"reserved (adjective)": {"gloss": "cool in manner; reserved"}},
    }


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"max_senses": 2}, ["wading bird", "stretch out (verb)"]),
        ({"parts_of_speech": ["verb"]}, ["stretch out (verb)"]),
        (
            {"parts_of_speech": "noun", "proper_nouns": False},
            ["wading bird", "tower hoist", "a heron"],
        ),
    ],
)
def test_settings_choose_senses(folder, settings, names):
    assert list(wordnet_inventory(folder, WordNetConfig("crane", **settings))["crane"]) == names


@pytest.mark.parametrize("name", COUNTS)
def test_counts_become_priors_and_decide_what_is_cut(folder, name):
    (folder / "cntlist.rev").write_text("")
    (folder / name).write_text(COUNTS[name])
    inventory = wordnet_inventory(folder, WordNetConfig(("crane", "aloof"), max_senses=3))
    assert [(n, sense.prior) for senses in inventory.values() for n, sense in senses.items()] == [
        ("stretch out (verb)", 9),
        ("tower hoist", 6),
        ("wading bird", 1),
        ("reserved (adjective)", 5),
    ]


def test_irregular_forms_find_their_lemmas(folder):
    (folder / "noun.exc").write_text("aloof crane\nbassen sea_bass unlisted\nlost unlisted\n")
    (folder / "verb.exc").write_text("bassen crane\n")

    def found(*words, **settings):
        return list(wordnet_inventory(folder, WordNetConfig(words, **settings)))

    assert found("Bassen", "crane") == ["sea bass", "crane"]
    assert found("bassen", parts_of_speech="noun") == ["sea bass"]
    assert found("aloof") == ["aloof"]
    with pytest.raises(ScainError, match='no entry for "lost"'):
        found("lost")


def test_every_missing_word_is_named(folder):
    with pytest.raises(ScainError, match=r'"cranes" \(did you mean "crane"\?\), "zzz"; '):
        wordnet_inventory(folder, WordNetConfig(words=("cranes", "crane", "zzz")))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("index.verb", "crane v 2 0 1 0 01", r"index\.verb:1: not an index entry"),
        ("data.verb", "01 29 v zz | stretch", r"data\.verb:1: not a synset"),
        ("data.verb", "", r'data\.verb: has no synset "01"'),
        ("cntlist.rev", "crane%2:29:00:: 1 many", r"cntlist\.rev:1: not a sense key"),
        ("index.sense", "crane%2:29:00:: 01 1", r"index\.sense:1: not a sense key"),
    ],
)
def test_damage_is_located(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(ScainError, match=message):
        wordnet_inventory(folder)


def test_bad_folder_and_settings(tmp_path):
    with pytest.raises(ScainError, match="wordnet-base"):
        wordnet_inventory(tmp_path)
    with pytest.raises(ScainError, match='"nouns" is not a part of speech'):
        WordNetConfig(parts_of_speech=("nouns",))


@pytest.mark.skipif(not (REAL / "data.noun").exists(), reason="needs Debian's wordnet-base")
def test_the_real_database():
    words = ("crane", "hot dog", "geese", "leaves", "above")
    inventory = wordnet_inventory(REAL, WordNetConfig(words))
    assert list(inventory) == ["crane", "hot dog", "goose", "leaf", "leave", "above"]
    assert inventory["leave"]["go forth (verb)"].prior == 147
    assert inventory["above"]["preceding (adjective)"].prior == 14
    assert list(inventory["crane"])[-3:] == ["Stephen Crane", "Hart Crane", "Grus"]
    assert {"wading bird", "lifting device", "stretch out (verb)"} <= set(inventory["crane"])
    assert "marshes" in inventory["crane"]["wading bird"].gloss
    assert len(inventory["hot dog"]) == 3
    adverbs = wordnet_inventory(REAL, WordNetConfig(parts_of_speech=("adverb",)))
    assert ("just" in adverbs, "hard" in adverbs) == (False, True)
