import json
import re

import openpyxl
import pytest

from scain_torch.errors import ScainError
from scain_torch.inventory import Inventory, Sense
from scain_torch.storage.trackers import _inventory

PAIRS = [("PR", "pull request"), ("PR", "public relations"), ("PM", "product manager")]
NAMES = {"PR": ["pull request", "public relations"], "PM": ["product manager"]}
RECORDS = [{"term": term, "definition": meaning} for term, meaning in PAIRS]


def each(line):
    return "".join(line.replace("@T", term).replace("@M", text) + "\n" for term, text in PAIRS)


def names(inventory):
    return {word: list(senses) for word, senses in inventory.items()}


@pytest.fixture
def load(save, warnings):
    return lambda name, content: Inventory.load(save(name, content), warn=warnings.append)


SHAPES = {
    "header.csv": "acronym,expansion\n" + each("@T,@M"),
    "bare.csv": each("@T,@M"),
    "bare_reversed.csv": each("@M;@T"),
    "bare_title.tsv": "Our acronyms\n\n" + each("@T\t@M"),
    "bare_three.csv": each("@T,@M,what it is"),
    "bare.txt": each("@T\t@M"),
    "declared.csv": "sep=;\n" + each("@T;@M"),
    "extra.csv": "Glossary;;\nOwner;STANDS FOR;Abbreviation\n" + each("x;@M;@T"),
    "loose.csv": "No.,Business Term,Definition (English)\n" + each("1,@T,@M"),
    "half_known.csv": "Term,What we mean\n" + each("@T,@M"),
    "japanese.csv": "略語,正式名称,説明\n" + each("@T,@M,社内の用語"),
    "three.csv": "Definition,Acronym,Expansion\n" + each("what @T is,@T,@M"),
    "long_term.csv": "Term,Acronym,Definition\n" + each("@M,@T,a thing"),
    "meaning.csv": "Acronym,Description,Meaning\n" + each("@T,a thing,@M"),
    "sense.csv": "word,sense\n" + each("@T,@M"),
    "described.csv": "Term,Definition\n" + each('@T,"@M: a thing, of a kind"'),
    "merged.csv": "term,meaning\nPR,pull request\n,public relations\nPM,product manager\n",
    "one_cell.csv": "term,meaning\nPR,pull request; public relations\nPM,1. product manager\n",
    "across.csv": "term,meaning 1,meaning 2\nPR,pull request,public relations\n"
    "PM,product manager\n",
    "page.md": "---\ntitle: Words\n---\n# Words\n\nNote: ask, if unsure.\n\n| Term | Meaning |\n"
    + "|:--|--:|\n"
    + each("| **@T** | [@M](http://x/y) |")
    + "\nThanks, all.\n",
    "open.md": "Thing | What for\n--- | ---\n" + each("`@T` | @M"),
    "two.md": "|Term|Meaning|\n|-|-|\n|PR|pull request|\n||public relations|\n\n## B\n\n"
    "|Expansion|Acronym|\n|-|-|\n|product manager|PM|\n",
    "media.wiki": '== Words ==\nProse.\n{| class="wikitable"\n|+ Ours\n! Term !! Meaning\n|-\n'
    "| rowspan=\"2\" | '''PR''' || [[Merge|pull request]]\n|-\n| public relations\n|-\n"
    "! PM\n|\nproduct manager<ref>x</ref>\n|}\n",
    "confluence.txt": "h1. Words\n||Term||Meaning||\n" + each("|*@T*|[@M|http://x]|"),
    "colon.txt": each("@T: @M"),
    "colon.csv": each("@T: @M: a thing, of a kind"),
    "dash.txt": "Team glossary\n=============\n\n" + each("@T – @M"),
    "equals": "[words]\n" + each("@T=@M"),
    "reversed.txt": each("@M: @T"),
    "wide.txt": each("・@T：@M"),
    "bullets.md": "# Words\n" + each("- **@T**: @M"),
    "bold.md": each("1. **@T:** @M.\n"),
    "bracket.txt": each("@M (@T) - a thing"),
    "wrapped.txt": each("@T: @M: a thing\n    of this kind: large"),
    "nested.md": "* PR\n  * pull request\n  * public relations\n* PM\n  * product manager\n",
    "list.md": "PR\n: pull request\n: public relations\n\nPM\n: product manager\n",
    "list.wiki": each("; @T : @M"),
    "headings.md": each("## @T\n\n@M: a thing\n"),
    "fields.txt": each("Term: @T\nDefinition: @M\n"),
    "records.json": json.dumps(RECORDS),
    "records.jsonl": "\n".join(map(json.dumps, RECORDS)),
    "records.txt": "\n".join(map(json.dumps, RECORDS)),
    "records.yaml": each("- Acronym: @T\n  stands for: @M\n  tags: [a, b]"),
    "pairs.yaml": each("- @T: @M"),
    "lists.yaml": "title: Ours\nterms:\n  PR: [pull request, public relations]\n"
    "  PM: product manager",
}
OBJECTS = [
    NAMES,
    PAIRS,
    RECORDS,
    [("Acronym", "Expansion"), *PAIRS],
    each("@T: @M").splitlines(),
    {"glossary": NAMES},
    {"Acme": NAMES},
    {"version": 2, "meta": {"by": "us"}, "data": {"entries": RECORDS}},
    {"code": RECORDS[:1], "office": RECORDS[1:]},
    {"items": [{"name": term, "description": text} for term, text in PAIRS]},
    [{"term": term, "meanings": texts} for term, texts in NAMES.items()],
    {term: {"definitions": texts} for term, texts in NAMES.items()},
    {term: [{"expansion": text, "team": "x"} for text in texts] for term, texts in NAMES.items()},
    {"term": [term for term, _ in PAIRS], "definition": [text for _, text in PAIRS]},
]


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_shapes_of_files(load, warnings, name, encoding, end):
    assert names(load(name, SHAPES[name].replace("\n", end).encode(encoding))) == NAMES
    assert warnings == []


