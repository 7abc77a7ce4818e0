"""The paper's model in plain NumPy: one conversation, one particle and one word at a time.

It follows docs/paper-model.md and shares no arithmetic with the package, so it serves both as the
tests' oracle and as the slow baseline. Angles are in radians, and covariances are diagonals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

if TYPE_CHECKING:
    from scain_torch.filter.config import PaperConfig

NEW = -1
"""The sense of a new interpretation, and so the last entry of a word's confidence."""


@dataclass(frozen=True)
class Utterance:
    own: bool
    words: Sequence[int]
    """The ids of its content words, with repeats."""
    vectors: np.ndarray
    """Their vectors [len(words), D]."""
    mentions: Sequence[int] = ()
    """The slots of the ambiguous words that it mentions, each once."""


class Draws(Protocol):
    """A source of randomness. `purpose` is OWN, OTHER, WORD, SENSE, BRANCH or RESAMPLE."""

    def normal(
        self, turn: int, purpose: str, particles: int, positions: Sequence[int]
    ) -> np.ndarray:
        """Standard Gaussian vectors [particles, len(positions), D]."""

    def uniform(
        self, turn: int, purpose: str, particles: int, positions: Sequence[int]
    ) -> np.ndarray:
        """Draws [particles, len(positions)] from [0, 1)."""


class GeneratorDraws:
    """Fresh draws from a NumPy generator, whatever their address."""

    def __init__(self, dimensions: int, seed: int = 0, dtype: DTypeLike = np.float64) -> None:
        self.dimensions = dimensions
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.generator = np.random.default_rng(seed)

    def normal(
        self, turn: int, purpose: str, particles: int, positions: Sequence[int]
    ) -> np.ndarray:
        shape = (particles, len(positions), self.dimensions)
        return self.generator.standard_normal(shape, dtype=self.dtype)

    def uniform(
        self, turn: int, purpose: str, particles: int, positions: Sequence[int]
    ) -> np.ndarray:
        return self.generator.random((particles, len(positions)))


@dataclass(frozen=True)
class Landmark:
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True)
class Interpretation:
    sense: int
    reading: np.ndarray
    landmark: Landmark


@dataclass
class Particle:
    context: np.ndarray
    window: dict[int, Landmark] = field(default_factory=dict)
    """By word id."""
    interpretations: dict[int, Interpretation] = field(default_factory=dict)
    """By slot."""
    log_weight: float = 0.0
    born: int | None = None
    """The slot of the word that it has just given a new interpretation. A copy has none."""

    def copy(self) -> Particle:
        return Particle(self.context, dict(self.window), dict(self.interpretations))


@dataclass
class MapEntry:
    slot: int
    heard_at: int
    landmark: Landmark


def to_angles(vector: np.ndarray) -> np.ndarray:
    angles = np.arctan2(vector[1:], np.sqrt(np.cumsum(vector[:-1] ** 2)))
    angles[0] = math.atan2(vector[1], vector[0])
    return angles


def to_unit_vector(angles: np.ndarray) -> np.ndarray:
    later_cosines = np.append(np.cumprod(np.cos(angles)[::-1])[::-1], 1.0)
    return np.append(1.0, np.sin(angles)) * later_cosines


def angle_difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    difference = first - second
    difference[0] = math.remainder(difference[0], math.tau)
    return difference


def random_direction_variances(dimensions: int) -> np.ndarray:
    variances = 1 / np.arange(1, dimensions)
    variances[0] = math.pi**2 / 3
    return variances


def mahalanobis(landmark: Landmark, angles: np.ndarray) -> float:
    return math.sqrt(np.sum(angle_difference(angles, landmark.mean) ** 2 / landmark.covariance))


def kl_divergence(first: Landmark, second: Landmark) -> float:
    ratio = first.covariance / second.covariance
    return float(np.sum(ratio - 1 - np.log(ratio)) + mahalanobis(second, first.mean) ** 2) / 2


