"""Twice the text takes about twice the steps, whatever it repeats."""

import json
import random
import re
from contextlib import suppress

import pytest

from scain_torch import Inventory, ScainError, Tracker, read_conversations, track
from scain_torch.text import prose
from tests.steps import Meter

SENSES = {
    "PR": {"code": "pull request", "press": "public relations"},
    "crane": {"bird": "a wading bird", "machine": "a machine that lifts"},
    "hot dog": {"food": "a sausage in a bun"},
}
PIECES = ["PR ", "crane ", "hot dog ", "(PR) ", "PR (a b) ", "no, ", "I mean ", "<A ", "A ", "a"]
PIECES += [*"./_-@:`([<*\"' \n", "&amp;"]
SIZE, MOST = 1010, 2.6


def units(count):
    generator = random.Random(0)
    mixed = ["".join(generator.choices(PIECES, k=generator.randint(2, 3))) for _ in range(count)]
    return ["PR ", "<A ", "A ", " ", "a.", *mixed]


def growth(meter, work, unit):
    def quietly(text):
        with suppress(ScainError):
            work(text)

    quietly(unit * 3)
    short, long = (meter.of(quietly, unit * (size // len(unit))) for size in (SIZE, 2 * SIZE))
    return long / short


def test_the_meter_tells_a_quadratic_pattern_and_a_quadratic_loop(monkeypatch):
    monkeypatch.setattr(prose, "_MAY_BE_CODE", re.compile(r"\w+@"))
    meter = Meter(monkeypatch)
    assert meter.of(prose.prose, "a" * 200) > 3.5 * meter.of(prose.prose, "a" * 100)
    assert growth(meter, lambda text: [text.isupper() for _ in text], "A") > 3.5
    assert growth(meter, prose.prose, "a ") < 2.1


@pytest.mark.parametrize("unit", units(6))
def test_one_long_turn(unit, monkeypatch):
    def scorer(queries):
        return [[0.0] * len(query.senses) for query in queries]

    def work(text):
        Tracker(SENSES, dtype="float64").mentions(text)
        turns = [{"speaker": name, "text": text} for name in ("Ann", "Bo")]
        list(track([{"turns": turns}], SENSES, scorer=scorer, mentions=True, dtype="float64"))

    assert growth(Meter(monkeypatch), work, unit) < MOST


LAYOUTS = {
    "whatsapp.txt": "12/03/2024, 09:15 - A: hi\n12/03/2024, 09:16 - B: {}\n".format,
    "irc.log": "[09:15] <a> hi\n[09:16] <b> {}\n".format,
    "transcript.txt": "A: hi\nB: hello\n{}\n".format,
    "captions.vtt": "WEBVTT\n\n00:00:01.000 --> 00:00:02.000\n{}\n".format,
    "slack.json": lambda text: json.dumps([{"type": "message", "ts": "1.0", "text": text}]),
    "glossary.md": "PR: pull request\nPM: {}\n".format,
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_long_line(name, tmp_path, monkeypatch):
    def work(text):
        (path := tmp_path / name).write_text(LAYOUTS[name](text), "utf-8")
        if "glossary" in name:
            Inventory.load(path, warn=lambda _: None)
        else:
            list(read_conversations(path, warn=lambda _: None))

    with suppress(ScainError):
        work("hello")
    meter = Meter(monkeypatch)
    assert [unit for unit in units(2) if growth(meter, work, unit) > MOST] == []
