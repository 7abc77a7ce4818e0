"""What the kernel reads and writes. The names and shapes are the tensors'."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.filter.config import PosteriorConfig
from scain_torch.filter.default.state import Factors

Array = NDArray[Any]

SCALE, CLOSENESS, SATURATION, SWITCH, DRIFT, EXACT, UNNAMED, RECALL, ENCODER, THINNESS, DOUBT = (
    range(len(Factors._fields))
)
SETTINGS = np.dtype(
    [(each.name, "f8") for each in fields(PosteriorConfig) if each.type in ("float", "bool")]
    + [("spread", "f8")]
)


class Tables(NamedTuple):
    metric: Array  # D: starts with a zero
    keys: Array
    directions: Array
    angles: Array
    weight: Array
    rarity: Array
    lemma: Array
    described_rows: Array
    described_shares: Array
    exact_keys: Array
    exact_values: Array


class Talk(NamedTuple):
    """`Said`, and two fields of `Turns`. What is None there is empty here."""

    own: Array
    mentioned: Array
    stated: Array
    denied: Array
    opening: Array
    role: Array
    present: Array
    time: Array
    mention_of: Array
    rows: Array
    place: Array
    mention_place: Array
    senses: Array
    learned: Array
    encoded: Array


class Fixed(NamedTuple):
    """The fields of the state that no turn changes."""

    sense_vectors: Array
    sense_angles: Array
    known: Array
    novelty: Array
    prior: Array
    factors: Array


class Moving(NamedTuple):
    """The others, changed in place."""

    active: Array
    context: Array
    mean: Array
    variance: Array
    rise: Array
    belief: Array
    away: Array
    asked: Array
    question: Array
    mentions: Array
    silence: Array
    choice: Array
    log_weight: Array
    coherence: Array
    sampled: Array
    confidence: Array
    turns: Array


class Traced(NamedTuple):
    confidence: Array
    belief: Array
    evidence: Array
    kept: Array


class Scratch(NamedTuple):
    """For one conversation and one turn, of at most N words."""

    directions: Array  # ND
    angles: Array  # NA
    topics: Array  # WD: each starts with a zero
    vectors: Array  # 4D
    pairs: Array  # Rows with a number for each heard and described word
    by_word: Array  # 5N
    ratios: Array  # NS
    by_sense: Array  # 7S, in float64
    before: Array  # WS: the chances before the turn
    after: Array
    coupling: Array  # (WS)(WS)
    pull: Array  # P(WS)
    by_particle: Array  # 2P, in float64
    choice: Array  # PW
    counts: Array  # W: known senses
