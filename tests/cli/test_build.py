from pathlib import Path

from scain_torch import Inventory
from tests.corpora.conftest import dump_xml  # noqa: F401
from tests.corpora.test_wordnet import folder  # noqa: F401
from tests.samples import BIRD, MACHINE


def test_wordnet_takes_a_list_of_words_as_typed(scain, folder):  # noqa: F811
    scain("wordnet", folder, "out=senses.csv", "wordnet.words=[crane,sea bass]")
    assert list(Inventory.load("senses.csv")) == ["crane", "sea bass"]


def test_a_dump_becomes_a_set_and_vectors_that_evaluate(scain, dump_xml):  # noqa: F811
    def article(sentences):
        return " ".join(f"{text[:-1]} on day {day}." for day in range(12) for text in sentences)

    pages = {
        "Crane": "* [[Crane (bird)]], a bird\n* [[Crane (machine)]], a hoist\n{{disambiguation}}",
        "Crane (bird)": article(BIRD),
        "Crane (machine)": article(MACHINE),
        "Town": article(["The marsh lies beyond the steel bridge and the tower."]),
    }
    Path("dump.xml").write_bytes(dump_xml(pages))
    scain("wikipedia", "dump.xml", "out=set")
    scain("train-vectors", "set/corpus.txt", "out=my vectors", "training.dimensions=8")
    assert "2 episodes" in scain("evaluate", "data=set", "vectors=my vectors").out
