import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scain_torch import Inventory, ScainError, Tracker, evaluate
from scain_torch.cli.job import EXAMPLE
from scain_torch.experiments import evaluation
from scain_torch.experiments.baselines import BASELINES, Centroid, Reader
from scain_torch.experiments.dataset import load_dataset
from scain_torch.experiments.evaluation import score_baselines, score_model
from scain_torch.experiments.metrics import summarise
from scain_torch.experiments.runs import load_run
from scain_torch.tracking.setup import make_engine
from scain_torch.vectors.loading import load_vectors
from tests.samples import BIRD, INVENTORY, MIXED, SENSES, play, record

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
    for name, each in score_baselines(DATASET, vectors).items():
        assert (summarise(each)["final_accuracy"] >= 0.75) == (name != "most_frequent")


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


def test_evaluate_summarises_a_folder_and_writes_only_to_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shares = []
    metrics = evaluate(EXAMPLE, split="dev", progress=shares.append)
    assert list(metrics) == ["default", *BASELINES]
    assert metrics["default"] == summarise(score_model(make_engine(INVENTORY), DATASET))
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert list(tmp_path.iterdir()) == []
    assert evaluate(EXAMPLE, split="dev", out="run") == metrics
    assert load_run(tmp_path / "run" / "metrics.json").metrics() == metrics
    assert evaluate(EXAMPLE, baselines=False)["default"] != metrics["default"]


@pytest.mark.parametrize("model", ["default", "paper"])
def test_evaluate_takes_a_file_a_generator_and_a_frame_with_their_senses(model):
    records = [json.loads(line) for line in (EXAMPLE / "test.jsonl").read_text().splitlines()]
    cells = [{**each, **turn} for each in records for turn in each["turns"]]
    expected = evaluate(EXAMPLE, model=model, baselines=False)
    assert list(expected) == [model]
    for data in (EXAMPLE / "test.jsonl", iter(records), pd.DataFrame(cells).drop(columns="turns")):
        assert evaluate(data, SENSES, model, baselines=False) == expected


def test_shards_and_small_batches_score_each_episode_as_one_run_does(tmp_path, monkeypatch):
    def rounded(score):
        return json.loads(json.dumps(vars(score)), parse_float=lambda text: round(float(text), 9))

    def scores(**options):
        evaluate(EXAMPLE, out=tmp_path, dtype="float64", **options)
        stored = load_run(tmp_path / "metrics.json").scores
        return {system: list(map(rounded, each)) for system, each in stored.items()}

    whole = scores()
    for shard in range(3):
        assert scores(shards=3, shard=shard) == {k: each[shard::3] for k, each in whole.items()}
    monkeypatch.setattr(evaluation, "_EPISODES_AT_ONCE", 3)
    assert scores() == whole


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"data": [BIRD]}, "senses is missing"),
        ({"data": [BIRD], "senses": INVENTORY}, "an episode needs"),
        ({"split": "train"}, "train.jsonl"),
        ({"shard": 1}, "shards count from 0"),
        ({"out": SENSES / "run"}, "cannot write"),
    ],
    ids=["senses", "labels", "split", "shard", "out"],
)
def test_evaluate_refuses_bad_input_before_any_work(arguments, cause):
    with pytest.raises(ScainError, match=cause):
        evaluate(**{"data": EXAMPLE, **arguments}, progress=lambda _: pytest.fail("work was done"))
