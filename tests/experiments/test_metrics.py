from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import brier_score_loss, precision_recall_fscore_support, roc_auc_score

from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.dataset import Episode
from scain_torch.experiments.metrics import agreement, auroc, summarise
from scain_torch.experiments.scores import Answers, score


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
