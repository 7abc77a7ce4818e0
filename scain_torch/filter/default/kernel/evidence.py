"""What a turn's words, from `start` to `stop`, say of one tracked word `w`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from scain_torch.filter.default.kernel.arrays import (
    CLOSENESS,
    DOUBT,
    ENCODER,
    EXACT,
    SATURATION,
    SCALE,
    THINNESS,
    Array,
    Fixed,
    Scratch,
    Tables,
    Talk,
)
from scain_torch.filter.default.senses import COMMON, LEMMAS, NEAREST, NEIGHBOURS, REACH
from scain_torch.filter.paper.simd import ONE, ZERO, Row, compiled, dots, exponential, wrap

WEIGHT, NEAR, NEIGHBOURING, MATCHED, TOPIC = range(5)
"""Rows of `Scratch.by_word`."""


@compiled
def word_ratios(
    b: int, w: int, start: int, stop: int, settings: Any, tables: Tables, talk: Talk, fixed: Fixed,
    at: Scratch,
) -> None:  # fmt: skip
    """Into `at.ratios`."""
    heard, known, factors = stop - start, at.counts[w], fixed.factors[b, w]
    near, topic, ratios = at.by_word[NEAR], at.by_word[TOPIC], at.ratios
    described, close = at.pairs[3], at.pairs[4]
    _agreements(at.topics[w, 1:], heard, settings.spread, at, topic)
    for n in range(heard):
        topic[n] = settings.topic_share * math.exp(min(settings.topic_sharpness * topic[n], 30))
        described[n], close[n] = ZERO, ZERO
    for s in range(1, known + 1):
        sense = talk.senses[b, w, s]
        _agreements(fixed.sense_angles[b, w, s], heard, settings.spread, at, near)
        _near_described(b, w, sense, start, stop, settings, tables, talk, at)
        keys = tables.exact_keys
        low = _search(keys, sense * LEMMAS, 0, len(keys))
        high = _search(keys, (sense + 1) * LEMMAS, low, len(keys))
        for n in range(heard):
            row = talk.rows[b, start + n]
            ratio = at.by_word[NEIGHBOURING, n] * settings.neighbour_share
            key = sense * LEMMAS + tables.lemma[row]
            place = _search(keys, key, low, high)
            if place < high and keys[place] == key:
                exact = tables.exact_values[place] * tables.rarity[row]
                ratio += exact * settings.exact_share * factors[EXACT]
            root = math.sqrt(max(ratio, 1e-30))
            closeness = near[n] * settings.closeness * factors[CLOSENESS]
            closeness += at.by_word[MATCHED, n] * settings.match_share * factors[THINNESS]
            ratios[n, s] = math.log(1 + root + topic[n]) + closeness
            described[n] += root
            close[n] += closeness
    borrowed = settings.sibling_share / max(known, 1)
    for n in range(heard):
        rarity = math.log10(max(tables.rarity[talk.rows[b, start + n]] * COMMON, 1)) / 2
        new = math.log(1 + described[n] * borrowed + topic[n]) + close[n] * borrowed
        new += fixed.novelty[b, w] + rarity * settings.novelty_by_rarity
        usual = mean_of_known(ratios[n], known)
        ratios[n, 0] = usual + factors[DOUBT] * (new - usual)
        for s in range(known + 1 if talk.learned.size else 0):
            views = talk.learned[b, start + n, w, s]
            learned = settings.learned_landmark * views[0] + settings.learned_words * views[1]
            ratios[n, s] += learned / factors[SCALE]


@compiled
def word_weights(
    b: int, t: int, w: int, start: int, stop: int, settings: Any, tables: Tables, talk: Talk,
    factors: Row, out: Row,
) -> None:  # fmt: skip
    total = 0.0
    for n in range(stop - start):
        out[n] = (
            ZERO if _is_itself(talk, b, start + n, w) else tables.weight[talk.rows[b, start + n]]
        )
        total += out[n]
    scale = factors[SCALE] * settings.evidence_scale
    scale /= math.sqrt(total / (factors[SATURATION] * settings.turn_saturation) + 1)
    if talk.encoded.size:
        scale *= settings.encoder_words ** factors[THINNESS]
    for n in range(stop - start):
        out[n] *= scale
        if talk.mentioned[b, t, w]:
            distance = abs(talk.place[b, start + n] - talk.mention_place[b, t, w])
            focus = math.exp(min(1 - distance, 0) / REACH)
            out[n] *= focus * factors[THINNESS] * settings.mention_focus + 1


@compiled
def add_encoder(
    views: Array, known: int, weight: float, settings: Any, factors: Row, total: Array
) -> None:
    usual, heard = 0.0, False
    for s in range(1, known + 1):
        both = settings.encoder_text * views[s, 0] + settings.encoder_mention * views[s, 1]
        total[s] += both * factors[ENCODER] * weight
        usual += both * factors[ENCODER] / known
        heard |= views[s, 0] != 0
    new = usual * settings.encoder_siblings + settings.encoder_novelty * heard
    total[0] += (usual + factors[DOUBT] * (new - usual)) * weight


@compiled
def mean_of_known(values: Array, known: int) -> float:
    total = 0.0
    for s in range(1, known + 1):
        total += values[s]
    return total / max(known, 1)


@compiled
def _is_itself(talk: Talk, b: int, place: int, w: int) -> bool:
    return talk.mention_of.size > 0 and talk.mention_of[b, place] == w


@compiled
def _agreements(landmark: Row, heard: int, spread: float, at: Scratch, out: Row) -> None:
    dots(landmark, at.angles, heard, out)
    for n in range(heard):
        gap = at.angles[n, 0] - landmark[0]
        out[n] = (out[n] + (gap * gap - wrap(gap) ** 2) / 2) / (spread * len(landmark))


@compiled
def _near_described(
    b: int, w: int, sense: int, start: int, stop: int, settings: Any, tables: Tables, talk: Talk,
    at: Scratch,
) -> None:  # fmt: skip
    heard, size, shares = stop - start, 0, tables.described_shares[sense]
    cosines, kernels, nearness = at.pairs[0], at.pairs[1], at.pairs[2]
    while size < NEIGHBOURS and shares[size] > 0:
        word = tables.directions[tables.described_rows[sense, size]]
        dots(word, at.directions, heard, cosines[size * heard :])
        size += 1
    sharpness = np.float32(settings.neighbour_sharpness / settings.spread)
    for i in range(size * heard):
        kernels[i] = exponential(cosines[i] * sharpness)
        nearness[i] = exponential(cosines[i] * np.float32(NEAREST))
    chance = np.float32(min(2 * settings.spread, 0.5))
    neighbours, matched, others = at.by_word[NEIGHBOURING], at.by_word[MATCHED], at.pairs[5]
    for n in range(heard):
        neighbours[n], matched[n] = ZERO, ZERO
        others[n] = ZERO if _is_itself(talk, b, start + n, w) else ONE
    for j in range(size):
        total, first = ONE, j * heard
        cosine, kernel, near = cosines[first:], kernels[first:], nearness[first:]
        for n in range(heard):
            total += near[n] * others[n]
        share = shares[NEIGHBOURS + j] / (total * (ONE - chance))
        for n in range(heard):
            neighbours[n] += shares[j] * kernel[n]
            matched[n] += share * near[n] * others[n] * max(cosine[n] - chance, ZERO)


@compiled
def _search(keys: Array, key: int, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
