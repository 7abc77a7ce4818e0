import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from benchmarks.recipes import acronyms, ambistory, coarsewsd20, qulac, wordnet
from benchmarks.recipes.episode_io import Dataset, run
from scain_torch.errors import ScainError


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone" / coarsewsd20.ROOT / "crane"
    folder.mkdir(parents=True)
    (folder / "classes_map.txt").write_text('{"0": "crane_bird", "1": "crane_machine"}')
    # The source's test split repeats four sentences of its train split.
    for split, numbers in {"train": range(30), "test": range(26, 42)}.items():
        texts = (f"0\tcrane {('bird', 'machine')[n % 2]} {n}\n" for n in numbers)
        (folder / f"{split}.data.txt").write_text("".join(texts))
        (folder / f"{split}.gold.txt").write_text("".join(f"{n % 2}\n" for n in numbers))
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    env = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add data"]):
        subprocess.run([*git, *command], cwd=tmp_path / "clone", check=True, env=env)
    return tmp_path / "clone"


def rebuild(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["recipe", *map(str, arguments)])
    run(coarsewsd20.convert, coarsewsd20.COMMIT, None)


def test_a_recipe_deals_a_commit_into_separate_shares(clone, tmp_path, monkeypatch):
    rebuild(monkeypatch, clone, tmp_path / "set", "--commit=HEAD")
    senses = json.loads((tmp_path / "set/senses.json").read_text())["crane"]
    shares = [{text for sense in senses.values() for text in sense["examples"]}]
    for split in ("dev", "test"):
        rows = list(map(json.loads, (tmp_path / f"set/{split}.jsonl").read_text().splitlines()))
        assert all(row["sense"] in turn["text"] for row in rows for turn in row["turns"])
        shares.append({turn["text"] for row in rows for turn in row["turns"]})
    assert list(map(len, shares)) == [20, 10, 12]
    assert len(set().union(*shares)) == 42


def test_a_clone_without_the_pinned_commit_is_refused(clone, tmp_path, monkeypatch, capsys):
    with pytest.raises(SystemExit):
        rebuild(monkeypatch, clone / ".git", tmp_path / "set")
    assert f"has commit {coarsewsd20.COMMIT}" in capsys.readouterr().err
    assert not (tmp_path / "set").exists()


def test_a_failed_write_replaces_nothing(tmp_path):
    (tmp_path / "senses.json").write_text("old")
    (tmp_path / "test.jsonl").mkdir()
    with pytest.raises(ScainError, match="cannot write"):
        Dataset().write(tmp_path)
    assert (tmp_path / "senses.json").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["senses.json", "test.jsonl"]


def source(files):
    texts = {path: v if isinstance(v, str) else json.dumps(v) for path, v in files.items()}
    return SimpleNamespace(read=lambda path: texts[path].encode())


def test_acronyms_keep_a_word_to_one_split_and_mark_leaks():
    glossary = {"CT": ["computed tomography", "class teacher"], "PC": ["b", "a"], "X": ["only"]}
    said = [("CT", "Computed-Tomography"), ("CT", "scan"), ("PC", "mouse"), ("X", "ray")]
    rows = [
        {"id": n, "tokens": [word, text], "acronym": 0, "expansion": glossary[word][0]}
        for n, (word, text) in enumerate(said)
    ]
    data = acronyms.convert(source({"dataset/diction.json": glossary, "dataset/dev.json": rows}))
    assert list(data.senses["PC"].items()) == [("a", {"gloss": "a"}), ("b", {"gloss": "b"})]
    splits = [sorted((e["word"], e["leak"]) for e in each) for each in data.episodes.values()]
    assert sorted(splits) == [[("CT", False), ("CT", True)], [("PC", False)]]


def test_qulac_gives_the_questions_to_the_listener_and_uses_each_once():
    rows = [("crane", "faceted", f, "Find it.", f"q{n}", f"a{n}") for f in "12" for n in range(7)]
    names = ["topic", "topic_type", "topic_facet_id", "facet_desc", "question", "answer"]
    columns = {name: {n: row[at] for n, row in enumerate(rows)} for at, name in enumerate(names)}
    episodes = qulac.convert(source({"data/qulac/qulac.json": columns})).episodes["dev"]
    assert [episode["sense"] for episode in episodes] == ["1", "1", "2", "2"]
    asked = [
        (e["sense"], t["text"]) for e in episodes for t in e["turns"] if t["speaker"] == "self"
    ]
    assert len(set(asked)) == 12
    assert all(text.startswith("q") for _, text in asked)


def test_ambistory_puts_the_ratings_on_the_last_turn():
    story = {"homonym": "Crane", "precontext": "Dr. Li came. He sat.", "sentence": "A crane!"}
    story |= {"ending": "It flew.", "example_sentence": "x", "sample_id": 7}
    rows = {g: story | {"judged_meaning": g, "average": r} for g, r in [("hoist", 1), ("bird", 4)]}
    data = ambistory.convert(source({"test.json": rows, "dev.json": {}, "train.json": rows}))
    (episode,) = data.episodes["test"]
    assert data.episodes["dev"] == []
    assert data.senses["crane"][episode["sense"]]["gloss"] == "bird"
    human = [turn.get("human") for turn in episode["turns"]]
    assert human == [None, None, None, {"sense1": 0.8, "sense2": 0.2}]


def test_wordnet_ends_an_episode_at_its_mention(tmp_path, monkeypatch):
    mention = '<instance id="i" lemma="crane" pos="NOUN">cranes</instance>'
    sentences = "".join(f"<sentence>{s}</sentence>" for s in ("<wf>Look</wf>", mention, "<wf/>"))
    files = {
        f"{wordnet.ROOT}.data.xml": f'<corpus><text id="senseval3.d0">{sentences}</text></corpus>',
        f"{wordnet.ROOT}.gold.key.txt": "i crane%1:05:00::",
    }
    monkeypatch.setenv("WNSEARCHDIR", str(tmp_path))
    with pytest.raises(ScainError, match="wordnet-sense-index"):
        wordnet.convert(source(files))
    (tmp_path / "data.noun").write_text('00000001 | a bird; "it flew"\n00000002 | a hoist\n')
    (tmp_path / "index.sense").write_text(
        "crane%1:05:00:: 00000001 2 0\ncrane%1:06:00:: 00000002 1 4\n"
    )
    data = wordnet.convert(source(files))
    assert list(data.senses["crane"].values()) == [
        {"gloss": "a hoist", "examples": [], "prior": 5},
        {"gloss": "a bird", "examples": ["it flew"], "prior": 1},
    ]
    assert [turn["text"] for turn in data.episodes["test"][0]["turns"]] == ["Look", "cranes"]
