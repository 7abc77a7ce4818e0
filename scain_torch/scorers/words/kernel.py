"""The word scorer's inner loop, for float32 on a CPU. `measuring.py` and `likelihood.py` are its
definition, and its oracle in the tests. It skips padding, and the cost of some 150 operators."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from scain_torch.filter.default.likelihood import RISE_KEPT, USUAL_MASS, Factors
from scain_torch.filter.simd import (
    ONE,
    ZERO,
    claim,
    compiled,
    copy,
    dots,
    entry_point,
    exponential,
    squared_length,
    to_sphere,
    wrap,
)
from scain_torch.scorers.words.tables import NEAREST, NEIGHBOURS, Array, LemmaColumns, SenseColumns

SETTINGS = np.dtype(
    [
        (name, np.float32)
        for name in (
            *("spread", "sharpness", "kalman", "topic_share", "topic_sharpness", "neighbour_share"),
            *("sibling_share", "evidence_scale", "turn_saturation", "turn_bound", "lead_in"),
            *("learned_landmark", "learned_words", "encoder_words", "rise_by_words"),
        )
    ]
)
THINNESS, DOUBT, SCALE, CLOSENESS, EXACT, MATCH, NOVELTY, RISE, UNNAMED = range(
    len(Factors._fields)
)
TOPIC, WEIGHT, NEAR, NEIGHBOURING, MATCHED, DESCRIBED, CLOSE, USUAL = range(8)
"""Rows of `Scratch.by_word`."""


class Words(NamedTuple):
    """The vocabulary's columns."""

    directions: Array
    weight: Array
    rarity: Array
    lemma: Array


class Scratch(NamedTuple):
    """For one turn's N words."""

    directions: Array
    angles: Array
    by_word: Array
    by_pair: Array
    """[3, NEIGHBOURS·N]: the cosines with a description's words, and two kernels of them."""
    ratios: Array
    """[S, N]"""


@entry_point(allocates=True)
def score_turns(
    taken: Array, record: Any, metric: Array, words: Words, vectors: Array, senses: SenseColumns,
    lemmas: LemmaColumns, seats: Array, edges: Array, rows: Array, counted: Array, contexts: Array,
    scores: Array, evidence: Array,
) -> None:  # fmt: skip
    """Fill in the `scores` of the conversations that no other thread has `taken`.

    The arguments from `seats` on are those of `Queries`.
    `counted`, `contexts` and `evidence` may be empty.
    """
    batch, length, _, width = scores.shape
    most, size, real = 0, len(metric), np.float32
    for turn in range(len(edges) - 1):
        most = max(most, edges[turn + 1] - edges[turn])
    at = Scratch(
        np.empty((most, size), real), np.empty((most, size), real), np.empty((8, most), real),
        np.empty((3, max(NEIGHBOURS * most, width)), real), np.empty((width, most), real),
    )  # fmt: skip
    for _ in range(batch):
        b = claim(taken)
        if b >= batch:
            break
        for t in range(length):
            start, stop = edges[b * length + t], edges[b * length + t + 1]
            _score_turn(
                b, t, start, rows[start:stop], record[0], metric, words, vectors, senses, lemmas,
                seats[b], counted, contexts, scores[b, t], evidence, at,
            )  # fmt: skip


@compiled
def _score_turn(
    b: int, t: int, start: int, rows: Array, settings: Any, metric: Array, words: Words,
    vectors: Array, senses: SenseColumns, lemmas: LemmaColumns, seats: Array, counted: Array,
    contexts: Array, scores: Array, evidence: Array, at: Scratch,
) -> None:  # fmt: skip
    heard, topic, weight, placed = len(rows), at.by_word[TOPIC], at.by_word[WEIGHT], False
    for w in range(len(seats)):
        first, count, opened, age, unnamed = seats[w]
        if t < opened or not count:
            continue
        if not placed:
            placed, sharpness = True, ZERO
            for n in range(heard):
                copy(words.directions[rows[n]], at.directions[n])
                to_sphere(at.directions[n], metric, at.angles[n])
                topic[n] = ZERO
            if contexts.size and settings.kalman:
                dots(contexts[b, t], at.directions, heard, topic)
                length = max(math.sqrt(squared_length(contexts[b, t])), 1e-12)
                sharpness = np.float32(settings.topic_sharpness / (length * settings.spread))
            for n in range(heard):
                topic[n] = settings.topic_share * exponential(topic[n] * sharpness)

        factors, mass = senses.factors[first], ZERO
        for n in range(heard):
            weight[n] = words.weight[rows[n]] if not counted.size or counted[start + n, w] else ZERO
            mass += weight[n]
        _word_ratios(first, count, rows, settings, words, senses, lemmas, at)
        scale = (
            factors[SCALE] * settings.evidence_scale * settings.encoder_words ** factors[THINNESS]
        )
        scale *= math.sqrt(settings.turn_saturation / (mass + settings.turn_saturation))
        scale *= factors[UNNAMED] if t < unnamed else ONE
        rise = factors[RISE] * (1 - RISE_KEPT) * RISE_KEPT ** (age + t) if mass else 0.0
        rise *= 1 - settings.rise_by_words * max(1 - mass / USUAL_MASS, 0)
        for s in range(count):
            total = 0.0
            for n in range(heard):
                part = at.ratios[s, n] * weight[n] * scale
                total += part
                if evidence.size:
                    evidence[start + n, w, 1 + s] = part
            scores[w, 1 + s] = math.asinh(total / settings.turn_bound) * settings.turn_bound - rise
        if age + t == 0 and contexts.size:
            closeness, usual = at.by_pair[0], ZERO
            dots(contexts[b, t], vectors[first:], count, closeness)
            for s in range(count):
                usual += closeness[s] / count
            for s in range(count):
                scores[w, 1 + s] += (closeness[s] - usual) * settings.lead_in / settings.spread


