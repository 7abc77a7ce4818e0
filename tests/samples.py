"""Model-written samples that several test folders share."""

import json

import numpy as np
import pytest

from scain_torch import Inventory, TableVectors
from scain_torch.cli.job import EXAMPLE

SENSES = EXAMPLE / "senses.json"
INVENTORY = Inventory.load(SENSES)

BIRD = [
    "I saw a crane by the marsh.",
    "It was wading in the shallow lake with its long beak down.",
    "Then the crane spread its wings and flew to its nest.",
]
MACHINE = [
    "The crane operator lifted steel beams at the construction site.",
    "Workers hooked a concrete slab to the crane's cable.",
    "That tower crane lowered the container onto the building.",
]
ORIGAMI = [
    "My daughter made me a crane.",
    "She folded it from a square of coloured paper.",
    "Her origami teacher showed her every crease and fold.",
    "Origami paper comes in bright patterns.",
    "She glued it to a greeting card with ribbon and glitter.",
    "Folding paper is her favourite craft hobby.",
    "The craft shop sells origami books and scissors.",
    "She folded another paper crane for her grandmother's birthday.",
    "It was a lovely handmade gift, wrapped in tissue paper.",
]
MIXED = [
    (False, "Good morning."),
    (False, "I saw a crane by the marsh."),
    (True, "Was the crane fishing?"),
    (False, ""),
    (False, "Yes, it caught a bass in the lake."),
    (True, "My brother plays bass in a band."),
    (False, "The drums were louder than his guitar."),
]

GLOSSARY = {
    "crane": {"bird": "a tall wading bird", "machine": "a machine that lifts heavy loads"},
    "python": {"snake": "a large snake", "language": "a programming language"},
    "bass": {"fish": "a lake fish", "guitar": "an electric guitar", "voice": "a low singing voice"},
    "PR": {"pull request": "pull request", "public relations": "public relations"},
}

TINY_INVENTORY = {
    "crane": {"bird": "marsh wings nest", "machine": "steel cable tower"},
    "bill": {"mouth": "beak wings", "invoice": "paper fold"},
}
TINY_TURNS = [
    (False, "crane marsh beak"),
    (True, "tower lift"),
    (False, "bill paper crane"),
    (False, "wings fold"),
]
"""With `TINY_INVENTORY`, for `tiny_vectors`."""


def play(tracker, turns):
    return [(tracker.say if own else tracker.hear)(text) for own, text in turns]


def turns_of(talk):
    """From "heard|>said|heard"."""
    return [(text.startswith(">"), text.removeprefix(">")) for text in talk.split("|")]


def converse(tracker, talk):
    return play(tracker, turns_of(talk))


def hear_all(tracker, texts):
    return [tracker.hear(text) for text in texts][-1]


def flat(turns):
    return {
        (turn, word, sense): confidence
        for turn, beliefs in enumerate(turns)
        for word, belief in beliefs.items()
        for sense, confidence in belief.items()
    }


def assert_same(actual, expected, tolerance=1e-9):
    assert flat(actual) == pytest.approx(flat(expected), abs=tolerance)


def record(identity, turns, **labels):
    rows = [{"speaker": "self" if own else "other", "text": text} for own, text in turns]
    return json.dumps({"id": identity, **labels, "turns": rows}) + "\n"


def tiny_vectors():
    """Two clusters of words, from a formula, so that they are the same on every machine."""
    words = ["marsh", "wings", "nest", "beak", "steel", "cable", "tower", "lift", "paper", "fold"]
    table = (np.arange(1, 11)[:, None] * np.arange(2, 10) ** 2 % 17 - 8) / 16
    table[:4, 2] += 2
    table[4:8, 5] += 2
    return TableVectors(words, table.astype(np.float32))
