"""The default model's posterior by brute force: every path of a word, and every joint pattern."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from benchmarks.reference import angle_difference, random_direction_variances, to_angles

MENTIONS_WHEN_TOLD = 4


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@dataclass
class Event:
    """What a turn does to one word. Sense 0 is new."""

    scores: np.ndarray
    mentioned: bool = False
    spoken: bool = True
    aside: bool = False
    idle: float = 0.0
    stated: int = -1
    denied: tuple = ()
    repair: np.ndarray | None = None


class Chain:
    """A path gives each turn a sense, and says whether the talk is about the word."""

    def __init__(self, config, shares, thinness=0.0, tracked=False):
        self.config, self.thinness, self.tracked, self.mentions = config, thinness, tracked, 0
        self.prior = np.append(config.new_prior, (1 - config.new_prior) * shares / shares.sum())
        self.start = np.outer(self.prior, [1, 0])
        self.steps = []
        """For each turn, the weight [sense, away, sense, away] of each step."""

    def now(self):
        """The chance of each sense: the sum over the paths that end in it."""
        total = self.start
        for step in self.steps:
            total = np.tensordot(total, step)
            total /= total.sum()
        return total.sum(1)

    def history(self):
        """The chance of each sense at each turn [T, S], from a table of every single path."""
        paths = self.start.ravel()
        for step in self.steps:
            paths = paths[..., None] * step.reshape(len(paths), -1)
        turns = (np.moveaxis(paths, turn, 0) for turn in range(1, paths.ndim))
        return np.array([each.reshape(len(self.prior), -1).sum(1) for each in turns]) / paths.sum()

    def extend(self, event):
        config, senses = self.config, range(len(self.prior))
        told = event.stated >= 0 or bool(event.denied)
        self.tracked |= event.mentioned or told
        scores = event.scores * self.tracked
        repair = np.zeros(len(senses)) if event.repair is None else event.repair * self.tracked
        if event.repair is not None:
            favoured = np.exp(repair) @ scores / np.exp(repair).sum()
            scores = scores - (1 - np.exp(repair - repair.max())) * (scores - favoured).clip(0)
        repaired = abs(repair).max() > 1

        going_on = math.exp(-config.lapse_rate * event.idle)
        self.mentions *= going_on if event.mentioned else 1
        if told:
            self.mentions = max(self.mentions, MENTIONS_WHEN_TOLD - event.mentioned)
        stay = (1 - config.repair_switch * repaired) * math.exp(-1e-9 * told)
        if event.mentioned:
            early = config.early_switch * config.thin_switch**self.thinness
            stay *= (1 - config.switch_rate) * math.exp(-early * config.switch_decay**self.mentions)
            self.mentions += 1
        if event.mentioned:
            stay *= going_on
        elif not (told or repaired):
            later_talk = (1 - going_on) * (self.prior @ np.exp(scores))
            scores = np.log((going_on * np.exp(scores) + later_talk) / (going_on + later_talk))
        leave = 1 - math.exp(-config.drift_rate * config.thin_drift**self.thinness)
        usual = self.prior[1:]
        room = config.settling * (1 - usual @ usual / usual.sum())
        leave *= min((self.now()[1:] - usual).clip(0).sum() / room, 1) if room else 1
        leave = 1 - (1 - leave) * (1 - config.aside_rate * event.aside)
        moves = np.array([[1 - leave, leave], [config.return_rate, 1 - config.return_rate]])
        if event.mentioned or told or repaired:
            moves = np.array([[1, 0], [1, 0]])
        elif not event.spoken:
            moves = np.eye(2)

        step = np.zeros((len(senses), 2, len(senses), 2))
        for old, was_away, new, away in itertools.product(senses, (0, 1), senses, (0, 1)):
            allowed = new == event.stated if event.stated >= 0 else new not in event.denied
            chance = (stay * (old == new) + (1 - stay) * self.prior[new]) * moves[was_away, away]
            likelihood = math.exp(repair[new] + (0 if away else scores[new]))
            step[old, was_away, new, away] = allowed * chance * likelihood
        self.steps.append(step)


def joint(chains, vectors, coupling):
    """The chance of every pattern of the words' senses, with an axis a word.

    `coupling` is over the spread.
    """
    grid = np.indices([len(chain.prior) for chain in chains], sparse=True)
    chances = math.prod(chain.now()[axis] for chain, axis in zip(chains, grid, strict=True))
    tracked = [slot for slot, chain in enumerate(chains) if chain.tracked]
    centred = [unit(each) - unit(each).mean(0) for each in vectors]
    for first, second in itertools.combinations(tracked, 2):
        potential = np.pad(centred[first] @ centred[second].T, (1, 0)) * coupling
        chances = chances * np.exp(potential[grid[first], grid[second]] / (len(tracked) - 1) ** 0.5)
    return chances / chances.sum()


def marginals(chances):
    """Padded with zeros to [words, senses]."""
    found = np.zeros((chances.ndim, max(chances.shape)))
    for slot, size in enumerate(chances.shape):
        found[slot, :size] = np.moveaxis(chances, slot, 0).reshape(size, -1).sum(axis=1)
    return found


def nearness(vector, landmark, spread):
    angles, mean = to_angles(vector), to_angles(landmark)
    closeness = angles**2 + mean**2 - angle_difference(angles, mean) ** 2
    return np.mean(closeness / random_direction_variances(len(vector))) / 2 / spread


def word_ratio(config, near, described, topic, *, novelty, close=None, doubt=1.0):
    """One heard word's log-likelihood ratio for each known sense against `<new>`."""
    close = config.closeness * near if close is None else close
    topic, roots = config.topic_share * math.exp(config.topic_sharpness * topic), np.sqrt(described)
    known = np.log(1 + topic + roots) + close
    new = math.log(1 + topic + config.sibling_share * roots.mean())
    new += config.sibling_share * close.mean() + novelty
    return known - (doubt * new + (1 - doubt) * known.mean())


