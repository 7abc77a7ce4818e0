"""Sense names that are mere ids."""

import pytest

from scain_torch import PosteriorConfig, Tracker
from scain_torch.text.names import is_mere_id

IDS = """1|28-1|1.2.3|s2|S_2|Q42|1a|a|(B)|ii|#3|①|sense1|Sense_A|meaning two|ID 12|crane_1|crane#2
    |crane1|ATM_02|tower%1:06:00::|crane.n.01|bn:00012n|C0018787|a3f9c2|m.01xyz|語義1|意味２
    |550e8400-e29b-41d4-a716-446655440000"""
NAMES = """bird|pull_request|mp3|3D|B2B|H2O|C++|C#|x-ray|COVID-19|Formula 1|Apollo_11|Boeing-747
    |Jaws_(1975)|Blade_Runner_2049|type_2_diabetes|vitamin B12|item|mix|decade|鳥"""


@pytest.mark.parametrize(("names", "expected"), [(IDS, True), (NAMES, False)], ids=["ids", "names"])
def test_ids_are_told_from_names(names, expected):
    assert [name for name in names.split("|") if is_mere_id(name) != expected] == []


@pytest.mark.parametrize("model", ["default", "paper"])
def test_ids_are_no_evidence_and_names_are(model):
    def belief(*names, model=model):
        senses = dict(zip(names, ["a wading bird", "a lifting machine"], strict=True))
        heard = Tracker({"crane": senses}, model).hear("In this sense, 1 crane is a tower.")
        return list(heard["crane"].values())

    assert belief("1", "2") == belief("sense_1", "tower%1:06:00::") == belief("b", "a")
    assert belief("1", "2") != belief("1", "tower")
    literal = PosteriorConfig(literal_names=True)
    assert belief("1", "2", model=literal) != belief("sense_1", "2", model=literal)
