import json
import subprocess
import sys
import tracemalloc

import pytest

from scain_torch.corpora.config import WikipediaConfig
from scain_torch.corpora.episodes import mention_pattern
from scain_torch.corpora.wikipedia import build_wikipedia
from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory

FILES = ["corpus.txt", "dev.jsonl", "senses.json", "test.jsonl"]


def article(word, topic, length=12):
    """One sentence in four has the word, and every one names the topic."""
    subjects = [f"The {word}", "It", "This", "That"]
    return " ".join(f"{subjects[n % 4]} has {topic} fact {n}." for n in range(length))


def listing(*links):
    return "".join(f"* [[{link}]], meaning {n}\n" for n, link in enumerate(links)) + "{{disambig}}"


CRANES = {
    "Crane (bird)": article("crane", "bird", 120),
    "Crane (disambiguation)": listing("Crane (bird)", "Crane (machine)", "Crane (absent)"),
    "Crane (machine)": article("crane", "machine"),
    "Marsh": "A marsh is wet land. The crane has machine fact 0.",
}


@pytest.fixture
def build(tmp_path, dump_xml):
    def run(pages, language="en", cut=None, progress=None, **settings):
        (tmp_path / "dump.xml").write_bytes(dump_xml(pages, language)[:cut])
        config = WikipediaConfig(**settings)
        return build_wikipedia(tmp_path / "dump.xml", tmp_path / "out", config, progress)

    return run


def contents(report):
    return {path.name: path.read_text("utf-8") for path in sorted(report.out.iterdir())}


def inventory(report):
    return Inventory.load(report.out / "senses.json")


def episodes(report, split):
    rows = map(json.loads, contents(report)[f"{split}.jsonl"].splitlines())
    return [(row["sense"], [turn["text"] for turn in row["turns"]]) for row in rows]


def test_the_papers_dataset(build):
    stages = []
    report = build(CRANES, examples=5, progress=lambda *told: stages.append(told))
    assert list(contents(report)) == FILES
    senses = inventory(report)["Crane"]
    assert list(senses) == ["Crane (bird)", "Crane (machine)"]
    assert senses["Crane (bird)"].gloss == "Crane (bird), meaning 0"
    assert [len(sense.examples) for sense in senses.values()] == [5, 4]
    for split in ("dev", "test"):
        assert [len(turns) for _, turns in episodes(report, split)] == [30, 4]
        for sense, turns in episodes(report, split):
            assert "crane" in turns[0]
            assert all(sense[7:-1] in turn for turn in turns)
        has_word = ["crane" in turn for turn in episodes(report, split)[0][1]]
        assert has_word != sorted(has_word, reverse=True)
    assert contents(report)["corpus.txt"] == "A marsh is wet land.\n"
    assert "1 missing from the dump" in "\n".join(report.lines())
    assert "cut short" not in "\n".join(report.lines())
    assert list(dict(stages).values()) == [1.0, 1.0, 1.0]


def test_no_sentence_is_shared_even_between_words_or_with_a_gloss(build):
    both = article("crane or derrick", "machine", 300)
    pages = {
        **CRANES,
        "Crane (machine)": both,
        "Derrick": listing("Crane (machine)", "Derrick (name)"),
        "Derrick (name)": article("derrick", "name", 24) + " The crane has bird fact 0.",
    }
    pages["Derrick"] += "\n* [[Derrick (film)]]. It has name fact 1. This has name fact 2."
    report = build(pages, episodes=2, max_turns=12, examples=12)
    senses = [sense for word in inventory(report).values() for sense in word.values()]
    assert len(senses) == 4
    prior = {text for sense in senses for text in sense.examples}
    dev, test = ({t for _, turns in episodes(report, s) for t in turns} for s in ("dev", "test"))
    assert len(prior | dev | test) == len(prior) + len(dev) + len(test)
    assert not {"It has name fact 1.", "This has name fact 2."} & (dev | test)


def test_links_are_followed_as_mediawiki_would(build):
    pages = {
        "Crane": listing(
            "crane_bird", "Gruidae#Nowhere", "Hoist", "Loop", "Cranes", "Stub", "GRUIDAE"
        ),
        "Crane bird": "#REDIRECT [[Tall bird]]",
        "Tall bird": "#転送 [[gruidae]]",
        "Gruidae": article("crane", "bird"),
        "GRUIDAE": article("crane", "band"),
        "Hoist": "#REDIRECT [[Machines#Tower crane]]",
        "Machines": f"{article('crane', 'lead')}\n== Tower crane ==\n=== Use ===\n"
        f"{article('crane', 'tower')}\n== Drill ==\n{article('crane', 'drill')}",
        "Loop": "#REDIRECT [[Loop back]]",
        "Loop back": "#REDIRECT [[Loop]]",
        "Cranes": "{{dab}}",
        "Stub": article("heron", "stub"),
    }
    report = build(pages)
    found = dict(episodes(report, "test"))
    assert list(found) == ["Gruidae", "Machines#Tower crane", "GRUIDAE 2"]
    assert all("tower" in turn for turn in found["Machines#Tower crane"])
    links = report.links
    assert (links.usable, links.missing, links.ambiguous, links.thin) == (3, 1, 1, 1)