class EnumeratedPosterior:
    """One conversation of bare embeddings."""

    def __init__(self, config, senses, spread, prior=None, coverage=None):
        self.config, self.senses, self.spread = config, senses, spread
        self.shares = [np.ones(len(each)) for each in senses] if prior is None else prior
        self.coverage = [0.5] * len(senses) if coverage is None else coverage
        self.chains = [Chain(config, each) for each in self.shares]
        self.context, self.turns = np.zeros(senses[0].shape[1]), 0

    def step(self, utterance, stated=None):
        stated, vectors = stated or {}, unit(utterance.vectors)
        spoken = bool(len(vectors) or utterance.mentions)
        for slot, chain in enumerate(self.chains):
            mentioned = slot in utterance.mentions
            opens = not chain.tracked and (mentioned or slot in stated)
            scores = np.append(0, self._scores(slot, vectors, opens))
            chain.extend(Event(scores, mentioned, spoken, stated=stated.get(slot, -1)))
        if spoken:
            rate = self.config.own_rate if utterance.own else self.config.other_rate
            self.context = (1 - rate) * self.context + rate * vectors.sum(axis=0)
        self.turns += 1

    def joint(self):
        return joint(self.chains, self.senses, self.config.coupling / self.spread)

    def confidence(self):
        return marginals(self.joint())

    def _scores(self, slot, vectors, opens):
        config, senses, spread = self.config, unit(self.senses[slot]), self.spread
        coverage = self.coverage[slot]
        novelty = config.novelty + config.novelty_by_coverage * coverage
        novelty += config.novelty_by_spread * math.log(spread * math.sqrt(senses.shape[1]))
        topic = unit(self.context) if self.context.any() and config.kalman else 0 * self.context
        total = np.zeros(len(senses))
        for vector in vectors:
            near = np.array([nearness(vector, sense, spread) for sense in senses])
            described = config.neighbour_share * np.exp(config.neighbour_sharpness * near)
            total += word_ratio(config, near, described, vector @ topic / spread, novelty=novelty)
        total *= config.evidence_scale / math.sqrt(1 + len(vectors) / config.turn_saturation)
        total = config.turn_bound * np.arcsinh(total / config.turn_bound)
        if len(vectors):
            fullness = 1 - config.rise_by_words * max(1 - len(vectors) / 6, 0)
            total -= fullness * config.new_rise * (0.5 + coverage) * 0.2 * 0.8**self.turns
        closeness = senses @ self.context / spread
        return total + opens * config.lead_in * (closeness - closeness.mean())
