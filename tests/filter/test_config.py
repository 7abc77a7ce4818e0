import math
from dataclasses import fields, replace
from pathlib import Path

import pytest

from scain_torch import SCAIN, PaperConfig, PosteriorConfig, ScainError
from scain_torch.filter.shipped import SHIPPED


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (PaperConfig, "own_rate", 1.5),
        (PaperConfig, "window", 0),
        (PaperConfig, "window", 2.5),
        (PaperConfig, "particles_per_sense", 0),
        (PaperConfig, "observation_variance", 0.0),
        (PaperConfig, "kalman", "no"),
        (PaperConfig, "prior_variance", -1.0),
        (PosteriorConfig, "new_prior", 1.0),
        (PosteriorConfig, "particles", 10**9),
        (PosteriorConfig, "coupling", "0.2"),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises(ScainError, match=rf"model\.{name} is"):
        kind(**{name: value})


@pytest.mark.parametrize("kind", [PaperConfig, PosteriorConfig])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, None])
def test_every_setting_refuses_what_is_not_a_finite_number(kind, value):
    for setting in fields(kind):
        with pytest.raises(ScainError, match=setting.name):
            kind(**{setting.name: value})


def test_each_ablation_changes_one_setting_of_the_papers_model():
    paper = SCAIN(4, "paper").config
    for name, change in {
        "paper_no_kalman": {"kalman": False},
        "paper_fewer_particles": {"particles_per_sense": 10},
    }.items():
        assert SCAIN(4, name).config == replace(paper, name=name, **change)


def test_the_tests_settings_leave_none_to_its_shipped_value():
    spelled = Path(__file__).with_name("settings.py").read_text().partition("POSTERIOR =")[2]
    assert [name for name in SHIPPED if f" {name}=" not in spelled] == []
