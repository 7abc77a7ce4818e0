"""Steps 2 to 4 up to the weights, one particle at a time, so that its landmarks stay in cache.

`children.py` does the same in tensor operations, and is the oracle for this.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scain_torch.filter.noise import ROWS, Purpose
from scain_torch.filter.simd import (
    ONE,
    ZERO,
    Row,
    add,
    claim,
    clear,
    compiled,
    copy,
    correct,
    draw,
    entry_point,
    from_sphere,
    mix,
    squared_distance,
    squared_length,
    to_sphere,
    wrap,
)

Array = NDArray[Any]
_WORD, _SENSE, _OTHER = int(Purpose.WORD), int(Purpose.SENSE), int(Purpose.OTHER)


class Settings(NamedTuple):
    """`PaperConfig`'s."""

    kalman: np.float32
    word_share: np.float32
    word_noise: np.float32
    other_rate: np.float32
    context_noise: np.float32
    prior_variance: np.float32
    process_variance: np.float32
    observation_variance: np.float32
    innovation_share: np.float32
    epsilon: np.float32
    novelty_share: np.float32
    nearest_rival: np.float32
    usual_divergence: np.float32
    sharpness: np.float32
    literal_weight: np.float32


class Given(NamedTuple):
    """Shapes are those of `PaperState` and `Children`. Means marked D start with a zero."""

    metric: Array  # D
    noise: Array
    key: Array  # B2: of the noise at this turn
    content: Array  # BD: the content words' part of the utterance's mean
    share: Array  # BW: each tracked word's share of it
    vectors: Array
    prior_mean: Array  # B(P or 1)ND
    prior_variance: Array
    age: Array  # BL: 0 for a word just said
    attenuation: Array
    weighed: Array  # B: how many landmarks are
    window_mean: Array
    window_variance: Array
    sense_vectors: Array
    sense_angles: Array  # BWSD
    known: Array
    active: Array
    context: Array
    reading: Array
    mean: Array
    variance: Array
    fresh: Array  # BPKW: the sense that a child has just chosen, or -1
    born: Array
    alive: Array
    log_gamma: Array  # BW
    log_prior: Array  # BPK


class Made(NamedTuple):
    log_weight: Array
    context: Array
    reading: Array
    mean: Array
    variance: Array
    window_mean: Array  # B(P or 1)LA: every particle's, or only the best one's
    window_variance: Array


class Scratch(NamedTuple):
    """All arithmetic writes here; see `simd.spaced`."""

    window: Array  # LD
    variance: Array  # L
    tracked: Array  # WD
    vector: Row
    other: Row
    angles: Row


@entry_point()
def weigh(taken: Array, settings: Settings, given: Given, made: Made, at: Scratch) -> None:
    """Fill in the conversations that other threads have not `taken`."""
    batch, particles, children, words = given.fresh.shape
    keeps_all = made.window_mean.shape[1] == particles
    for _ in range(batch):
        b = claim(taken)
        if b >= batch:
            break
        best = -math.inf
        for p in range(particles):
            observed, leads, to_words = False, p == 0, -1.0
            for k in range(children):
                if not given.alive[b, p, k]:
                    made.log_weight[b, p, k] = -math.inf
                    clear(made.context[b, p, k])
                    for w in range(words):
                        clear(made.reading[b, p, k, w])
                        clear(made.mean[b, p, k, w])
                        made.variance[b, p, k, w] = ONE
                    continue
                if not observed:
                    _observe_words(b, p, settings, given, at)
                    observed = True
                newborn = _interpret(b, p, k, settings, given, made, at)
                if _move(b, p, k, settings, given, made, at) or to_words < 0:
                    to_words = _distance_to_words(b, given, at)
                log_weight = _log_weight(b, p, k, newborn, to_words, settings, given, made, at)
                made.log_weight[b, p, k] = log_weight
                if log_weight > best:
                    best, leads = log_weight, True
            if keeps_all or leads:
                for n in range(len(at.window)):
                    copy(at.window[n, 1:], made.window_mean[b, p * keeps_all, n])
                    made.window_variance[b, p * keeps_all, n] = at.variance[n]


@compiled
def _observe(
    context: Row,
    vector: Row,
    noise: Row,
    prior: Row,
    variance: np.float32,
    settings: Settings,
    metric: Row,
    spare: Row,
    mean: Row,
) -> np.float32:
    """A Kalman update from `prior` into `mean`. Returns the new variance."""
    mix(context, vector, settings.word_share, noise, settings.word_noise, spare)
    to_sphere(spare, metric, mean)
    predicted = variance + settings.process_variance
    gain = predicted / (predicted + settings.observation_variance)
    surprise = correct(prior, gain, mean) / np.float32(len(mean) - 1)
    return gain * settings.observation_variance + settings.innovation_share * surprise


@compiled
def _observe_words(b: int, p: int, settings: Settings, given: Given, at: Scratch) -> None:
    heard, own = given.vectors.shape[1], p * (given.prior_mean.shape[1] > 1)
    key = given.key[b]
    for n in range(heard):
        prior, variance, mean = (
            given.prior_mean[b, own, n],
            given.prior_variance[b, own, n],
            at.window[n],
        )
        if given.age[b, n] == 0 and settings.kalman:
            noise = given.noise[draw(key, _WORD, p, n) % ROWS]
            variance = _observe(
                given.context[b, p], given.vectors[b, n], noise, prior, variance,
                settings, given.metric, at.vector, mean,
            )  # fmt: skip
        elif given.age[b, n] == 0:
            copy(prior, mean)
        at.variance[n] = variance
    for m in range(given.window_mean.shape[2]):
        copy(given.window_mean[b, p, m], at.window[heard + m, 1:])
        at.variance[heard + m] = given.window_variance[b, p, m]