def test_the_seed_alone_decides_the_draw(build):
    pages = {}
    for word in (f"Word{n}" for n in range(8)):
        pages[word] = listing(f"{word} a", f"{word} b")
        pages |= {f"{word} {kind}": article(word, word + kind) for kind in "ab"}
    first = contents(build(pages, words=3, corpus=False))
    assert "corpus.txt" not in first
    assert len(json.loads(first["senses.json"])) == 3
    assert contents(build(dict(reversed(pages.items())), words=3, corpus=False)) == first
    assert set(inventory(build(pages, words=3, seed=1))) != set(json.loads(first["senses.json"]))


def test_japanese(build):
    def text(topic):
        return "".join(
            f"{'タイ' if n < 3 else 'タイプ'}は{topic}の{n}番目である。" for n in range(12)
        )

    pages = {"タイ": "* [[鯛]] - 魚。\n* [[タイ王国]] - 国。\n{{Aimai}}"}
    report = build(pages | {"鯛": text("魚"), "タイ王国": text("国")}, "ja", episodes=3)
    assert list(inventory(report)["タイ"]) == ["鯛", "タイ王国"]
    assert [turns[0][:3] for _, turns in episodes(report, "dev")] == ["タイは"] * 6


@pytest.mark.parametrize(
    ("word", "text", "expected"),
    [
        ("Crane", "two cranes.", True),
        ("Ada", "in canada", False),
        ("EU", "euの首都", True),
        ("C++", "in c++.", True),
    ],
)
def test_mentions(word, text, expected):
    assert bool(mention_pattern(word).search(text)) is expected


def test_words_that_differ_only_in_case_are_taken_once(build):
    report = build({"Ada": listing("One"), "ADA": listing("Two"), "!!!": listing("Three")})
    assert [word.lower() for word in inventory(report)] == ["ada"]


def test_a_cut_dump_yields_what_it_had(build):
    report = build(CRANES, cut=-40)
    assert (report.senses, report.articles) == (2, 2)
    assert "cut short" in "\n".join(report.lines())


def test_without_two_usable_senses_glosses_stand_in(build):
    report = build({**CRANES, "Crane (machine)": "Too short to use."})
    senses = inventory(report)["Crane"]
    assert [bool(sense.examples) for sense in senses.values()] == [True, False, False]
    assert [sense for sense, _ in episodes(report, "test")] == ["Crane (bird)"]
    assert "No word has 2 usable senses" in "\n".join(report.lines())


def test_without_disambiguation_pages_only_the_corpus_is_written(build):
    report = build({"Marsh": "A marsh is wet land."})
    assert contents(report) == {"corpus.txt": "A marsh is wet land.\n"}
    assert "were not written" in "\n".join(report.lines())


def test_a_failed_build_leaves_the_old_files(build, monkeypatch):
    report = build(CRANES)
    before = contents(report)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Inventory, "save", interrupt)
    with pytest.raises(KeyboardInterrupt):
        build({**CRANES, "Fen": "A fen is wet too."}, seed=1)
    assert contents(report) == before


def test_memory_does_not_hold_the_dump(build, tmp_path, dump_xml):
    build(CRANES)
    filler = {f"Page {n}": f"Number {n} is long.<!-- {'very ' * 4000} -->" for n in range(200)}
    (tmp_path / "big.xml").write_bytes(content := dump_xml(CRANES | filler))
    tracemalloc.start()
    try:
        build_wikipedia(tmp_path / "big.xml", tmp_path / "out")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < len(content) / 3


def test_bad_paths_and_settings(tmp_path):
    with pytest.raises(ScainError, match=r"absent\.xml: cannot read"):
        build_wikipedia(tmp_path / "absent.xml", tmp_path)
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(ScainError, match="file: cannot write"):
        build_wikipedia(tmp_path / "file", tmp_path / "file")
    with pytest.raises(ScainError, match=r'wikipedia\.words is "0"'):
        WikipediaConfig(words=0)


def test_the_builders_import_nothing_heavy():
    code = (
        "import sys, scain_torch.corpora.wikipedia, scain_torch.corpora.wordnet;"
        "assert not {'torch', 'hydra', 'mwparserfromhell'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
