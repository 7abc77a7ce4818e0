"""Words that nobody is talking about."""

import json
from dataclasses import replace

import pytest

from scain_torch import PosteriorConfig, Tracker, track
from tests.samples import BIRD, GLOSSARY, MACHINE, assert_same

QUICK = PosteriorConfig(quiet_turns=3)
TALK = [BIRD[0], "a python", *["it lifts steel", "a bass guitar"] * 4, MACHINE[0], "python code"]


def test_a_quiet_word_keeps_its_belief_costs_no_query_and_wakes_at_a_mention():
    asked = []

    def scorer(queries):
        asked.extend(query.word for query in queries)
        return [[1.0] + [0.0] * (len(query.senses) - 1) for query in queries]

    tracker = Tracker(GLOSSARY, replace(QUICK, lapse_rate=0), scorer=scorer)
    beliefs = [tracker.hear(text)["crane"] for text in TALK]
    assert asked.count("crane") == 6 + 2
    assert beliefs[4] != beliefs[5] == pytest.approx(beliefs[9])
    assert beliefs[10]["bird"] > 0.8


def test_a_word_that_is_tracked_alone_never_rests():
    tracker = Tracker(GLOSSARY, QUICK, word="crane")
    beliefs = [tracker.hear(text)["crane"]["machine"] for text in TALK[:10]]
    assert beliefs[8] > beliefs[7] + 1e-3


def test_lines_are_written_across_a_change_of_the_states_width():
    turns = ["a crane"] * 48 + ["hello", "a python and a PR"]
    results = track([{"turns": turns}], GLOSSARY, PosteriorConfig(quiet_turns=0))
    lines = "".join(map(results.lines, results.pieces)).splitlines()
    assert [len(json.loads(line)["words"]) for line in lines[47:]] == [1, 1, 3]


@pytest.mark.parametrize("active_words", [32, 2])
def test_rows_lines_and_a_resumed_tracker_agree(tmp_path, active_words):
    config, talk = replace(QUICK, active_words=active_words), [{"turns": TALK * 3}]
    tracker, expected = Tracker(GLOSSARY, config), []
    for text in TALK * 3:
        expected.append(tracker.hear(text))
        tracker.save(tmp_path / "saved")
        tracker = Tracker.load(tmp_path / "saved") if len(expected) % 5 == 0 else tracker
    assert_same([row["words"] for row in track(talk, GLOSSARY, config)], expected, 1e-4)
    results = track(talk, GLOSSARY, config)
    lines = "".join(map(results.lines, results.pieces)).splitlines()
    assert_same([json.loads(line)["words"] for line in lines], expected, 1e-4)
    assert all(line.count('"crane"') == 1 for line in lines)
