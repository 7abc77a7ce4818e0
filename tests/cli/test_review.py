"""From an archive to a corrected glossary: discover, summary, review and corrections."""

import csv
import io
import json
import sys
from pathlib import Path

import openpyxl
import pytest

from scain_torch import Inventory, track
from scain_torch.cli.main import main

GLOSSARY = """term,meaning,example
PR,pull request,Merge the PR once the code review and tests pass on the branch.
PR,public relations,PR sent the press release to the journalists.
QA,quality assurance,QA found a bug in testing.
well,a deep hole for water,They drew water from the well.
"""
HOSTILE = "=1+1<b>\x1b[31m"
TALK = [
    ("Ann", "a", "Merged the PR after code review, tests pass"),
    ("Bo", "b", "PR wants the press release out before the journalists call"),
    (HOSTILE, "c", f"{HOSTILE} is the PR a café thing?"),
    ("Di", "d", "oh well, QA found a bug"),
    ("Di", "d", "THIS IS SO BROKEN, the SLA is at risk. Thanks JP!"),
    ("Jo Park", "e", "our service level objective (SLO) is fine, but the SLA is NOT"),
    ("Ann", "e", "we need a root cause analysis, RCA for short. Ask Maria Oyelaran (MO), or MARIA"),
]


@pytest.fixture
def given(scain):
    Path("g.csv").write_text(GLOSSARY)
    turns = [{"speaker": n, "thread": t, "time": "2025-03-01T09:00", "text": x} for n, t, x in TALK]
    Path("c.jsonl").write_text(json.dumps({"id": "007", "turns": turns}))
    return "c.jsonl", "senses=g.csv"


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def reviewed(scain, given, answers):
    rows = table(scain("track", *given, "format=review").out)
    return [row | {"correct": answers.get((row["turn"], row["word"]), "")} for row in rows]


