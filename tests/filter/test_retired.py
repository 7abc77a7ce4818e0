"""The keys of retired settings still load, with a warning."""

from dataclasses import asdict, replace
from pathlib import Path

import pytest
import torch

from scain_torch import SCAIN, PaperConfig, PosteriorConfig, ScainError, track
from scain_torch.cli.main import main
from scain_torch.filter.retired import RETIRED
from tests.samples import BIRD, INVENTORY


@pytest.mark.parametrize("name", RETIRED)
def test_a_config_takes_and_gives_a_retired_setting_but_does_not_keep_it(name):
    with pytest.warns(UserWarning, match=name):
        given = PosteriorConfig(**{name: 0.5}, coupling=0.1)
    with pytest.warns(UserWarning, match=name):
        assert replace(given, **{name: 0.25}) == given == PosteriorConfig(coupling=0.1)
    assert name not in asdict(given)
    assert getattr(given, name) == RETIRED[name]


def test_settings_may_name_one_but_the_papers_model_never_had_it():
    with pytest.warns(UserWarning, match="fading"):
        assert len(list(track([BIRD], INVENTORY, settings={"fading": 0.5}))) == 3
    with pytest.raises(ScainError, match="has no setting"):
        track([BIRD], INVENTORY, "paper", settings={"fading": 0.5})
    assert PaperConfig(process_variance=0.5).process_variance == 0.5


def test_a_state_dict_may_have_their_parameters():
    stored = SCAIN(4, trainable=True).state_dict() | {"offsets.closeness": torch.tensor(0.5)}
    stored |= {f"offsets.{name}": torch.tensor(1.0) for name in RETIRED}
    outer = torch.nn.ModuleDict({"filter": SCAIN(4, trainable=True)})
    with pytest.warns(UserWarning, match=r"state_dict: .*fading"):
        outer.load_state_dict({f"filter.{key}": value for key, value in stored.items()})
    assert outer["filter"].offsets.closeness == 0.5
    with (
        pytest.raises(RuntimeError, match="Unexpected key"),
        pytest.warns(UserWarning, match="fading"),
    ):
        outer["filter"].load_state_dict(stored | {"offsets.fadin": torch.tensor(1.0)})


def test_overrides_and_a_users_preset_may_set_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/old.yaml").write_text("defaults: [default, _self_]\nown_trust: 0.5\n")
    for options in (["model.own_trust=0.5"], ["--config-dir", "mine", "model=old"]):
        assert main(["track", *options]) == 0
        (warning,) = capsys.readouterr().err.splitlines()
        assert warning.startswith("warning: the default model no longer has own_trust")
    assert main(["track", "--cfg", "job"]) == 0
    assert "own_trust" not in capsys.readouterr().out
