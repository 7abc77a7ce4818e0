import json
import shutil

import pytest
import torch

from scain_torch import ScainError
from scain_torch.scorers.neural.base import Base, Passage
from scain_torch.vectors.hub import Source, model_folder

CPU = torch.device("cpu")


def test_a_long_text_is_read_around_its_mention(tiny):
    base = Base(Source(str(tiny)), CPU)

    def read(opening, near):
        text = f"{opening} " + "la " * 300 + f"{near} crane " + "la " * 300
        return base.read([Passage(text, (at := text.index("crane"), at + 5))])

    assert torch.allclose(read("one", "bird"), read("two", "bird"), atol=1e-5)
    assert not torch.allclose(read("one", "bird"), read("one", "lift"), atol=1e-3)


def test_a_batch_reads_as_its_passages_do_alone_and_shares_their_window(tiny):
    base = Base(Source(str(tiny)), CPU)
    passages = [Passage("a bat or a bat", (2, 5)), Passage("a bat or a bat", (11, 14))]
    base.read(passages)
    assert base.tokens_read == 12
    passages += [Passage(""), Passage("odd \ud800 text", (6, 10))]
    alone = torch.cat([base.read([each]) for each in passages])
    assert torch.allclose(base.read(passages), alone, atol=1e-4)
    assert not torch.allclose(alone[0, 1], alone[1, 1], atol=1e-3)


@pytest.mark.parametrize("mode", ["cls_token", "max_tokens", "mean_tokens"])
def test_pooling_and_prompts_are_those_of_sentence_transformers(tiny, tmp_path, mode):
    library = pytest.importorskip("sentence_transformers")
    folder = shutil.copytree(tiny, tmp_path / "model")
    (folder / "1_Pooling").mkdir()
    modules = [("", "Transformer"), ("1_Pooling", "Pooling")]
    flags = {"pooling_mode_mean_tokens": False, f"pooling_mode_{mode}": True}
    files = {
        "modules.json": [
            {"idx": n, "name": str(n), "path": path, "type": f"sentence_transformers.models.{kind}"}
            for n, (path, kind) in enumerate(modules)
        ],
        "1_Pooling/config.json": {"word_embedding_dimension": 16, **flags},
        "config_sentence_transformers.json": {"prompts": {"query": "ask ", "document": "tell "}},
    }
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content))
    theirs = library.SentenceTransformer(str(folder), device="cpu")
    mine = Base(Source(str(folder)), CPU).read([Passage("a bat"), Passage("a bat", None, True)])
    for reading, prompt in zip(mine, ("query", "document"), strict=True):
        expected = theirs.encode("a bat", prompt_name=prompt, convert_to_tensor=True)
        assert torch.allclose(reading[0, -1], expected, atol=1e-4)


def test_a_model_that_is_absent_is_refused_in_one_line(tmp_path):
    pytest.importorskip("huggingface_hub")
    # The tests keep the hub's client offline.
    with pytest.raises(ScainError, match=r"^[^\n]*not on this machine[^\n]*encoder=FOLDER[^\n]*$"):
        model_folder(Source("scain-tests/absent"))
    with pytest.raises(ScainError, match="no such folder"):
        model_folder(Source(str(tmp_path / "absent")))
