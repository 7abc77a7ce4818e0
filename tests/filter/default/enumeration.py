"""The default model's posterior by brute force: every path of senses, and every joint pattern."""

import itertools
import math

import numpy as np

from benchmarks.reference import angle_difference, random_direction_variances, to_angles


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class EnumeratedPosterior:
    """One conversation. A word's sense 0 is new, and has the zero vector."""

    def __init__(self, config, senses, spread, coverage=None):
        self.config, self.spread = config, spread
        dimensions = senses[0].shape[1]
        self.metric = random_direction_variances(dimensions)
        self.context = np.zeros(dimensions)
        self.vectors = [np.vstack([self.context, unit(vectors)]) for vectors in senses]
        self.landmarks = [
            [(to_angles(vector), config.prior_variance) for vector in vectors]
            for vectors in self.vectors
        ]
        self.priors = [
            np.array([config.new_prior] + [(1 - config.new_prior) / len(s)] * len(s))
            for s in senses
        ]
        coverage = np.full(len(senses), 0.5) if coverage is None else coverage
        self.rise = config.new_rise * (0.5 + coverage)
        self.informed_turns = np.zeros(len(senses))
        self.novelty = config.novelty + config.novelty_by_coverage * coverage
        self.silence = {}
        self.stretches = [[np.ones(len(prior))] for prior in self.priors]
        """Each word's likelihood of each sense, from one mention to the next."""

    def step(self, utterance, stated=None, lexical=None):
        """`stated` maps slots to senses, and `lexical` is [words, slots, senses]."""
        config, stated = self.config, stated or {}
        words = unit(utterance.vectors)
        earlier = set(self.silence)
        passing = bool(len(words) or utterance.mentions or not stated)
        self.silence = {slot: turns + passing for slot, turns in self.silence.items()}
        self.silence |= dict.fromkeys([*utterance.mentions, *stated], 0)
        for slot in self.silence:
            senses = np.arange(len(self.priors[slot]))
            if passing:
                self._observe(slot)
            log_likelihood = np.zeros(len(senses))
            for place, word in enumerate(words):
                described = None if lexical is None else lexical[place, slot, senses[1:]]
                log_likelihood += self._log_ratio(slot, word, described)
            log_likelihood *= config.evidence_scale * config.fading ** self.silence[slot]
            log_likelihood *= config.own_trust if utterance.own else 1
            log_likelihood /= math.sqrt(1 + len(words) / config.turn_saturation)
            log_likelihood[0] -= self._log_gamma(slot)
            self.informed_turns[slot] += len(words) > 0
            log_likelihood[0] += self._log_gamma(slot)
            if slot not in earlier:
                closeness = self.vectors[slot][1:] @ self.context
                log_likelihood[1:] += config.lead_in * (closeness - closeness.mean()) / self.spread
            if slot in utterance.mentions:
                self.stretches[slot].append(np.ones(len(senses)))
            self.stretches[slot][-1] *= np.exp(log_likelihood)
            if slot in stated:
                self.stretches[slot][-1] *= senses == stated[slot]
        if len(words) or utterance.mentions:
            rate = config.own_rate if utterance.own else config.other_rate
            self.context = (1 - rate) * self.context + rate * words.sum(axis=0)

    def joint(self):
        """The chance of every pattern of the words' present senses, with an axis a word."""
        grid = np.indices([len(prior) for prior in self.priors], sparse=True)
        joint = math.prod(self._sum_over_paths(slot)[axis] for slot, axis in enumerate(grid))
        for first, second in itertools.combinations(self.silence, 2):
            cosine = self.vectors[first][1:] @ self.vectors[second][1:].T
            potential = np.pad(cosine - cosine.mean(), (1, 0)) * self.config.coupling / self.spread
            potential /= math.sqrt(len(self.silence) - 1)
            joint = joint * np.exp(potential[grid[first], grid[second]])
        return joint / joint.sum()

    def confidence(self):
        """Each word's marginal, padded with zeros to [slots, senses]."""
        joint = self.joint()
        marginals = np.zeros((joint.ndim, max(joint.shape)))
        for slot, size in enumerate(joint.shape):
            marginals[slot, :size] = np.moveaxis(joint, slot, 0).reshape(size, -1).sum(axis=1)
        return marginals

    def _sum_over_paths(self, slot):
        prior, stretches, rate = self.priors[slot], self.stretches[slot], self.config.switch_rate
        total = np.zeros(len(prior))
        for path in itertools.product(range(len(prior)), repeat=len(stretches)):
            chance = prior[path[0]]
            for before, after in itertools.pairwise(path):
                chance *= (1 - rate) * (before == after) + rate * prior[after]
            for stretch, sense in zip(stretches, path, strict=True):
                chance *= stretch[sense]
            total[path[-1]] += chance
        return total

    def _observe(self, slot):
        config = self.config
        if config.kalman:
            mean, variance = self.landmarks[slot][0]
            innovation = angle_difference(to_angles(self.context), mean)
            variance += config.process_variance
            gain = variance / (variance + config.observation_variance)
            mean = mean + gain * innovation
            mean[0] = math.remainder(mean[0], math.tau)
            widening = config.innovation_share * np.mean(innovation**2 / self.metric)
            self.landmarks[slot][0] = (mean, (1 - gain) * variance + widening)

    def _log_gamma(self, slot):
        return -self.rise[slot] * 0.8 ** self.informed_turns[slot]

    def _log_ratio(self, slot, word, described):
        config, angles, nearness = self.config, to_angles(word), []
        for mean, _ in self.landmarks[slot]:
            closeness = angles**2 + mean**2 - angle_difference(angles, mean) ** 2
            nearness.append(np.mean(closeness / self.metric) / 2 / self.spread)
        topic = config.topic_share * math.exp(config.topic_sharpness * nearness[0])
        near = np.array(nearness[1:])
        if described is None:
            described = np.sqrt(config.neighbour_share * np.exp(config.neighbour_sharpness * near))
        described = np.append(config.sibling_share * described.mean(), described)
        near = np.append(config.sibling_share * near.mean(), near)
        log_ratio = np.log(1 + topic + described) + config.closeness * near
        log_ratio[0] += self.novelty[slot]
        return log_ratio