def save(rows, encoding="utf-8", delimiter=","):
    with open("r.csv", "w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.DictWriter(file, [*rows[0]], delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return "corrections=r.csv"


def in_german_excel(rows):
    mangled = [
        {**r, "conversation": "7", "confidence": r["confidence"].replace(".", ",")} for r in rows
    ]
    return save([{"note": "", **row} for row in reversed(mangled)], "cp1252", ";")


def in_a_workbook(rows):
    book = openpyxl.Workbook()
    for row in [[*rows[0]], *([int(v) if v.isdigit() else v for v in r.values()] for r in rows)]:
        book.active.append([v.replace("\x1b", "") if isinstance(v, str) else v for v in row])
    book.save("r.xlsx")
    return "corrections=r.xlsx"


def test_the_review_is_the_mentions_with_the_doubtful_first(scain, given):
    mentions, review = (
        table(scain("track", *given, f"format={f}").out) for f in ("mentions", "review")
    )
    assert [*mentions[0]][9:] == ["name", "time", "thread", "context"]
    assert [*mentions[0].values()][9:] == ["Ann", "2025-03-01T09:00", "a", TALK[0][2]]
    assert [row.pop("correct") for row in review] == [""] * len(mentions)
    assert sorted(review, key=str) == sorted(mentions, key=str)
    assert (review[0]["turn"], review[0]["name"][0]) == ("2", "'")


@pytest.mark.parametrize("trip", [save, in_german_excel, in_a_workbook])
def test_corrections_are_learned_after_a_spreadsheet(scain, given, trip):
    answers = {("2", "PR"): "pastry round", ("3", "well"): "-", ("1", "PR"): "Public Relations "}
    scain("adapt", *given, trip(reviewed(scain, given, answers)), "out=new.json")
    inventory = Inventory.load("new.json")
    assert [*inventory["PR"]] == ["pull request", "public relations", "pastry round"]
    assert inventory["PR"]["public relations"].examples[-1] == TALK[1][2]
    rows = table(scain("track", "c.jsonl", "senses=new.json", "format=mentions").out)
    assert [(row["word"], row["sense"]) for row in rows if row["turn"] in "23"] == [
        ("PR", "pastry round"),
        ("QA", "quality assurance"),
    ]
    assert "well" in next(track([["the well has run dry"]], inventory))["words"]


def test_a_corrected_mention_stays_as_it_was_corrected(scain, given):
    answers = {("0", "PR"): "<new>", ("1", "PR"): "pull request", ("3", "QA"): "-"}
    said = scain("adapt", *given, save(reviewed(scain, given, answers)), "out=new.json").out
    assert "Corrected mentions: 3." in said
    rows = table(scain("track", "c.jsonl", "senses=new.json", "format=mentions").out)
    assert [(r["word"], r["sense"], float(r["confidence"])) for r in rows if r["word"] != "well"][
        :2
    ] == [
        ("PR", "<new>", 1),
        ("PR", "pull request", 1),
    ]
    assert "QA" not in [row["word"] for row in rows]
    elsewhere = next(track([[TALK[1][2]]], "new.json"))
    assert elsewhere["words"]["PR"]["pull request"] < 0.99


def test_the_table_shows_a_speaker_only_the_words_that_they_use(scain, given):
    last_turns = scain("track", *given, "format=table").out.partition("  5  Jo Park")[2]
    assert "RCA for short" in last_turns
    assert "pull request" not in last_turns


def test_every_wrong_row_is_named_by_its_line(scain, given):
    rows = reviewed(scain, given, {})
    first, second, third = (row for row in rows if row["word"] == "PR")
    first["correct"], third["correct"] = "pull reqest", "pull request"
    second |= {"correct": "pull request", "turn": "5"}
    arguments = "adapt", *given, save(rows), "out=new.json"
    err = scain(*arguments, code=1).err
    assert f'r.csv:{rows.index(first) + 2}: "PR" has no sense "pull reqest"; did you mean' in err
    assert f'r.csv:{rows.index(second) + 2}: the corpus has no such "PR" in turn 5' in err
    assert not Path("new.json").exists()
    assert scain(*arguments, "skip_bad=true").err.count("(skipped)") == 2
    assert len(Inventory.load("new.json")["PR"]["pull request"].examples) == 2


@pytest.mark.parametrize("part", ["pull", "request"])
def test_a_part_of_a_name_is_a_near_miss(scain, given, part):
    rows = reviewed(scain, given, {})
    next(row for row in rows if row["word"] == "PR")["correct"] = part
    assert (
        'did you mean "pull request"'
        in scain("adapt", *given, save(rows), "out=n.json", code=1).err
    )


def test_a_correction_leaves_room_for_the_next_mention(scain, given):
    turns = ["ran a PR in the race", "Merged the PR after code review, tests pass"]
    Path("c.jsonl").write_text(json.dumps({"id": "a", "turns": turns}))
    rows = reviewed(scain, given, {})
    next(row for row in rows if row["turn"] == "0")["correct"] = "personal record"
    scain("adapt", *given, save(rows), "out=new.json")
    rows = track("c.jsonl", "new.json", hindsight=True, mentions=True)
    assert [row["mentions"][0]["sense"] for row in rows] == ["personal record", "pull request"]


def test_an_earlier_correction_does_not_overturn_one_in_another_thread(scain, given):
    said = [("a", "merged the PR"), ("b", "about the PR"), ("b", "code review and tests pass")]
    turns = [{"speaker": "Ann", "thread": thread, "text": text} for thread, text in said]
    Path("c.jsonl").write_text(json.dumps({"id": "a", "turns": turns}))
    rows = reviewed(scain, given, {})
    for row in rows:
        row["correct"] = "pull request" if row["turn"] == "0" else "public relations"
    scain("adapt", *given, save(rows), "out=new.json")
    _, second, _ = track("c.jsonl", "new.json", hindsight=True)
    assert second["words"]["PR"]["public relations"] > 0.99


def test_the_summary_says_what_is_ambiguous_and_what_is_missing(scain, given):
    screen = scain("track", *given, "format=summary").out
    ambiguous, missing = screen.split("\n\n")[1:3]
    assert all(each in ambiguous for each in ("more than one", "pull request", "public relations"))
    assert all(each in missing for each in ("SLA", "service level objective"))
    scain("track", *given, "format=summary", "out=s.csv")
    kinds = {row["word"]: row["kind"] for row in table(Path("s.csv").read_text("utf-8"))}
    assert (kinds["PR"], kinds["QA"], kinds["RCA"]) == ("ambiguous", "one sense", "unlisted term")


def test_a_large_summary_fits_a_screen_and_keeps_text_as_text(scain):
    words = [f"X{first}{second}" for first in "BCDFG" for second in "BCDFGHJKLM"]
    Path("g.json").write_text(json.dumps({word: {HOSTILE: "a thing"} for word in words[:25]}))
    Path("c.json").write_text(json.dumps([[f"the {word} is {HOSTILE} " * 9 for word in words]]))
    lines = scain("track", "c.json", "senses=g.json", "format=summary").out.splitlines()
    assert (len(lines) <= 32, max(map(len, lines)) <= 110, "\x1b" in "".join(lines)) == (1, 1, 0)
    scain("track", "c.json", "senses=g.json", "format=summary", "out=s.html")
    page = Path("s.html").read_text("utf-8")
    assert all(word in page for word in words)
    assert ("<b>" in page, "&lt;b&gt;" in page) == (False, True)


def test_discover_drafts_a_glossary_that_loads(scain, given, warnings):
    scain("discover", "c.jsonl", "out=found.csv")
    rows = table(Path("found.csv").read_text("utf-8"))
    assert {row["term"]: row["meaning"] for row in rows} == {
        **dict.fromkeys(("PR", "QA", "SLA"), ""),
        "SLO": "service level objective",
        "RCA": "root cause analysis",
    }
    assert [(row["term"], row["uses"]) for row in rows[:2]] == [("PR", "3"), ("SLA", "2")]
    assert [*Inventory.load("found.csv", warn=warnings.append)] == ["RCA", "SLO"]
    assert '"PR" has no meaning, nor have 2 more' in warnings[0]
    missing = table(scain("discover", *given).out)
    assert {row["term"] for row in missing} == {"SLA", "SLO", "RCA"}


def test_redirected_csv_is_utf_8_under_any_code_page(scain, given, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    assert main(["track", *given, "format=mentions"]) == 0
    assert "café" in written.getvalue().decode("utf-8")


def test_fields_are_named_on_the_command_line(scain, given):
    Path("x.json").write_text(json.dumps([{"by": "Ann", "says": "the PR is up"}] * 2))
    fields = "fields.text=says", "fields.speaker=by"
    rows = scain("track", "x.json", given[1], *fields, "format=jsonl").lines()
    assert [(row["name"], [*row["words"]]) for row in rows] == [("Ann", ["PR"])] * 2
