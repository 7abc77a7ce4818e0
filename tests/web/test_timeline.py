import math
from dataclasses import replace

import pytest
import torch

from scain_torch import Tracker
from scain_torch.cli.job import EXAMPLE
from scain_torch.conversation import Utterance
from scain_torch.filter.config import PRESETS
from scain_torch.web.plane import Landmark, project
from scain_torch.web.timeline import Timeline


def view_of(*texts, model="default"):
    timeline = Timeline(Tracker(EXAMPLE / "senses.json", model))
    for text in texts:
        timeline.take(Utterance(text))
    return timeline.view()


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize(
    ("text", "sense"),
    [("Birds nest in the marsh.", "bird"), ("Workers lifted steel beams.", "machine")],
)
def test_the_path_ends_nearest_the_sense_that_the_talk_is_about(text, sense, model):
    drawn = view_of("A bass.", "I saw a crane.", *[text] * 4, model=model)["words"][1]["map"]
    known = [mark for mark in drawn["landmarks"] if mark["sense"] != "<new>"]
    assert min(known, key=lambda mark: math.dist(mark["at"], drawn["path"][-1]))["sense"] == sense


def test_a_plane_keeps_the_distances_between_three_senses_whatever_the_talk():
    points = torch.randn(5, 9, generator=torch.Generator().manual_seed(0)) / 3
    marks = [Landmark(str(n), point, 4.0) for n, point in enumerate(points[:3])]
    early, late = (project(marks, list(points[3:end]))["landmarks"] for end in (4, 5))
    assert early == late
    flat = torch.tensor([mark["at"] for mark in late])
    assert torch.allclose(torch.pdist(flat), torch.pdist(points[:3]), atol=0.01)
    assert late[0]["spread"] == 2
    assert project(marks[:1], [points[0]])["path"] == [[0, 0]]


def test_a_word_that_stops_listening_keeps_its_own_map():
    model = replace(PRESETS["default"], active_words=1)
    crane, bass = view_of("A crane flew.", "We grilled a bass.", "Tasty.", model=model)["words"]
    assert [[point["turn"] for point in word["curve"]] for word in (crane, bass)] == [[0], [1, 2]]
    assert crane["map"] == view_of("A crane flew.", model=model)["words"][0]["map"]


def test_a_mention_is_marked_by_what_came_after_it():
    for later, sense in [("It flew to its nest.", "bird"), ("It lifted steel beams.", "machine")]:
        assert view_of(("a", "crane"), later)["turns"][0]["marks"][0]["sense"] == sense