@compiled
def _word_ratios(
    first: int, count: int, rows: Array, settings: Any, words: Words, senses: SenseColumns,
    lemmas: LemmaColumns, at: Scratch,
) -> None:  # fmt: skip
    """`likelihood.word_ratios` of one ambiguous word, into `at.ratios`."""
    heard, factors, by_word = len(rows), senses.factors[first], at.by_word
    near, topic, dimensions = by_word[NEAR], by_word[TOPIC], at.angles.shape[1]
    for n in range(heard):
        by_word[DESCRIBED, n], by_word[CLOSE, n], by_word[USUAL, n] = ZERO, ZERO, ZERO
    for s in range(count):
        row = first + s
        size, low, high = senses.spans[row]
        landmark, learned = senses.angles[row], senses.learned[row]
        heaviest, thin = senses.described[row, :size], factors[MATCH] > 1e-9
        _near_described(heaviest, senses.shares[row], heard, thin, settings, words.directions, at)
        dots(landmark, at.angles, heard, near)
        is_learned = learned[0] != 0
        if is_learned:
            dots(learned, at.angles, heard, at.by_pair[0])
        for n in range(heard):
            gap = at.angles[n, 1] - landmark[1]
            close = (near[n] + (gap * gap - wrap(gap) ** 2) / 2) / (
                settings.spread * (dimensions - 1)
            )
            close = close * factors[CLOSENESS] + by_word[MATCHED, n] * factors[MATCH]
            described, extra = by_word[NEIGHBOURING, n] * settings.neighbour_share, 0.0
            place = _search(lemmas.lemma, words.lemma[rows[n]], low, high)
            if place < high and lemmas.lemma[place] == words.lemma[rows[n]]:
                described += lemmas.values[place, 0] * words.rarity[rows[n]] * factors[EXACT]
                extra = lemmas.values[place, 1] * settings.learned_words
            if is_learned:
                extra += (
                    (at.by_pair[0, n] - learned[0]) * settings.learned_landmark / settings.spread**2
                )
            described = math.sqrt(described)
            known = math.log(1 + described + topic[n]) + close
            at.ratios[s, n] = known + extra / factors[SCALE]
            by_word[DESCRIBED, n] += described
            by_word[CLOSE, n] += close
            by_word[USUAL, n] += known / count
    borrowed = settings.sibling_share / count
    for n in range(heard):
        new = math.log(1 + by_word[DESCRIBED, n] * borrowed + topic[n])
        new += by_word[CLOSE, n] * borrowed + factors[NOVELTY]
        new = by_word[USUAL, n] + factors[DOUBT] * (new - by_word[USUAL, n])
        for s in range(count):
            at.ratios[s, n] -= new


@compiled
def _near_described(
    described: Array, shares: Array, heard: int, thin: bool, settings: Any, directions: Array,
    at: Scratch,
) -> None:  # fmt: skip
    """`Measures.neighbours`, and for a `thin` description `matched`, of one sense."""
    cosines, kernels, nearness = at.by_pair[0], at.by_pair[1], at.by_pair[2]
    neighbours, matched, weight = at.by_word[NEIGHBOURING], at.by_word[MATCHED], at.by_word[WEIGHT]
    for j in range(len(described)):
        dots(directions[described[j]], at.directions, heard, cosines[j * heard :])
    for i in range(len(described) * heard):
        kernels[i] = exponential(cosines[i] * settings.sharpness)
    for i in range(len(described) * heard * thin):
        nearness[i] = exponential(cosines[i] * np.float32(NEAREST))
    chance = min(2 * settings.spread, np.float32(0.5))
    for n in range(heard):
        neighbours[n], matched[n] = ZERO, ZERO
    for j in range(len(described)):
        total, first = ONE, j * heard
        for n in range(heard):
            neighbours[n] += shares[0, j] * kernels[first + n]
        for n in range(heard * thin):
            total += nearness[first + n] if weight[n] else ZERO
        share = shares[1, j] / (total * (ONE - chance))
        for n in range(heard * thin):
            matched[n] += share * nearness[first + n] * max(cosines[first + n] - chance, ZERO)


@compiled
def _search(keys: Array, key: int, low: int, high: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
