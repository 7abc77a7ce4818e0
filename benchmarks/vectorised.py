"""The paper's model in fast NumPy: one conversation, vectorised over particles and words.

Angles are scaled by the metric, so a landmark's covariance is one number. Shapes: P particles,
C children of each, W words, K tracked words, D dimensions, A = D − 1 angles.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from benchmarks.reference import NEW, Draws, GeneratorDraws, Utterance, random_direction_variances

if TYPE_CHECKING:
    from scain_torch.filter.config import PaperConfig


class Interpretations(NamedTuple):
    """Leading axes are [S] for a word's senses, [P, K] for particles, [P, C, K] for children."""

    sense: np.ndarray
    reading: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def _squared_norm(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...a,...a->...", vectors, vectors)


class VectorisedFilter:
    """One conversation. `senses[slot]` holds an ambiguous word's sense vectors [S, D]."""

    def __init__(
        self,
        config: PaperConfig,
        senses: Sequence[np.ndarray],
        draws: Draws | None = None,
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.config = config
        self.dtype = np.dtype(dtype)
        count, dimensions = config.particles_per_sense, senses[0].shape[1]
        self.draws = draws or GeneratorDraws(dimensions, dtype=dtype)
        self.scale = (random_direction_variances(dimensions) ** -0.5).astype(dtype)
        self.period = math.tau * float(self.scale[0])
        self.known = [self._known_senses(np.asarray(vectors, dtype)) for vectors in senses]
        self.contexts = np.zeros((count, dimensions), dtype)
        self.chosen = Interpretations(
            *(np.empty((count, 0, *part.shape[1:]), part.dtype) for part in self.known[0])
        )
        self.slots: list[int] = []
        """The word in each column of `chosen`."""
        self.window_words: list[int] = []
        self.window_age = np.empty(0, int)
        self.window_mean = np.empty((count, 0, dimensions - 1), dtype)
        self.window_variance = np.empty((count, 0), dtype)
        self.map_slots: dict[int, int] = {}
        self.map_heard_at = np.empty(config.map_size, int)
        self.map_mean = np.empty((config.map_size, dimensions - 1), dtype)
        self.map_variance = np.empty(config.map_size, dtype)
        self.born = np.empty(0, int)
        """The column that each particle's last child reads as new, or -1."""
        self.turn = 0
        self.tracked: dict[int, int] = {}
        """The heard turns that each tracked word has been through, by slot."""
        self.confidences = [np.append(np.full(len(s), 1 / len(s)), 0.0) for s in senses]

    def step(self, utterance: Utterance) -> list[np.ndarray]:
        """Take a turn, and return each word's confidences [S + 1], the new sense's last."""
        for slot in utterance.mentions:
            self.tracked.setdefault(slot, 0)
        if len(utterance.words) or len(utterance.mentions):
            vectors = np.asarray(utterance.vectors, self.dtype)
            if utterance.own:
                readings = self.chosen.reading[:, None]
                self.contexts = self._move_contexts(utterance, vectors, readings)[:, 0]
            else:
                self._hear(utterance, vectors)
        self.turn += 1
        return list(self.confidences)

    def _hear(self, utterance: Utterance, vectors: np.ndarray) -> None:
        rows = {word: row for row, word in enumerate(utterance.words)}
        self._observe_words(list(rows), vectors[list(rows.values())])
        attenuation = (self.config.attenuation**self.window_age).astype(self.dtype)
        children = self._branch()
        self._observe_mentions(children, utterance.mentions)
        children = self._add_new_interpretations(children, attenuation, utterance.mentions)
        contexts = self._move_contexts(utterance, vectors, children.reading)
        weights = self._weigh(children, contexts, attenuation)

        for column, slot in enumerate(self.slots):
            senses = np.append(self.known[slot].sense, NEW)[:, None, None]
            largest = (weights * (children.sense[..., column] == senses)).max(axis=(1, 2))
            self.confidences[slot] = largest / largest.sum()
            self.tracked[slot] += 1
        best = int(weights.argmax()) // weights.shape[1]
        self._remember(list(rows)[: self.config.map_size], best)

        parent, child = np.divmod(self._resample(weights), weights.shape[1])
        self.contexts = contexts[parent, child if contexts.shape[1] > 1 else 0]
        self.chosen = Interpretations(*(part[parent, child] for part in children))
        staying = np.flatnonzero(self.window_age + 1 < self.config.window)
        self.window_words = [self.window_words[index] for index in staying]
        self.window_age = self.window_age[staying] + 1
        self.window_mean = self.window_mean[parent[:, None], staying]
        self.window_variance = self.window_variance[parent[:, None], staying]

    def _known_senses(self, vectors: np.ndarray) -> Interpretations:
        variance = np.full(len(vectors), self.config.prior_variance, self.dtype)
        return Interpretations(np.arange(len(vectors)), vectors, self._angles(vectors), variance)

    def _angles(self, vectors: np.ndarray) -> np.ndarray:
        angles = np.square(vectors[..., :-1])
        np.cumsum(angles, axis=-1, out=angles)
        np.sqrt(angles, out=angles)
        angles[..., 0] = vectors[..., 0]
        np.arctan2(vectors[..., 1:], angles, out=angles)
        angles *= self.scale
        return angles

    def _unit_vectors(self, scaled: np.ndarray) -> np.ndarray:
        angles = scaled / self.scale
        vectors = np.ones((len(angles), angles.shape[1] + 1), self.dtype)
        vectors[:, 1:] = np.sin(angles)
        vectors[:, :-1] *= np.cumprod(np.cos(angles)[:, ::-1], axis=1)[:, ::-1]
        return vectors

    def _wrap(self, periodic: np.ndarray) -> np.ndarray:
        return periodic - self.period * np.rint(periodic / self.period)

    def _difference(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        difference = first - second
        difference[..., 0] = self._wrap(difference[..., 0])
        return difference

    def _squared_distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between all of [..., M, A] and all of [..., N, A], by a matrix product."""
        periodic = self._wrap(first[..., :, None, 0] - second[..., None, :, 0])
        first, second = first[..., 1:], second[..., 1:]
        norms = _squared_norm(first)[..., :, None] + _squared_norm(second)[..., None, :]
        return np.maximum(norms - 2 * (first @ second.swapaxes(-1, -2)), 0) + periodic**2

    def _noise(self, purpose: str, positions: Sequence[int], deviation: float) -> np.ndarray:
        noise = self.draws.normal(self.turn, purpose, len(self.contexts), positions)
        noise *= deviation
        return noise

    def _move_contexts(
        self, utterance: Utterance, vectors: np.ndarray, readings: np.ndarray
    ) -> np.ndarray:
        """[P, C, D], or [P, 1, D] where no mention sets a particle's children apart."""
        config = self.config
        purpose, rate = ("OWN", config.own_rate) if utterance.own else ("OTHER", config.other_rate)
        total = vectors.sum(axis=0)
        for slot in utterance.mentions:
            if slot in self.slots:
                total = total + readings[:, :, self.slots.index(slot)]
            else:
                total = total + self.known[slot].reading.mean(axis=0)
        moved = self._noise(purpose, [0], config.context_noise)
        moved += (1 - rate) * self.contexts[:, None]
        return moved + total * (rate / (len(vectors) + len(utterance.mentions)))

    def _observe(
        self, mean: np.ndarray, variance: np.ndarray, seen: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        config = self.config
        innovation = self._difference(self._angles(seen), mean)
        predicted = variance + config.process_variance
        gain = predicted / (predicted + config.observation_variance)
        widening = config.innovation_share / len(self.scale) * _squared_norm(innovation)
        innovation *= gain[..., None]
        innovation += mean
        return innovation, gain * config.observation_variance + widening

    def _observe_words(self, words: list[int], vectors: np.ndarray) -> None:
        """Put this turn's landmarks at the front of the window."""
        config, count = self.config, len(self.contexts)
        mean = self._angles(vectors)
        variance = np.full(len(words), config.prior_variance, self.dtype)
        mapped = [row for row, word in enumerate(words) if word in self.map_slots]
        slots = [self.map_slots[words[row]] for row in mapped]
        mean[mapped], variance[mapped] = self.map_mean[slots], self.map_variance[slots]
        mean = np.broadcast_to(mean, (count, *mean.shape))
        variance = np.broadcast_to(variance, (count, len(words)))

        earlier = {word: column for column, word in enumerate(self.window_words)}
        repeated = [row for row, word in enumerate(words) if word in earlier]
        if repeated:
            columns = [earlier.pop(words[row]) for row in repeated]
            mean, variance = mean.copy(), variance.copy()
            mean[:, repeated] = self.window_mean[:, columns]
            variance[:, repeated] = self.window_variance[:, columns]
        if config.kalman:
            seen = self._noise("WORD", range(len(words)), config.word_noise)
            seen += (1 - config.word_share) * self.contexts[:, None]
            seen += config.word_share * vectors
            mean, variance = self._observe(mean, variance, seen)

        older = list(earlier.values())
        if older:
            mean = np.concatenate([mean, self.window_mean[:, older]], axis=1)
            variance = np.concatenate([variance, self.window_variance[:, older]], axis=1)
        self.window_words = [*words, *earlier]
        self.window_age = np.concatenate([np.zeros(len(words), int), self.window_age[older]])
        self.window_mean, self.window_variance = mean, variance

    def _branch(self) -> Interpretations:
        count, budget = len(self.contexts), self.config.max_branches
        fresh = sorted(slot for slot, heard in self.tracked.items() if heard == 0)
        if not fresh:
            return Interpretations(*(part[:, None] for part in self.chosen))
        sizes = [len(self.known[slot].sense) for slot in fresh]
        width = min(math.prod(sizes), budget)
        if math.prod(sizes) <= budget:
            options = list(np.unravel_index(np.arange(width), sizes, order="F"))
        else:
            options = []
            for slot, size in zip(fresh, sizes, strict=True):
                positions = range(slot * budget, (slot + 1) * budget)
                uniform = self.draws.uniform(self.turn, "BRANCH", count, positions)
                options.append((uniform * size).astype(int))
        settled = len(self.slots)
        self.slots += fresh
        parts = []
        for index, old in enumerate(self.chosen):
            part = np.empty((count, width, len(self.slots), *old.shape[2:]), old.dtype)
            part[:, :, :settled] = old[:, None]
            for column, (slot, option) in enumerate(zip(fresh, options, strict=True), settled):
                part[:, :, column] = self.known[slot][index][option]
            parts.append(part)
        return Interpretations(*parts)

    def _observe_mentions(self, children: Interpretations, mentions: Sequence[int]) -> None:
        config = self.config
        if not (config.kalman and len(mentions)):
            return
        said = np.s_[:, :, [self.slots.index(slot) for slot in mentions]]
        shared = self._noise("SENSE", mentions, config.word_noise)
        shared += (1 - config.word_share) * self.contexts[:, None]
        seen = config.word_share * children.reading[said] + shared[:, None]
        children.mean[said], children.variance[said] = self._observe(
            children.mean[said], children.variance[said], seen
        )

    def _add_new_interpretations(
        self, children: Interpretations, attenuation: np.ndarray, mentions: Sequence[int]
    ) -> Interpretations:
        offered = set(mentions if self.config.births_at_mentions else self.slots)
        eligible = [self.slots.index(slot) for slot in sorted(offered) if self.tracked[slot]]
        self.born = np.full(len(self.contexts), -1)
        if not eligible:
            return children
        total = 1 + float(attenuation.sum())
        centre = self._angles(self.contexts)
        mean = (centre + attenuation @ self.window_mean) / total
        typical = math.sqrt(mean.shape[1] - 1)
        mean *= typical / np.maximum(np.sqrt(_squared_norm(mean[:, 1:])), 1e-6)[:, None]
        offsets = self._wrap(self.window_mean[..., 0] - centre[:, :1])
        mean[:, 0] = centre[:, 0] + offsets @ attenuation / total
        variance = (self.config.prior_variance + self.window_variance @ attenuation) / total

        parent = np.arange(len(self.contexts))
        column = np.take(eligible, parent + self.turn, mode="wrap")
        self.born = column
        sibling = parent % children.sense.shape[1]
        parts = []
        for old, new in zip(children, (NEW, self._unit_vectors(mean), mean, variance), strict=True):
            part = np.concatenate([old, old[parent, sibling][:, None]], axis=1)
            part[parent, -1, column] = new
            parts.append(part)
        return Interpretations(*parts)

    def _weigh(
        self, children: Interpretations, contexts: np.ndarray, attenuation: np.ndarray
    ) -> np.ndarray:
        """Weights [P, C], the largest being 1."""
        config = self.config
        angles = self._angles(contexts)
        to_words = self._squared_distances(angles, self.window_mean)
        to_senses = _squared_norm(self._difference(angles[:, :, None], children.mean))
        distance = np.sqrt(to_words / self.window_variance[:, None]) @ attenuation
        distance = distance + np.sqrt(to_senses / children.variance).sum(axis=-1)
        weight = -np.log(distance / (len(self.slots) + len(attenuation)) + config.epsilon)
        gamma = np.ones(weight.shape)
        for column, slot in enumerate(self.slots):
            new = np.zeros(weight.shape, bool)
            new[:, -1] = self.born == column
            variance = children.variance[new, column]
            ratio = config.prior_variance / variance
            gap = self._squared_distances(children.mean[new, column], self.known[slot].mean)
            spread = len(self.scale) * (ratio - 1 - np.log(ratio))
            divergence = (spread + gap.mean(axis=1) / variance) / 2
            weight[new] += config.novelty_share * np.log(divergence + config.epsilon)
            heard = self.tracked[slot]
            gamma[new] *= config.new_ceiling * heard / (heard + config.new_delay)
        if config.literal_weight:
            weights = np.maximum(gamma * weight, config.epsilon)
            return weights / weights.max()
        with np.errstate(divide="ignore"):
            log_weight = config.sharpness * weight + np.log(gamma)
        return np.exp(log_weight - log_weight.max())

    def _remember(self, words: list[int], best: int) -> None:
        slots, size = self.map_slots, self.config.map_size
        unmapped = [word for word in words if word not in slots]
        vacant = list(range(len(slots), min(size, len(slots) + len(unmapped))))
        if len(vacant) < len(unmapped):
            stale = slots.keys() - words
            heard_at = self.map_heard_at.tolist()
            ranked = [(heard_at[slots[word]], slots[word], word) for word in stale]
            oldest = heapq.nsmallest(len(unmapped) - len(vacant), ranked)
            vacant += [slots.pop(word) for _, _, word in oldest]
        slots.update(zip(unmapped, vacant, strict=True))
        places = [slots[word] for word in words]
        self.map_heard_at[places] = self.turn
        self.map_mean[places] = self.window_mean[best, : len(words)]
        self.map_variance[places] = self.window_variance[best, : len(words)]

    def _resample(self, weights: np.ndarray) -> np.ndarray:
        known = max(1, sum(len(self.known[slot].sense) for slot in self.slots))
        count = min(self.config.particles_per_sense * known, self.config.max_particles)
        offset = self.draws.uniform(self.turn, "RESAMPLE", 1, [0])[0, 0]
        cumulative = np.cumsum(weights)
        marks = (np.arange(count) + offset) * (cumulative[-1] / count)
        return np.searchsorted(cumulative[:-1], marks, side="right")
