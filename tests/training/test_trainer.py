import json

import pytest
import torch
from safetensors.torch import load_file

from scain_torch import EncoderTraining, ScainError, Tracker, train_encoder
from scain_torch.cli.main import main
from tests.encoders import save_bert

SENSES = {"bat": {"animal": "it flies", "club": "it hits"}}
ROWS = [
    {"word": "bat", "text": f"{cue} bat {filler}", "sense": sense}
    for cue, sense in (("zzz", "animal"), ("qqq", "club"))
    for filler in ("a", "be", "cod", "dim", "elf", "fog", "gum", "hop")
]


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    (folder / "senses.json").write_text(json.dumps(SENSES))
    (folder / "mine.jsonl").write_text("\n".join(map(json.dumps, ROWS)))
    return folder


@pytest.fixture
def base(tmp_path):
    return str(save_bert(tmp_path / "bert"))


def test_the_command_makes_a_folder_that_has_learned(data, base, tmp_path, capsys):
    out = tmp_path / "out"
    options = f"data={data}", f"out={out}", f"tuning.base={base}", "tuning.epochs=25"
    assert main(["train-encoder", *options, "tuning.held_out=0", "tuning.learning_rate=0.003"]) == 0
    assert "16 mentions" in capsys.readouterr().out
    for text, sense in (("zzz bat ink", "animal"), ("qqq bat ink", "club")):
        belief = Tracker(SENSES, "neural_multilingual", encoder=out).hear(text)["bat"]
        assert max(belief, key=belief.get) == sense


def test_a_killed_run_resumes_to_the_same_weights(data, base, tmp_path):
    config, told = EncoderTraining(base, epochs=4), []

    def kill(done):
        if done > 0.6:
            raise KeyboardInterrupt

    train_encoder(data, tmp_path / "whole", config)
    with pytest.raises(KeyboardInterrupt):
        train_encoder(data, tmp_path / "cut", config, progress=kill)
    train_encoder(data, tmp_path / "cut", config, progress=told.append)
    assert 0.25 < told[0] < 0.75
    assert [path.name for path in (tmp_path / "cut").iterdir()] == ["tuning.safetensors"]
    whole, cut = (load_file(tmp_path / name / "tuning.safetensors") for name in ("whole", "cut"))
    assert all(torch.allclose(whole[name], cut[name], atol=2e-3) for name in whole)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"sense": "cave"}, "no sense"), ({"span": [5, 99]}, "give span"), ({"word": "x"}, "no word")],
)
def test_a_bad_row_is_named(data, base, tmp_path, change, cause):
    (data / "mine.jsonl").write_text(f"{json.dumps(ROWS[0])}\n{json.dumps(ROWS[0] | change)}")
    with pytest.raises(ScainError, match=f"mine.jsonl:2: .*{cause}"):
        train_encoder(data, tmp_path / "out", EncoderTraining(base))


def test_damaged_weights_are_refused(tmp_path):
    (tmp_path / "tuning.safetensors").write_bytes(b"not weights")
    with pytest.raises(ScainError, match="not a trained encoder"):
        Tracker(SENSES, "neural", encoder=tmp_path)
