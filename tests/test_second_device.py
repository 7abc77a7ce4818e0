"""Every entry point with device=cuda, on a pretended device."""

import json
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import torch

from scain_torch import EncoderTraining, Tracker, adapt, evaluate, fit, track, train_encoder
from scain_torch.cli.job import EXAMPLE
from scain_torch.cli.main import main
from scain_torch.filter import hardware
from scain_torch.filter.config import PRESETS
from tests.encoders import Hashing, save_bert
from tests.pretended_device import pretended_cuda
from tests.samples import GLOSSARY, MIXED, ORIGAMI, SENSES, hear_all, play, record

pytestmark = pytest.mark.skipif(
    torch.cuda.is_available(), reason="pretended tensors would stay in the real device's caches"
)

MODELS = {
    **{name: name for name in ("default", "paper", "paper_chat", "neural", "neural_multilingual")},
    "paper_variant": replace(
        PRESETS["paper"],
        newborn_from_talk=True,
        nearest_rival=True,
        reconsidering=0.1,
        births_at_mentions=False,
    ),
}
SCORED = ["default", "neural", "neural_multilingual"]
REPAIR = [
    (False, "Look at that crane."),
    (True, "Do you mean the bird?"),
    (False, "No, the one that lifts steel."),
    (False, "Our PR (press release) on the python is out."),
    (False, "Then the crane swung round."),
]


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return str(save_bert(tmp_path_factory.mktemp("bert")))


@pytest.fixture(params=MODELS)
def options(request):
    encoder = request.getfixturevalue("bert") if "neural" in request.param else None
    return {"model": MODELS[request.param], "encoder": encoder}


@pytest.fixture
def talk(tmp_path):
    (path := tmp_path / "talk.jsonl").write_text(record("a", MIXED) + record("b", REPAIR))
    return path


def on_cuda(work):
    with pretended_cuda() as mode:
        result = work("cuda")
    assert mode.operators > 100
    return result


def assert_as_on_cpu(work):
    """The CPU goes without its kernels, which take long to compile and have their own tests."""
    actual = on_cuda(work)
    with patch.object(hardware, "can_fuse", lambda _: False):
        expected = work("cpu")
    assert leaves(actual) == {
        at: pytest.approx(leaf, abs=1e-3, nan_ok=True) if isinstance(leaf, float) else leaf
        for at, leaf in leaves(expected).items()
    }


def leaves(value, path=()):
    if not isinstance(value, dict | list | tuple):
        return {path: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, part in parts for at, leaf in leaves(part, (*path, key)).items()}


MISTAKES = {
    "operator": (lambda there, here: there + here, "two devices"),
    "view": (lambda there, here: there[:2].detach() @ here[:2], "two devices"),
    "keyword": (lambda there, here: torch.add(here, other=there), "two devices"),
    "list": (lambda there, here: torch.stack([there[0], here[0]]), "two devices"),
    "device's scalar": (lambda there, here: here * there[0], "two devices"),
    "device's index": (lambda there, here: here[there.long()], "two devices"),
    "index_select": (lambda there, here: there.index_select(0, here.long()), "two devices"),
    "values put": (lambda there, here: there.__setitem__(here.long(), here), "two devices"),
    "layer": (lambda there, here: torch.nn.Linear(3, 1).to("cuda")(here), "two devices"),
    "in place": (lambda there, here: here[0].add_(there[0]), "into a tensor on the cpu"),
    "numpy": (lambda there, here: there.numpy(), "to numpy"),
    "asarray": (lambda there, here: np.asarray(there), "to numpy"),
    "generator": (lambda there, here: there.normal_(generator=torch.Generator()), "generator"),
    "factory's generator": (
        lambda there, here: torch.rand(3, generator=torch.Generator(), device="cuda"),
        "generator",
    ),
}


@pytest.mark.parametrize(("mistake", "message"), MISTAKES.values(), ids=MISTAKES)
def test_the_pretence_catches(mistake, message):
    with pretended_cuda(), pytest.raises((RuntimeError, TypeError), match=message):
        mistake(torch.ones(3, device="cuda"), torch.ones(3))


def test_the_pretence_allows_what_cuda_does():
    with pretended_cuda():
        here = torch.ones(3)
        there = here.cuda()
        assert (there.device.type, there.is_cuda, there.is_cpu) == ("cuda", True, False)
        for each in (there * here[0], there[here.long()], there.copy_(here), here.to(there)):
            assert each.is_cuda
        for each in (there.cpu(), there.to("cpu", torch.float64), here.copy_(there)):
            assert each.is_cpu
        assert there.to("cuda") is there
        torch.as_tensor(here.numpy(), device="cuda").zero_()
        there.cpu().zero_()
        there.numpy(force=True).fill(0)
        assert here.tolist() == there.tolist() == [1, 1, 1]
        layer = torch.nn.Linear(3, 1).cuda()
        layer(there).backward()
        assert layer.weight.data.is_cuda
        assert layer.weight.grad.is_cuda
        assert torch.nn.Linear(3, 1).to(there).weight.is_cuda