@pytest.mark.parametrize("data", OBJECTS, ids=range(len(OBJECTS)))
def test_shapes_of_data(load, warnings, data):
    assert names(Inventory(data)) == NAMES
    assert load("g.json", json.dumps(data)) == Inventory(data)
    assert warnings == []


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    frame = pytest.importorskip(library).DataFrame(
        {"Term": ["PR", None, "PM"], "Meaning": [text for _, text in PAIRS]}
    )
    assert names(Inventory(frame)) == NAMES


def test_a_workbook(save, warnings):
    book = openpyxl.Workbook()
    book.active.append(["Changed", "in May"])
    sheet = book.create_sheet("Words")
    for row in [["Ours"], [], [None, "Term", "Definition"], *([None, *pair] for pair in PAIRS)]:
        sheet.append(row)
    sheet.merge_cells("B4:B5")
    book.save("g.xlsx")
    assert names(Inventory.load("g.xlsx", warn=warnings.append)) == NAMES
    assert warnings[0].startswith('g.xlsx:1: in sheet "Sheet", this table is left out')
    sheet["C6"] = "<new>"
    book.save("g.xlsx")
    with pytest.raises(ScainError, match=r'^g\.xlsx:6: in sheet "Words", word "PM" has a sense'):
        Inventory.load("g.xlsx", warn=warnings.append)


def test_the_fields_of_one_record_are_not_senses():
    inventory = Inventory(
        {
            "PR": {"definition": "pull request", "example": "See the PR.", "match_case": True},
            "CI": {"expansion": "continuous integration", "definition": "testing each change"},
            "crane": {"definition": "a wading bird", "added by": "us"},
            "QA": {"text": "quality assurance", "category": "x"},
        }
    )
    assert {word: dict(senses) for word, senses in inventory.items()} == {
        "PR": {"pull request": Sense("pull request", ("See the PR.",))},
        "CI": {"continuous integration": Sense("testing each change")},
        "QA": {"quality assurance": Sense("quality assurance")},
        "crane": {"wading bird": Sense("a wading bird")},
    }
    assert inventory.match_case == {"PR": True}


@pytest.mark.parametrize(
    "words",
    [
        {"terms": {"conditions": ["The terms are fair."], "semesters": ["Two terms a year."]}},
        {"dictionary": {"book": "it lists words", "type": "it maps keys"}},
        {"sense": {"meaning": "what a word says", "faculty": "sight or smell"}},
        {"position": {"long": "owning shares", "short": "owing shares"}},
        {"glossary": {"list": "terms explained"}, "crane": {"bird": "it wades"}},
        {"apple": {"ORG": "a company", "FOOD": "a fruit"}},
        {"data": {"DB": {"gloss": "what is stored"}}},
        {"card": {"SD": {"gloss": "secure digital"}}},
        {"term": {"word": "a name"}, "definition": {"sharpness": "of a picture"}},
    ],
)
def test_named_senses_stay_what_they_are(load, words):
    assert names(load("s.json", json.dumps(words))) == names(words)


def test_derived_names_are_short_distinct_and_independent_of_order():
    expected = {
        "a tall wading bird": "tall wading bird",
        "Machine: it lifts heavy loads on building sites.": "Machine",
        "stretch out the neck in order to see better": "stretch out the neck in order",
        "stretch out the neck of a bottle while hot": "stretch out the neck of a bottle",
        "Crane (origami), folded from one sheet of paper": "origami",
        "重い物をつり上げて運ぶ機械。建設現場で使う。": "重い物をつり上げて運ぶ機械",
    }
    for texts in (list(expected), list(expected)[::-1]):
        senses = Inventory({"crane": [*texts, texts[0]]})["crane"]
        assert {sense.gloss: name for name, sense in senses.items()} == expected


