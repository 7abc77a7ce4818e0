"""Glossaries in other tools' layouts. Those in `term_lists/` are model-written."""

import json
from pathlib import Path

import pytest

from scain_torch import Inventory, ScainError

FOLDER = Path(__file__).with_name("term_lists")
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
SAVED = {
    "as it is": lambda text: text.encode(),
    "by Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "as UTF-16": lambda text: text.encode("utf-16"),
}


def glosses(inventory):
    return {word: [each.gloss for each in senses.values()] for word, senses in inventory.items()}


@pytest.fixture
def load(tmp_path, warnings):
    def loaded(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return Inventory.load(tmp_path / name, warn=warnings.append)

    return loaded


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", EXPECTED)
def test_each_layout(name, saved, tmp_path, warnings):
    (tmp_path / name).write_bytes(SAVED[saved]((FOLDER / name).read_text("utf-8")))
    inventory = Inventory.load(tmp_path / name, warn=warnings.append)
    assert [*inventory] == [*EXPECTED[name]]
    for word, phrases in EXPECTED[name].items():
        texts = [f"{sense} {each.gloss}".lower() for sense, each in inventory[word].items()]
        assert [phrase in text for phrase, text in zip(phrases, texts, strict=True)].count(
            False
        ) == 0
    assert len(warnings) == (name == "repeats_and_blanks.yaml")


RDF = """<?xml version="1.0"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:skos="http://www.w3.org/2004/02/skos/core#"><skos:Concept rdf:about="urn:1">
<skos:prefLabel xml:lang="de">Lotse</skos:prefLabel>
<skos:prefLabel xml:lang="en">PM</skos:prefLabel>
<skos:definition xml:lang="de">Steuert.</skos:definition>
<skos:scopeNote xml:lang="en-GB">a manager</skos:scopeNote></skos:Concept></rdf:RDF>"""
SHORTHAND = '<!DOCTYPE x [<!ENTITY m "a manager">]>'
TBX = """<?xml version="1.0"?><!DOCTYPE tbx SYSTEM "absent.dtd">
<tbx xmlns="urn:iso:std:iso:30042:ed-2"><text><body><conceptEntry>
<langSec xml:lang="fr"><descrip type="definition">un chef</descrip>
<termSec><term>CP</term></termSec></langSec>
<langSec xml:lang="en"><descrip type="definition">a <hi>manager</hi></descrip>
<termSec><term>PM</term></termSec></langSec></conceptEntry></body></text></tbx>"""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.rdf", RDF),
        ("g.xml", TBX),
        ("g.tex", r"\DeclareAcronym{pm}{short = PM , long = a \emph{manager}}"),
        ("g.tex", "\\newacronym[description={a manager}]{pm}{PM}% note\n{product manager}"),
        ("g.tex", r"\begin{description}\item[PM:] a manager\end{description}"),
        ("g.txt", r"\nomenclature{PM}{a manager}"),
        ("g.rst", ".. glossary::\n\n  .. a comment\n\n  PM : P\n    a :ref:`manager <m>`\n\nMore."),
        ("g.md", "# Words\n\n```{glossary}\nPM\n  a {term}`manager`\n```\n\nMore."),
        ("g.md", "Glossary\n========\n\nPM\n--\n\na manager\n\nSee also the handbook."),
        ("g.yaml", "PM:\n  en: a manager\n  de: ein Leiter\n"),
        ("g.yaml", "en:\n  PM: a manager\nfr:\n  CP: un chef\n"),
        ("g.json", '[{"term": {"en": "PM", "es": "JP"}, "definition": "a manager"}, null, {}]'),
        ("g.json", '{"PM": "a manager", "PM": "a manager"}'),
        ("g.csv", "1,PM,a manager\n2,PM,a manager\n"),
        ("g.json", '[{"abbreviation": "PM", "sense": "a manager", "team": "product"}]'),
        ("g.md", "# Glossary\n## PM\n![a picture](a.png)\n\nAlso known as: PO\n\na manager\n"),
        ("g.rst", ".. glossary::\n  PM\n    .. index::\n      single: PM\n\n    a manager\n"),
        ("g.tex", r"\acro{PM}{a\par manager~\cite{x}}"),
        ("g.rdf", RDF.replace("a manager", "&m;").replace("?>", f"?>{SHORTHAND}")),
    ],
    ids=range(19),
)
def test_other_files_of_each_kind(load, name, text, warnings):
    assert (glosses(load(name, text)), warnings) == ({"PM": ["a manager"]}, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.csv", "term,meaning,count\npt,patient,30\npt,therapy,10\n"),
        ("g.tsv", "pt\t30\tpatient\npt\t10\ttherapy\n"),
        ("g.json", '{"pt": {"patient": 30, "therapy": 10}}'),
    ],
)
def test_a_count_is_a_prior(load, name, text):
    senses = load(name, text)["pt"].values()
    assert [(each.gloss, each.prior) for each in senses] == [("patient", 30), ("therapy", 10)]


