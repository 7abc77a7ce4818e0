"""The public `fit`."""

import json
import math
import shutil
from dataclasses import replace
from statistics import fmean

import pytest
import torch

from scain_torch import PaperConfig, PosteriorConfig, ScainError, Tracker, fit, track
from scain_torch.cli.job import EXAMPLE
from scain_torch.experiments import descent, search
from scain_torch.experiments.dataset import load_dataset
from scain_torch.experiments.evaluation import score_model
from scain_torch.tracking.setup import make_engine
from tests.samples import BIRD, INVENTORY, MACHINE, SENSES, record

DATASET = load_dataset(EXAMPLE, "dev")


def gradient_objective(config, dataset):
    """The fit's objective, from the confidences that `track` gives."""
    aim = descent.Aim()

    def losses(episode, inventory, answer):
        rows = track(episode.conversation, inventory, config, dtype="float64")
        logs = [math.log(row["words"][episode.word][answer]) for row in rows]
        return [aim.tolerated * math.log1p(-each / aim.tolerated) for each in logs]

    def loss(episode):
        known = losses(episode, dataset.inventory, episode.sense)
        removed = losses(
            episode, dataset.inventory.without_sense(episode.word, episode.sense), "<new>"
        )
        return aim.every_turn * fmean(known) + aim.last_turn * known[-1] + aim.removed * removed[-1]

    return -fmean(map(loss, dataset.episodes))


def search_objective(config, dataset):
    return search.objective(score_model(make_engine(dataset.inventory, config), dataset))


@pytest.fixture
def sets(tmp_path):
    """The example, and a smaller set with a third sense and an episode of several passes."""
    shutil.copytree(EXAMPLE, tmp_path / "sets" / "a", ignore=shutil.ignore_patterns("test.jsonl"))
    other = tmp_path / "sets" / "b"
    INVENTORY.with_sense("crane", "folded", "a paper model").save(other / "senses.json")
    long = [(False, text) for text in ["Nice weather today."] * 33 + MACHINE]
    (other / "dev.jsonl").write_text(
        record("long", long, word="crane", sense="machine")
        + record("short", [(False, "A bass in the lake.")], word="bass", sense="fish")
    )
    return tmp_path / "sets"


@pytest.mark.parametrize(
    ("model", "objective"),
    [("default", gradient_objective), ("paper", search_objective)],
    ids=["default", "paper"],
)
def test_fitting_reports_the_objective_of_the_settings_that_it_returns(model, objective):
    shares = []
    result = fit(EXAMPLE, model=model, trials=12, progress=shares.append)
    report = result.report
    assert result.start == Tracker(INVENTORY, model).model.config
    assert objective(result.start, DATASET) == pytest.approx(report["objective_before"], abs=1e-3)
    assert objective(result.config, DATASET) == pytest.approx(report["objective_after"], abs=1e-3)
    assert report["improved"]
    assert report["objective_after"] > report["objective_before"]
    if model == "default":
        moved = {
            name for name, value in vars(result.start).items() if vars(result.config)[name] != value
        }
        assert {"topic_share", "closeness", "new_rise"} <= moved
        assert moved.isdisjoint(Tracker(INVENTORY).model.rule.structural)
    assert (report["data"], report["episodes"], report["trials"]) == ("example", 4, 12)
    assert shares == pytest.approx([(done + 1) / 12 for done in range(12)])


def test_several_sets_have_an_equal_say(sets):
    result = fit(sets, trials=3)
    assert (result.report["data"], result.report["episodes"]) == ("a, b", 6)
    for config, key in ((result.start, "objective_before"), (result.config, "objective_after")):
        each = [gradient_objective(config, load_dataset(sets / name, "dev")) for name in "ab"]
        assert fmean(each) == pytest.approx(result.report[key], abs=1e-3)
    assert fit([sets / "a", str(sets / "b")], trials=3) == result
    assert all(fit(sets / name, trials=3).config != result.config for name in "ab")


def test_the_papers_model_is_fitted_on_several_sets(sets):
    start = PaperConfig(particles_per_sense=2)
    result = fit(sets, model=start, trials=2, out=sets / "fitted.json")
    assert (result.report["data"], result.report["trials"]) == ("a, b", 2)
    each = [search_objective(result.config, load_dataset(sets / name, "dev")) for name in "ab"]
    assert fmean(each) == pytest.approx(result.report["objective_after"], abs=1e-3)
    # Only EM moves it, and only the second set has words that are heard twice.
    assert result.config.process_variance != start.process_variance
    assert Tracker(INVENTORY, fitted=sets / "fitted.json").model.config == result.config


def test_an_iterable_a_file_and_a_folder_give_one_fit_and_out_keeps_it(tmp_path):
    lines = (EXAMPLE / "dev.jsonl").read_text().splitlines()
    generator, out = torch.get_rng_state(), tmp_path / "new" / "fitted.json"
    result = fit(map(json.loads, lines), INVENTORY, trials=3, out=out)
    assert result.config != result.start
    assert result.config == fit(EXAMPLE / "dev.jsonl", SENSES, trials=3).config
    assert result.config == fit(EXAMPLE, trials=3).config
    assert Tracker(INVENTORY, fitted=out).model.config == result.config
    assert json.loads(out.read_text())["fit"] == result.report
    assert fit(EXAMPLE, fitted=out, trials=1).start == result.config
    assert torch.equal(torch.get_rng_state(), generator)


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_a_fit_needs_no_gradients_of_its_caller(mode):
    with mode():
        result = fit(EXAMPLE, trials=2)
    assert result == fit(EXAMPLE, trials=2)


@pytest.mark.parametrize("after", [-2.0, math.nan])
def test_the_starting_settings_are_kept_if_nothing_beats_them(after, monkeypatch):
    start = PosteriorConfig(return_rate=0.9)
    monkeypatch.setattr(
        descent, "descend", lambda *_: (replace(start, return_rate=0.1), -1.0, after)
    )
    result = fit(EXAMPLE, model=start)
    assert result.config == start
    assert (result.report["improved"], result.report["objective_after"]) == (False, -1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 2.5}, "trials"),
        ({"out": SENSES / "fitted.json"}, "cannot write"),
        ({"data": EXAMPLE / "missing"}, "no such folder"),
        ({"data": [BIRD]}, "senses is missing"),
        ({"data": [BIRD], "senses": INVENTORY}, "an episode needs"),
        ({"data": [], "senses": INVENTORY}, "no usable episode"),
    ],
    ids=["no-trials", "part-trials", "out", "folder", "senses", "labels", "empty"],
)
def test_bad_input_is_refused_before_any_work(arguments, cause):
    with pytest.raises(ScainError, match=cause):
        fit(**{"data": EXAMPLE, **arguments}, progress=lambda _: pytest.fail("work was done"))