def test_capitals_in_a_table(load, warnings):
    rows = "SAD,seasonal affective disorder\nsad,unhappy\nCrane,bird\ncrane,machine\n"
    assert list(load("g.csv", rows + "pr,pull request\nPR,public relations\n")) == [
        "SAD",
        "sad",
        "Crane",
        "PR",
    ]
    assert list(load("s.csv", "word,sense,gloss\nPC,a,g\npc,a,\npc,b,h\n")) == ["PC"]
    assert warnings == []
    assert list(load("s.csv", "word,sense,gloss\nSAD,a,g\nsad,b,h\n")) == ["SAD", "sad"]
    assert warnings[0].startswith('s.csv:3: "sad" is kept apart from "SAD"')


@pytest.mark.parametrize("suffix", ["json", "yaml", "csv", "tsv"])
def test_capitals_and_match_case_load_back(save, warnings, suffix):
    inventory = Inventory(
        {
            "IT": {"match_case": False, "a": {"gloss": "g", "examples": ["e", "f"]}, "b": "h"},
            "Go": {"match_case": True, "a": "g"},
            "Polish": {"a": "g"},
            "polish": {"a": "h"},
            "data": {"definition": {"gloss": "g"}},
        }
    )
    inventory.save(f"s.{suffix}")
    assert Inventory.load(f"s.{suffix}", warn=warnings.append).to_dict() == inventory.to_dict()
    assert warnings == []
    with pytest.raises(ScainError, match='"Go" has no senses'):
        inventory.without_sense("Go", "a").save(f"s.{suffix}")


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("g.csv", "term,meaning\nTBD,\n" + each("@T,@M"), ':2: "TBD" has no meaning'),
        ("g.txt", each("@T: @M") + "Note: ask us\n", ':4: "Note: ask us" is left out'),
        ("g.md", "# A\nWhat follows is ours: enjoy\n" + each("- @T: @M"), ':2: "What follows'),
        ("g.md", "|a|b|\n|-|-|\n" + each("|@T|@M|") + "\n- QA: quality assurance", ":7: entries"),
        (
            "g.yaml",
            "title: Ours\nPR: [pull request, public relations]\nPM: product manager",
            ":1: ",
        ),
        (
            "g.yaml",
            "a:\n  PR: pull request\nb:\n  PR: public relations\n  PM: product manager",
            ":1",
        ),
    ],
    ids=range(6),
)
def test_what_is_left_out_or_guessed_is_said(load, warnings, name, content, warning):
    assert names(load(name, content)) == NAMES
    assert [text[: len(name + warning)] for text in warnings] == [name + warning]


@pytest.mark.parametrize(
    ("name", "content", "message", "cure"),
    [
        (
            "g.csv",
            "Kurz,Lang\n" + each("@T,@M"),
            ":1: .*a header or",
            ("Kurz,Lang", "term,meaning"),
        ),
        ("g.csv", "term,a,b\n" + each("@T,x,@M"), ':1: no "definition"', (",b\n", ",definition\n")),
        ("g.csv", "#\n" + each("x,@T,@M"), ":2: no header", ("#", "id,term,definition")),
        ("g.csv", each("@T,@M") + "PM,product manager, x", ":4: 3 cells", (", x", "")),
        ("g.txt", each("@T is @M."), ":1: this is not an entry", (" is", ":")),
        ("g.jsonl", each('{"id": "@T", "gloss": "@M"}'), ':1: no "term" key', ("id", "term")),
        ("g.yaml", each("- term: @T\n  glos: @M"), ':1: .*did you mean "gloss"', ("glos", "gloss")),
    ],
    ids=range(7),
)
def test_the_advice_of_an_error_works(load, name, content, message, cure):
    with pytest.raises(ScainError, match=f"^{re.escape(name)}{message}"):
        load(name, content)
    assert names(load(name, content.replace(*cure))) == NAMES


def test_a_record_that_lacks_its_definition_is_not_a_sense(load):
    with pytest.raises(ScainError, match=':3: no "definition" key'):
        load("g.yaml", "PR:\n  definition: pull request\nPM:\n  example: Ask the PM.\n")


def test_acronyms_may_share_a_meaning():
    assert list(Inventory([("PR, MR", "a proposed change"), ("TCP/IP", "protocols")])) == [
        "PR",
        "MR",
        "TCP/IP",
    ]


def test_a_saved_tracker_keeps_its_words_as_they_were():
    words = {"glossary": {"PR": {"gloss": "g"}}, "IT": {"match_case": False}}
    assert _inventory(words, {}).to_dict() == words


def test_prose_and_conversations_are_no_glossary(load):
    with pytest.raises(ScainError, match="not an entry"):
        load("note.txt", "Hello, all of you.\nWe met today, and talked.\n")
    chat = {"id": "c", "word": "crane", "sense": "bird", "turns": [{"text": "I saw one."}]}
    with pytest.raises(ScainError, match='no "definition" key'):
        load("chat.jsonl", f"{json.dumps(chat)}\n" * 2)
