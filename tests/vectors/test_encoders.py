"""Callables and transformers as encoders."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from torch.testing import assert_close

from scain_torch import ScainError
from scain_torch.vectors import encoders
from scain_torch.vectors.encoders import load_encoder
from tests.encoders import save_bert

CPU = torch.device("cpu")
TEXTS = ["a crane flew", "ok", "a big red crane"]


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return save_bert(tmp_path_factory.mktemp("bert"))


@pytest.mark.parametrize(
    "form",
    [np.array, torch.tensor, list, lambda rows: list(map(np.array, rows))],
    ids=["array", "tensor", "lists", "arrays"],
)
def test_a_callable_may_return_any_table(form):
    def function(texts):
        return form([[len(text), 1] for text in texts])

    for source in (function, SimpleNamespace(encode=function)):
        vectors = load_encoder(source, CPU).encode(TEXTS)
        assert vectors.tolist() == [[12, 1], [2, 1], [15, 1]]


@pytest.mark.parametrize(
    "result",
    [None, "text", {}, [], np.ones(3), np.ones((2, 4)), np.ones((3, 2, 4)), [[1], [1, 2], [1]]]
    + [np.full((3, 4), value) for value in (np.nan, np.inf)],
    ids=["none", "text", "dict", "empty", "flat", "few", "tokens", "ragged", "nan", "inf"],
)
def test_a_callable_that_gives_no_vector_for_each_text_is_refused(result):
    with pytest.raises(ScainError, match="a finite vector of one width for each text"):
        load_encoder(lambda _: result, CPU).encode(TEXTS)


def test_what_is_no_encoder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for source in (7, b"name", [1.0]):
        with pytest.raises(ScainError, match="encoder cannot be a"):
            load_encoder(source, CPU)
    for source in (tmp_path / "missing", str(tmp_path / "missing"), str(tmp_path / "file")):
        with pytest.raises(ScainError, match="no such folder"):
            load_encoder(source, CPU)


def test_a_text_is_the_mean_of_its_tokens(bert):
    transformers = pytest.importorskip("transformers")
    tokens = transformers.AutoTokenizer.from_pretrained(bert)(TEXTS[0], return_tensors="pt")
    assert tokens["input_ids"].unique().numel() > 8
    (states,) = transformers.AutoModel.from_pretrained(bert)(**tokens).last_hidden_state.detach()
    assert_close(load_encoder(bert, CPU).encode(TEXTS)[0], states.mean(0))


@pytest.mark.parametrize("room", [16, 4096])
def test_a_batch_gives_what_each_text_does_alone(bert, room, monkeypatch):
    monkeypatch.setattr(encoders, "_TOKENS_A_BATCH", room)
    odd = ["", "\ud800 鶴", f"{'long ' * 99}crane"]
    encoder = load_encoder(bert, CPU)
    together = encoder.encode(TEXTS + odd)
    assert_close(together, torch.cat([encoder.encode([each]) for each in TEXTS + odd]))


def test_a_folder_of_pickled_weights_is_refused(tmp_path):
    weights = save_bert(tmp_path) / "model.safetensors"
    torch.save(load_file(weights), tmp_path / "pytorch_model.bin")
    weights.unlink()
    with pytest.raises(ScainError, match=r"did not load.*model\.safetensors"):
        load_encoder(tmp_path, CPU)


def test_a_folder_that_needs_its_own_code_is_refused(tmp_path):
    file, ran = save_bert(tmp_path) / "config.json", tmp_path / "ran"
    own = {"model_type": "own", "auto_map": {"AutoConfig": "own.Config", "AutoModel": "own.Model"}}
    file.write_text(json.dumps(json.loads(file.read_text()) | own))
    (tmp_path / "own.py").write_text(f"open({str(ran)!r}, 'w').close()")
    with pytest.raises(ScainError, match="did not load"):
        load_encoder(tmp_path, CPU)
    assert not ran.exists()


def test_a_folder_without_a_tokenizer_is_refused(tmp_path):
    save_bert(tmp_path)
    for name in ("vocab.txt", "tokenizer_config.json"):
        (tmp_path / name).unlink()
    with pytest.raises(ScainError, match="tokenizer"):
        load_encoder(tmp_path, CPU)
