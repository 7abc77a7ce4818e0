from dataclasses import replace

import numpy as np
import pytest

from scain_torch import Inventory, ScainError, Tracker
from scain_torch.cli.job import EXAMPLE
from scain_torch.experiments import fitting
from scain_torch.experiments.baselines import Centroid, Reader
from scain_torch.experiments.dataset import load_dataset
from scain_torch.experiments.evaluation import score_baselines, score_model
from scain_torch.experiments.metrics import summarise
from scain_torch.tracking.setup import make_engine
from scain_torch.vectors.loading import load_vectors
from tests.samples import INVENTORY, MIXED, SENSES, play, record

DATASET = load_dataset(EXAMPLE, "dev")


@pytest.mark.parametrize("model", ["default", "paper"])
def test_the_new_sense_task_is_a_tracker_that_never_had_the_sense(model):
    scores = score_model(make_engine(INVENTORY, model, dtype="float64"), DATASET)
    for episode, score in zip(DATASET.episodes, scores, strict=True):
        word, turns = episode.word, [(turn.own, turn.text) for turn in episode.conversation.turns]
        others = {name: sense for name, sense in INVENTORY[word].items() if name != episode.sense}
        for senses, label, curve in (
            (INVENTORY[word], episode.sense, score.gold),
            (others, "<new>", score.removed_gold),
        ):
            beliefs = play(Tracker({word: senses}, model, word=word, dtype="float64"), turns)
            assert curve == pytest.approx([turn[word][label] for turn in beliefs], abs=1e-6)


@pytest.mark.parametrize("model", ["default", "paper"])
def test_a_word_with_one_sense_is_new_once_that_is_removed(model):
    inventory = Inventory({"crane": {"bird": INVENTORY["crane"]["bird"]}})
    dataset = replace(DATASET, inventory=inventory, episodes=DATASET.episodes[:1])
    assert score_model(make_engine(inventory, model), dataset)[0].removed_gold == [1] * 4
    assert all(s[0].right == [1] * 4 for s in score_baselines(dataset, load_vectors()).values())


def test_the_centroid_baseline_is_a_cosine_and_every_baseline_reads_its_examples():
    vectors = load_vectors()
    senses = Inventory({"crane": {"a": "marsh crane wings", "b": "steel"}})["crane"]
    scores = Centroid(senses, Reader("crane", vectors), False).scores(["cranes nest", "beak"])
    said, meant = vectors.embed(["nest", "beak"]).sum(0), vectors.embed(["marsh", "wings"]).sum(0)
    cosine = said @ meant / np.linalg.norm(said) / np.linalg.norm(meant)
    assert scores[1, 0] == pytest.approx(20 * cosine, rel=1e-4)
    for each in score_baselines(DATASET, vectors).values():
        assert summarise(each)["final_accuracy"] >= 0.75


@pytest.mark.parametrize("model", ["default", "paper"])
def test_fitting_reports_the_objective_of_the_settings_that_it_returns(model):
    result = fitting.fit(make_engine(INVENTORY, model), DATASET, 12)
    reached = fitting.objective(score_model(make_engine(INVENTORY, result.config), DATASET))
    assert reached == pytest.approx(result.report["objective_after"], abs=1e-3)
    assert reached >= result.report["objective_before"] - 1e-3
    if model == "default":
        assert result.report["improved"]
        assert result.config.process_variance != make_engine(INVENTORY).config.process_variance


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"word": "crane"}, "needs a"),
        ({"word": "heron", "sense": "bird"}, "not in the inventory"),
        ({"word": "crane", "sense": "kite"}, 'no sense "kite"'),
    ],
)
def test_a_bad_episode_is_named_by_its_line(tmp_path, labels, cause):
    (tmp_path / "senses.json").write_bytes(SENSES.read_bytes())
    good = record("a", MIXED, word="crane", sense="bird")
    (tmp_path / "test.jsonl").write_text(good + record("b", MIXED, **labels))
    with pytest.raises(ScainError, match=f"test.jsonl:2: .*{cause}"):
        load_dataset(tmp_path, "test")