@compiled
def _interpret(
    b: int, p: int, k: int, settings: Settings, given: Given, made: Made, at: Scratch
) -> int:
    """A child's readings and landmarks. Returns the word that it interprets anew, or -1."""
    newborn = -1
    for w in range(len(at.tracked)):
        reading, mean, sense = made.reading[b, p, k, w], at.tracked[w], given.fresh[b, p, k, w]
        if k == given.fresh.shape[2] - 1 and given.born[b, p, w]:
            newborn, variance = w, _new_landmark(b, p, settings, given, at, mean)
            from_sphere(mean, given.metric, at.vector, at.other)
            copy(at.other, reading)
        else:
            observes = given.share[b, w] > 0 and settings.kalman > 0
            prior = at.other if observes else mean
            if sense >= 0:
                copy(given.sense_vectors[b, w, sense], reading)
                copy(given.sense_angles[b, w, sense], prior)
                variance = settings.prior_variance
            else:
                copy(given.reading[b, p, w], reading)
                copy(given.mean[b, p, w], prior[1:])
                prior[0], variance = ZERO, given.variance[b, p, w]
            if observes:
                noise = given.noise[draw(given.key[b], _SENSE, p, w) % ROWS]
                variance = _observe(
                    given.context[b, p], reading, noise, prior, variance,
                    settings, given.metric, at.vector, mean,
                )  # fmt: skip
        copy(mean[1:], made.mean[b, p, k, w])
        made.variance[b, p, k, w] = variance
    return newborn


@compiled
def _new_landmark(
    b: int, p: int, settings: Settings, given: Given, at: Scratch, mean: Row
) -> np.float32:
    to_sphere(given.context[b, p], given.metric, mean)
    longitude, offset, variance, total = mean[1], ZERO, settings.prior_variance, ONE
    for n in range(len(at.window)):
        share = given.attenuation[b, n]
        if share > 0:
            add(at.window[n], share, mean)
            offset += share * wrap(at.window[n, 1] - longitude)
            variance += share * at.variance[n]
            total += share
    mean[1] = ZERO
    length = max(np.sqrt(squared_length(mean)), np.float32(1e-6) * total)
    stretch = np.float32(math.sqrt(len(mean) - 2)) / length
    for i in range(len(mean)):
        mean[i] *= stretch
    mean[1] = wrap(longitude + offset / total)
    return variance / total


@compiled
def _move(
    b: int, p: int, k: int, settings: Settings, given: Given, made: Made, at: Scratch
) -> bool:
    """A child's context, and its angles. Returns whether they depend on the child."""
    context, heard, mentions = at.other, at.vector, False
    copy(given.content[b], heard)
    for w in range(len(at.tracked)):
        if given.share[b, w] > 0:
            add(made.reading[b, p, k, w], given.share[b, w], heard)
            mentions = True
    noise = given.noise[draw(given.key[b], _OTHER, p, 0) % ROWS]
    mix(given.context[b, p], heard, settings.other_rate, noise, settings.context_noise, context)
    copy(context, made.context[b, p, k])
    to_sphere(context, given.metric, at.angles)
    return mentions


@compiled
def _distance_to_words(b: int, given: Given, at: Scratch) -> float:
    total = 0.0
    for n in range(len(at.window)):
        if given.attenuation[b, n] > 0:
            distance = math.sqrt(squared_distance(at.angles, at.window[n]) / at.variance[n])
            total += given.attenuation[b, n] * distance
    return total


@compiled
def _log_weight(
    b: int,
    p: int,
    k: int,
    newborn: int,
    distance: float,
    settings: Settings,
    given: Given,
    made: Made,
    at: Scratch,
) -> float:
    variance = made.variance[b, p, k]
    for w in range(len(at.tracked)):
        if given.active[b, w]:
            distance += math.sqrt(squared_distance(at.angles, at.tracked[w]) / variance[w])
    weight, log_gamma = -math.log(distance / given.weighed[b] + settings.epsilon), 0.0
    total, least, senses = 0.0, math.inf, 0
    for s in range(given.known.shape[2] if newborn >= 0 else 0):
        if given.known[b, newborn, s]:
            ratio = settings.prior_variance / variance[newborn]
            gap = squared_distance(given.sense_angles[b, newborn, s], at.tracked[newborn])
            shape = (len(at.angles) - 1) * (ratio - 1 - math.log(ratio))
            divergence = (shape + gap / variance[newborn]) / 2
            total, least, senses = total + divergence, min(least, divergence), senses + 1
    if senses:
        divergence = max(least if settings.nearest_rival else total / senses, 0)
        weight += float(settings.novelty_share) * math.log(
            divergence / settings.usual_divergence + settings.epsilon
        )
        log_gamma = given.log_gamma[b, newborn]
    if settings.literal_weight:
        weight *= math.exp(log_gamma)
        return (
            math.log(settings.epsilon if weight < settings.epsilon else weight)
            + given.log_prior[b, p, k]
        )
    return settings.sharpness * weight + log_gamma + given.log_prior[b, p, k]