def test_a_sense_that_was_never_counted_is_rare(load):
    senses = load("g.csv", "pt,patient,30\npt,therapy,0\n")["pt"].values()
    assert [each.prior for each in senses] == [30, 0.5]


def test_a_repeated_key_is_another_meaning(load):
    inventory = load("g.json", '{"PR": "pull request", "QA": "", "PR": "public relations"}')
    assert glosses(inventory) == {"PR": ["pull request", "public relations"]}


def test_a_saved_table_keeps_its_entities(tmp_path):
    inventory = Inventory({"&amp;": {"sign": "an escaped &amp;"}})
    inventory.save(tmp_path / "g.csv")
    assert Inventory.load(tmp_path / "g.csv").to_dict() == inventory.to_dict()


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.csv", "pt,412\ndc,230\n", ":1: this does not look like a glossary"),
        ("g.yaml", "port: 8080\ndebug: true\nhost: local\n", ":1: this does not look like a"),
        ("g.md", "# Tool\n\n## Install\n\nRun the script.\n\n## Use\n\nCall it.", "not an entry"),
        ("g.html", "<!doctype html><html><p>PM: a manager</p></html>", ":1: this is a web page"),
        ("g.tex", "\\section{Results}\nAll is well.", ":1: this LaTeX defines no term"),
        ("g.tex", "\n\\newacronym{pm}{PM}{a manager", ": not valid LaTeX"),
        ("g.ttl", "@prefix a: <urn:a> .\na:b a:c .", ":2: not valid RDF"),
        ("g.ttl", "<urn:a> <urn:b> <urn:c> .", ":1: this RDF has no skos:prefLabel"),
        ("g.tbx", "<martif>\n<termEntry>", ":2: not valid XML"),
        ("g.rdf", RDF.replace("?>", '?><!DOCTYPE x [<!ENTITY e SYSTEM "e.txt">]>'), "entities"),
        ("g.txt", "Ann: hi\nBo: are you in?\nAnn: yes\nBo: good\n", '"Ann" may be a speaker'),
    ],
    ids=range(11),
)
def test_what_is_no_glossary_is_refused_with_the_cause(load, name, text, cause):
    with pytest.raises(ScainError, match=cause):
        load(name, text)


@pytest.mark.parametrize(
    ("term", "meaning", "words"),
    [
        ("ATA / ATD", "Actual time of arrival / departure", ["ATA", "ATD"]),
        ("UI/UX", "user interface, user experience", ["UI", "UX"]),
        ("CI/CD", "checks or deploys each change", ["CI/CD"]),
    ],
)
def test_joined_terms(term, meaning, words):
    inventory = Inventory([(term, meaning)])
    assert [*inventory] == words
    assert meaning.endswith(glosses(inventory)[words[-1]][0].split()[-1])
