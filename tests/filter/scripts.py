"""Made-up conversations, and the tensors that play them to a model."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import torch

from benchmarks.reference import Utterance
from scain_torch import SCAIN

DIMENSIONS = 7
# Padding is not zero, so that a missing mask shows.
PADDING = 7.0


class Script(NamedTuple):
    senses: list[np.ndarray]
    turns: list[Utterance | None]
    """None where the conversation has no turn."""


def make_script(seed, senses=(2, 3, 2), first=(0, 3, 3), turns=12, longest=5):
    """Word i has `senses[i]` senses, and is first mentioned at turn `first[i]`.

    Turns 2, 6, 10 and so on are one's own, and turn 7 is empty. Words recur, within a turn too.
    """
    random = np.random.default_rng(seed)
    vocabulary = random.normal(size=(14, DIMENSIONS))
    script = Script([random.normal(size=(count, DIMENSIONS)) for count in senses], [])
    for turn in range(turns):
        length = 0 if turn == 7 else random.integers(1, longest + 1)
        words = random.integers(len(vocabulary), size=length).tolist()
        mentions = [
            slot
            for slot, start in enumerate(first)
            if turn == start or (turn > start and length and random.random() < 0.3)
        ]
        script.turns.append(Utterance(turn % 4 == 2, words, vocabulary[words], mentions))
    return script


def make_model(config, seed=0, dtype=torch.float64):
    return SCAIN(DIMENSIONS, config, seed=seed).to(dtype)


def first_state(model, scripts):
    words = max(len(script.senses) for script in scripts)
    count = max(len(vectors) for script in scripts for vectors in script.senses)
    senses = np.full((len(scripts), words, count, DIMENSIONS), PADDING)
    known = np.zeros(senses.shape[:3], bool)
    for row, script in enumerate(scripts):
        for slot, vectors in enumerate(script.senses):
            senses[row, slot, : len(vectors)] = vectors
            known[row, slot, : len(vectors)] = True
    return model.start(torch.tensor(senses), torch.tensor(known), tracked=False)


def turn_at(model, scripts, time, **options):
    utterances = [script.turns[time] if time < len(script.turns) else None for script in scripts]
    present = torch.tensor([utterance is not None for utterance in utterances])
    ignored = Utterance(False, [0], np.full((1, DIMENSIONS), PADDING), [0])
    utterances = [utterance or ignored for utterance in utterances]
    width = max(len(set(utterance.words)) for utterance in utterances)
    vectors = np.full((len(scripts), width, DIMENSIONS), PADDING)
    weight = np.zeros(vectors.shape[:2])
    ids = np.zeros(vectors.shape[:2], int)
    mentioned = np.zeros((len(scripts), max(len(script.senses) for script in scripts)), bool)
    for row, utterance in enumerate(utterances):
        mentioned[row, list(utterance.mentions)] = True
        for place, (word, count) in enumerate(Counter(utterance.words).items()):
            vectors[row, place] = utterance.vectors[utterance.words.index(word)]
            weight[row, place], ids[row, place] = count, word
    return model.turn(
        torch.tensor(vectors),
        torch.tensor(weight),
        own=torch.tensor([utterance.own for utterance in utterances]),
        mentioned=torch.tensor(mentioned),
        ids=torch.tensor(ids),
        present=None if present.all() else present,
        **options,
    )


def play(model, scripts, hint=False):
    """The state after each turn."""
    states = [first_state(model, scripts)]
    for time in range(max(len(script.turns) for script in scripts)):
        turn = turn_at(model, scripts, time)
        if hint:
            turn = model.hinted(states[-1], turn)
        states.append(model(states[-1], turn))
    return states[1:]


def outcome(model, state, row, script):
    """What a caller can read of one conversation, without its padding."""
    best, words = model.best(state), len(script.senses)
    active = state.active[row, :words]
    order = best.word_ids[row].argsort()
    order = order[best.word_ids[row, order] >= 0]
    return {
        "confidence": [
            state.confidence[row, slot, : 1 + len(vectors)]
            for slot, vectors in enumerate(script.senses)
        ],
        "turns": state.turns[row],
        "context": best.context[row],
        "senses": best.senses[row, :words],
        "sense_landmarks": [part[row, :words][active] for part in best.sense_landmarks],
        "word_ids": best.word_ids[row, order],
        "word_landmarks": [part[row, order] for part in best.word_landmarks],
    }


def assert_identical(actual, expected):
    torch.testing.assert_close(actual.tensors(), expected.tensors(), rtol=0, atol=0)