class ReferenceFilter:
    """One conversation. `senses[slot]` holds an ambiguous word's sense vectors [S, D]."""

    def __init__(
        self, config: PaperConfig, senses: Sequence[np.ndarray], draws: Draws | None = None
    ) -> None:
        self.config = config
        self.senses = [np.asarray(vectors, dtype=np.float64) for vectors in senses]
        dimensions = self.senses[0].shape[1]
        self.draws = draws or GeneratorDraws(dimensions)
        self.metric = random_direction_variances(dimensions)
        self.particles = [Particle(np.zeros(dimensions)) for _ in range(config.particles_per_sense)]
        self.best = self.particles[0].copy()
        self.map: dict[int, MapEntry] = {}
        self.turn = 0
        self.heard_turns = 0
        self.window_heard_at: dict[int, int] = {}
        self.tracked: dict[int, int] = {}
        """The heard turns that each tracked word has been through, by slot."""
        self.confidences = [np.append(np.full(len(s), 1 / len(s)), 0.0) for s in self.senses]

    @property
    def contexts(self) -> np.ndarray:
        return np.stack([particle.context for particle in self.particles])

    def step(self, utterance: Utterance) -> list[np.ndarray]:
        """Take a turn, and return each word's confidences [S + 1], the new sense's last."""
        for slot in utterance.mentions:
            self.tracked.setdefault(slot, 0)
        if len(utterance.words) or len(utterance.mentions):
            if utterance.own:
                self._say(utterance)
            else:
                self._hear(utterance)
        self.turn += 1
        return list(self.confidences)

    def _say(self, utterance: Utterance) -> None:
        noise = self.draws.normal(self.turn, "OWN", len(self.particles), [0])
        for particle, (draw,) in zip(self.particles, noise, strict=True):
            self._move_context(particle, utterance, self.config.own_rate, draw)

    def _hear(self, utterance: Utterance) -> None:
        turn, count, config = self.turn, len(self.particles), self.config
        words = dict(zip(utterance.words, np.asarray(utterance.vectors, np.float64), strict=True))
        word_noise = self.draws.normal(turn, "WORD", count, range(len(words)))
        sense_noise = self.draws.normal(turn, "SENSE", count, utterance.mentions)
        context_noise = self.draws.normal(turn, "OTHER", count, [0])
        patterns = self._patterns()
        self._advance_window(list(words))

        children = []
        for index, particle in enumerate(self.particles):
            self._observe_words(particle, words, word_noise[index])
            family = [self._branch(particle, pattern) for pattern in patterns[index]]
            for child in family:
                self._observe_mentions(child, utterance.mentions, sense_noise[index])
            family += self._new_interpretation(
                index, family[index % len(family)], utterance.mentions
            )
            for child in family:
                self._move_context(child, utterance, config.other_rate, context_noise[index, 0])
                child.log_weight = self._log_weight(child)
            children += family

        self.best = max(children, key=lambda child: child.log_weight)
        weights = np.exp([child.log_weight - self.best.log_weight for child in children])
        for slot in self.tracked:
            self.confidences[slot] = self._confidence(slot, children, weights)
            self.tracked[slot] += 1
        self._remember(list(words)[: config.map_size])
        self._resample(children, weights)
        self.heard_turns += 1

    def _move_context(
        self, particle: Particle, utterance: Utterance, rate: float, draw: np.ndarray
    ) -> None:
        vectors = list(np.asarray(utterance.vectors, np.float64))
        for slot in utterance.mentions:
            chosen = particle.interpretations.get(slot)
            vectors.append(chosen.reading if chosen else self.senses[slot].mean(axis=0))
        moved = (1 - rate) * particle.context + rate * np.mean(vectors, axis=0)
        particle.context = moved + self.config.context_noise * draw

    def _first_landmark(self, vector: np.ndarray) -> Landmark:
        return Landmark(to_angles(vector), self.config.prior_variance * self.metric)

    def _observe(
        self, prior: Landmark, context: np.ndarray, vector: np.ndarray, draw: np.ndarray
    ) -> Landmark:
        config = self.config
        if not config.kalman:
            return prior
        seen = (1 - config.word_share) * context + config.word_share * vector
        innovation = angle_difference(to_angles(seen + config.word_noise * draw), prior.mean)
        predicted = prior.covariance + config.process_variance * self.metric
        gain = predicted / (predicted + config.observation_variance * self.metric)
        widening = config.innovation_share * np.mean(innovation**2 / self.metric) * self.metric
        return Landmark(prior.mean + gain * innovation, (1 - gain) * predicted + widening)

    def _advance_window(self, words: list[int]) -> None:
        for word, heard_at in list(self.window_heard_at.items()):
            if self.heard_turns - heard_at >= self.config.window:
                del self.window_heard_at[word]
                for particle in self.particles:
                    del particle.window[word]
        self.window_heard_at.update(dict.fromkeys(words, self.heard_turns))

    def _attenuation(self, word: int) -> float:
        return self.config.attenuation ** (self.heard_turns - self.window_heard_at[word])

    def _observe_words(
        self, particle: Particle, words: dict[int, np.ndarray], noise: np.ndarray
    ) -> None:
        for (word, vector), draw in zip(words.items(), noise, strict=True):
            if word in particle.window:
                prior = particle.window[word]
            elif word in self.map:
                prior = self.map[word].landmark
            else:
                prior = self._first_landmark(vector)
            particle.window[word] = self._observe(prior, particle.context, vector, draw)

    def _patterns(self) -> list[list[dict[int, int]]]:
        """For each particle, its children's senses of the words that have none yet."""
        count, budget = len(self.particles), self.config.max_branches
        sizes = {s: len(self.senses[s]) for s in sorted(self.tracked) if self.tracked[s] == 0}
        if math.prod(sizes.values()) <= budget:
            every: list[dict[int, int]] = [{}]
            for slot, size in sizes.items():
                every = [{**earlier, slot: sense} for sense in range(size) for earlier in every]
            return [every] * count
        drawn: list[list[dict[int, int]]] = [[{} for _ in range(budget)] for _ in range(count)]
        for slot, size in sizes.items():
            positions = range(slot * budget, (slot + 1) * budget)
            uniform = self.draws.uniform(self.turn, "BRANCH", count, positions)
            for (particle, child), draw in np.ndenumerate(uniform):
                drawn[particle][child][slot] = math.floor(draw * size)
        return drawn

    def _branch(self, particle: Particle, pattern: dict[int, int]) -> Particle:
        child = particle.copy()
        for slot, sense in pattern.items():
            reading = self.senses[slot][sense]
            landmark = self._first_landmark(reading)
            child.interpretations[slot] = Interpretation(sense, reading, landmark)
        return child

    def _observe_mentions(self, child: Particle, slots: Sequence[int], noise: np.ndarray) -> None:
        for slot, draw in zip(slots, noise, strict=True):
            chosen = child.interpretations[slot]
            landmark = self._observe(chosen.landmark, child.context, chosen.reading, draw)
            child.interpretations[slot] = replace(chosen, landmark=landmark)

    def _new_interpretation(
        self, index: int, sibling: Particle, mentions: Sequence[int]
    ) -> list[Particle]:
        eligible = [slot for slot in sorted(self.tracked) if self.tracked[slot] > 0]
        if self.config.births_at_mentions:
            eligible = [slot for slot in eligible if slot in mentions]
        if not eligible:
            return []
        centre = self._first_landmark(sibling.context)
        landmarks = [centre, *sibling.window.values()]
        weights = [1.0, *map(self._attenuation, sibling.window)]
        offsets = [angle_difference(landmark.mean, centre.mean) for landmark in landmarks]
        mean = centre.mean + np.average(offsets, axis=0, weights=weights)
        mean[1:] /= max(math.sqrt(np.mean(mean[1:] ** 2 / self.metric[1:])), 1e-12)
        covariance = np.average([one.covariance for one in landmarks], axis=0, weights=weights)
        child = sibling.copy()
        child.born = eligible[(index + self.turn) % len(eligible)]
        child.interpretations[child.born] = Interpretation(
            NEW, to_unit_vector(mean), Landmark(mean, covariance)
        )
        return [child]

    def _log_weight(self, child: Particle) -> float:
        config = self.config
        angles = to_angles(child.context)
        distances = [mahalanobis(one.landmark, angles) for one in child.interpretations.values()]
        for word, landmark in child.window.items():
            distances.append(self._attenuation(word) * mahalanobis(landmark, angles))
        weight = -math.log(np.mean(distances) + config.epsilon)
        gamma = 1.0
        for slot, chosen in child.interpretations.items():
            if slot == child.born:
                known = map(self._first_landmark, self.senses[slot])
                divergence = np.mean([kl_divergence(one, chosen.landmark) for one in known])
                weight += config.novelty_share * math.log(divergence + config.epsilon)
                heard = self.tracked[slot]
                gamma *= config.new_ceiling * heard / (heard + config.new_delay)
        if config.literal_weight:
            return math.log(max(gamma * weight, config.epsilon))
        return config.sharpness * weight + math.log(gamma) if gamma else -math.inf

    def _confidence(self, slot: int, children: list[Particle], weights: np.ndarray) -> np.ndarray:
        largest = np.zeros(len(self.senses[slot]) + 1)
        for child, weight in zip(children, weights, strict=True):
            sense = child.interpretations[slot].sense
            largest[sense] = max(largest[sense], weight)
        return largest / largest.sum()

    def _remember(self, words: list[int]) -> None:
        # Words already in the map go first, so that this turn's other words cannot evict them.
        for word in sorted(words, key=lambda word: word not in self.map):
            if word in self.map:
                slot = self.map[word].slot
            elif len(self.map) < self.config.map_size:
                slot = len(self.map)
            else:
                oldest = min(self.map, key=lambda w: (self.map[w].heard_at, self.map[w].slot))
                slot = self.map.pop(oldest).slot
            self.map[word] = MapEntry(slot, self.heard_turns, self.best.window[word])

    def _resample(self, children: list[Particle], weights: np.ndarray) -> None:
        known = max(1, sum(len(self.senses[slot]) for slot in self.tracked))
        count = min(self.config.particles_per_sense * known, self.config.max_particles)
        offset = self.draws.uniform(self.turn, "RESAMPLE", 1, [0])[0, 0]
        cumulative = np.cumsum(weights)
        self.particles = []
        child = 0
        for index in range(count):
            while cumulative[child] / cumulative[-1] <= (index + offset) / count:
                child += 1
            self.particles.append(children[child].copy())