def test_track_one_word(talk, options):
    assert_as_on_cpu(lambda device: [*track(talk, SENSES, **options, word="crane", device=device)])


def test_track_several_words_with_reasons(talk, options):
    asked = {"mentions": True, "hindsight": True, "explain": options["model"] in SCORED}
    asked["settings"] = {"active_words": 2}  # So that a word rests, and wakes.
    assert_as_on_cpu(lambda device: [*track(talk, GLOSSARY, **options, **asked, device=device)])


@pytest.mark.parametrize("options", SCORED, indirect=True)
def test_track_with_a_scorer_on_the_device(talk, options):
    def work(device):
        def scorer(queries):
            return [torch.arange(len(each.senses), device=device) / 2 for each in queries]

        scorers = ["words", scorer]
        return [*track(talk, GLOSSARY, **options, scorer=scorers, explain=True, device=device)]

    assert_as_on_cpu(work)


@pytest.mark.parametrize("kind", ["folder", "function"])
def test_the_default_model_with_an_encoder(talk, bert, kind):
    def work(device):
        given = {"encoder": bert if kind == "folder" else Hashing(), "device": device}
        rows = [*track(talk, GLOSSARY, explain=True, **given)]
        return rows, evaluate(EXAMPLE, **given), fit(EXAMPLE, trials=1, **given).report

    assert_as_on_cpu(work)


def test_a_tracker(options, tmp_path):
    def work(device):
        tracker = Tracker(GLOSSARY, **options, device=device)
        seen = [play(tracker, REPAIR), tracker.tell("crane", "bird"), tracker.deny("crane", "bird")]
        seen += [hear_all(tracker, ORIGAMI[:3]), tracker.hindsight("crane")]
        seen += [options["model"] in SCORED and tracker.explain("crane"), bool(tracker.question())]
        tracker.learn("crane", "origami")
        tracker.save(tmp_path / device)
        loaded = Tracker.load(tmp_path / device, device=device)
        assert loaded.state.confidence.device.type == device
        return seen, loaded.hear(ORIGAMI[-2])

    assert_as_on_cpu(work)


def test_evaluate(options):
    assert_as_on_cpu(lambda device: evaluate(EXAMPLE, **options, device=device))


@pytest.mark.parametrize("options", SCORED, indirect=True)
def test_fit_by_descent(options):
    assert_as_on_cpu(lambda device: fit(EXAMPLE, **options, trials=2, device=device).report)


@pytest.mark.parametrize("options", [name for name in MODELS if name not in SCORED], indirect=True)
def test_fit_by_search(options):
    """Rounding can send a search another way, so it is not compared."""
    report = on_cuda(lambda device: fit(EXAMPLE, **options, trials=1, device=device).report)
    assert np.isfinite(report["objective_after"])


@pytest.mark.parametrize("options", SCORED, indirect=True)
def test_adapt(talk, options):
    def work(device):
        inventory = adapt(EXAMPLE / "dev.jsonl", SENSES, **options, device=device)
        assert inventory.learned
        return [*track(talk, inventory, **options, device=device)]

    assert_as_on_cpu(work)


@pytest.fixture
def labelled(tmp_path):
    rows = [
        {"word": "crane", "text": f"{cue} crane {filler}", "sense": sense}
        for cue, sense in (("zz", "bird"), ("qq", "machine"), ("xx", "<new>"), ("jj", "-"))
        for filler in ("a", "be")
    ]
    reply = {"word": "crane", "guess": "The bird?", "assumes": "bird"}
    rows += [reply | {"text": "Yes", "fits": ["bird"]}, reply | {"text": "No", "fits": ["machine"]}]
    (folder := tmp_path / "labelled").mkdir()
    (folder / "senses.json").write_text(json.dumps(GLOSSARY))
    (folder / "mine.jsonl").write_text("\n".join(map(json.dumps, rows)))
    return folder


def test_train_encoder(labelled, bert, talk, tmp_path):
    """Dropout draws otherwise on a GPU, so only the trained encoder's use is compared."""
    out = tmp_path / "out"
    command = ["train-encoder", f"data={labelled}", f"out={out}", f"tuning.base={bert}"]
    command += ["tuning.epochs=1", "tuning.held_out=0.2", f"threads={torch.get_num_threads()}"]
    assert on_cuda(lambda device: main([*command, f"device={device}"])) == 0
    assert_as_on_cpu(lambda device: [*track(talk, GLOSSARY, "neural", encoder=out, device=device)])


def test_a_killed_training_resumes(labelled, bert, tmp_path, monkeypatch):
    monkeypatch.setattr("scain_torch.training.trainer._STEPS_A_CHECKPOINT", 2)
    given, told = (labelled, tmp_path / "out", EncoderTraining(bert, epochs=1, held_out=0)), []

    def kill(done):
        if done > 0.6:
            raise InterruptedError

    with pretended_cuda(), pytest.raises(InterruptedError):
        train_encoder(*given, device="cuda", progress=kill)
    on_cuda(lambda device: train_encoder(*given, device=device, progress=told.append))
    assert told[0] > 0.5
