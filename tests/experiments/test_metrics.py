import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn.metrics import brier_score_loss, precision_recall_fscore_support, roc_auc_score

from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Episode, Episodes
from scain_torch.experiments.gathering import gather
from scain_torch.experiments.metrics import agreement, auroc, spearman, summarise
from scain_torch.experiments.runs import load_run, save_run
from scain_torch.experiments.scores import Answers, score
from scain_torch.experiments.tables import run_table, sweep_table
from scain_torch.files.conversations import ReadOptions

VERSION_1 = Path(__file__).parents[1] / "storage" / "version_1" / "metrics.json"


def scored(number, rows, removed=0.9, human=None, sense="a"):
    """`rows` hold the confidences in two known senses and in <new>; the first is right."""
    rows = np.array(rows, float)
    turns = [Utterance("", human=None if human is None else {sense: human}) for _ in rows]
    episode = Episode(number, "w", sense, Conversation("", turns))
    gone = Answers(np.full((len(rows), 1), 1 - removed), np.full(len(rows), removed), removed)
    return score(episode, 0, Answers(rows[:, :2], rows[:, 2], rows[-1, 2]), gone)


def test_metrics_of_a_case_worked_out_on_paper():
    first = scored(0, [[0.45, 0.45, 0.1], [0.85, 0.05, 0.1]])
    second = scored(1, [[0.25, 0.1, 0.65]], removed=0.4, sense="b")
    summary = summarise([second, first])
    expected = {"accuracy": 0.875, "first_accuracy": 0.75, "majority": 0.5, "new_majority": 0.5}
    expected |= {"false_new": 0.5, "auroc": 0.75, "calibration_error": (0.05 + 0.15 + 0.65) / 3}
    expected |= {"final_accuracy": 1, "final_calibration_error": (0.15 + 0.65) / 2}
    assert {name: summary[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert summary["accuracy_by_turn"] == [0.75, 1]
    assert summary["intervals"]["majority"] == [0, 1]


def test_the_brier_score_and_auroc_match_scikit_learn():
    random = np.random.default_rng(0)
    rows = random.dirichlet(np.ones(3), 40)
    expected = brier_score_loss(np.zeros(40), rows, labels=[0, 1, 2])
    assert summarise([scored(0, rows)])["brier"] == pytest.approx(expected, abs=1e-4)
    negative, positive = random.integers(0, 9, (2, 30)).astype(float)
    weights = random.integers(1, 4, 30).astype(float)
    truth, values = np.repeat([0, 1], 30), np.append(negative, positive)
    expected = roc_auc_score(truth, values, sample_weight=np.tile(weights, 2))
    assert auroc(negative, positive, weights[None]) == pytest.approx([expected])


def test_episodes_of_one_sense_are_resampled_together():
    scores = [scored(n, [[n % 2, 1 - n % 2, 0]], sense=str(n % 2)) for n in range(200)]
    assert summarise(scores)["intervals"]["accuracy"] == [0, 1]
    apart = [replace(each, label=str(each.episode)) for each in scores]
    assert summarise(apart)["intervals"]["accuracy"] == pytest.approx([0.43, 0.57], abs=0.015)


def test_the_papers_counts_give_its_precision_recall_and_f1():
    # Of 90 episodes the model has 65 right, the human 57, and both 49.
    model, human = [n < 65 for n in range(90)], [16 <= n < 73 for n in range(90)]
    scores = [
        scored(n, [[0.9, 0.1, 0] if mine else [0.5, 0.5, 0]], human=0.8 if theirs else 0.5)
        for n, (mine, theirs) in enumerate(zip(model, human, strict=True))
    ]
    summary = summarise(scores)
    figures = [summary[f"human_{name}"] for name in ("precision", "recall", "f1", "majority")]
    assert figures == pytest.approx([0.754, 0.860, 0.803, 0.633], abs=6e-4)
    theirs = precision_recall_fscore_support(human, model, average="binary")[:3]
    assert agreement(model, human) == pytest.approx(theirs)


def rated(humans, rows):
    """The score of an episode with a turn for each of `humans`; `rows` are as in `scored`."""
    turns = [{"speaker": "other", "text": "w", "human": human} for human in humans]
    record = {"word": "w", "sense": "a", "turns": turns}
    (episode,) = Episodes([record], {"w": {"a": "x", "b": "y"}}, "test", ReadOptions())
    rows = np.array(rows, float)
    answers = Answers(rows[:, :2], rows[:, 2], 0.0)
    return score(episode, 0, answers, answers)


def test_pairs_come_from_the_last_rated_turn_without_new():
    humans = [{"a": 1}, {"B": 0.3, "a": 0.2, "<new>": 0.5}, None]
    rows = [[1, 0, 0], [0.15, 0.05, 0.8], [0, 1, 0]]
    assert rated(humans, rows).human_pairs == [[0.75, 0.4], [0.25, 0.6]]
    assert rated([{"b": 1}], [[0, 0, 1]]).human_pairs == [[0.5, 0], [0.5, 1]]
    assert rated([{"<new>": 1}], rows[:1]).human_pairs is None
    assert rated([None], rows[:1]).human_pairs is None


def test_spearman_matches_scipy_with_ties_and_weights():
    random = np.random.default_rng(0)
    pairs, weights = random.integers(0, 6, (40, 2)).astype(float), random.integers(0, 4, 40)
    expected = spearmanr(pairs.repeat(weights, 0)).statistic
    assert spearman(pairs, weights.astype(float)) == pytest.approx(expected)

    mine, theirs = random.random((2, 12)).round(1)
    scores = [
        replace(rated([{"a": b, "b": 1 - b}], [[a, 1 - a, 0]]), label=str(number))
        for number, (a, b) in enumerate(zip(mine, theirs, strict=True))
    ]
    summary = summarise([*scores, scored(99, [[1, 0, 0]])])
    both = np.concatenate([[mine, theirs], [1 - mine, 1 - theirs]], 1).round(6)
    assert summary["human_spearman"] == pytest.approx(spearmanr(*both).statistic, abs=1e-4)
    low, high = summary["intervals"]["human_spearman"]
    assert low < summary["human_spearman"] < high


def test_a_system_with_even_confidences_has_a_blank_correlation():
    human = [{"a": 0.8, "b": 0.2}]
    flat, sure = (summarise([rated(human, [row])]) for row in ([0.5, 0.5, 0], [0.9, 0.1, 0]))
    assert "human_spearman" not in flat
    lines = run_table({"flat": flat, "sure": sure}).splitlines()
    table = {
        cells[0]: cells[1:] for cells in ([c.strip() for c in x.split("|")[1:-1]] for x in lines)
    }
    assert table["Spearman"] == ["", "", "1.000"]
    assert table["last turn"] == ["0.500", "0.500-0.500", "1.000"]
    assert table["last calibration error"][-1] == "0.100"


def test_metrics_of_version_1_open_whole_and_new_ones_keep_their_pairs(tmp_path):
    stored, run = json.loads(VERSION_1.read_text())["metrics"]["default"], load_run(VERSION_1)
    summary = run.metrics()["default"]
    assert stored.pop("intervals").items() <= summary["intervals"].items()
    assert stored.items() <= summary.items()
    assert "last turn" in sweep_table(gather([run]))

    run = replace(run, scores={"default": [rated([{"a": 0.8, "b": 0.2}], [[0.6, 0.4, 0]])]})
    save_run(tmp_path / "metrics.json", run, run.metrics())
    assert load_run(tmp_path / "metrics.json") == run


@pytest.mark.parametrize("version", [2, 3])
def test_metrics_of_later_versions_open_whole(version):
    file = VERSION_1.parents[1] / f"version_{version}" / "metrics.json"
    stored, run = json.loads(file.read_text()), load_run(file)
    assert (stored["version"], run.settings) == (version, stored["settings"])
    expected, summary = stored["metrics"]["default"], run.metrics()["default"]
    assert "human_spearman" in expected
    assert expected.pop("intervals").items() <= summary["intervals"].items()
    assert expected.items() <= summary.items()
