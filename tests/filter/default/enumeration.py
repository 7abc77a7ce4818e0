"""The default model's posterior by brute force: every path of a word, and every joint pattern."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from benchmarks.reference import angle_difference, random_direction_variances, to_angles
from scain_torch.filter.state import Opening, Role

AWAY = 1
MENTIONS_WHEN_TOLD = 4
RULED_OUT = 1e-100
"""Not 0, so that the aboutness given such a sense stays defined."""


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@dataclass
class Notes:
    """What is known of a turn besides its vectors."""

    stated: dict = field(default_factory=dict)
    denied: dict = field(default_factory=dict)
    """Senses, and lists of senses, by slot."""
    opening: Opening = Opening.PLAIN
    words: list[dict] | None = None
    """For each word, its part of some fields of `Turns`."""
    encoded: np.ndarray | None = None


class Word:
    """Sense 0 is new, and has the zero vector. A path gives each turn a sense and an aboutness."""

    def __init__(self, config, vectors, spread, prior=None, coverage=0.5, size=None, examples=None):
        self.config = config
        self.vectors = np.vstack([np.zeros(vectors.shape[1]), unit(vectors)])
        self.topic = to_angles(self.vectors[0]), config.prior_variance
        shares = np.ones(len(vectors)) if prior is None else prior
        shares = shares / shares.sum()
        self.prior = np.append(config.new_prior, (1 - config.new_prior) * shares)
        self.heed = 1 / (1 + config.prior_resistance * shares @ np.log(shares * len(shares)))
        self.thinness = 0 if size is None else 0.5 ** (size / config.thin_size) ** 2
        self.doubt = 1 if size is None else config.bare_doubt ** (1 / (1 + (examples / 2) ** 6))
        self.crowding = spread * math.sqrt(vectors.shape[1])
        self.rise = config.new_rise * (0.5 + coverage) * self.doubt * self.thin("rise")
        self.novelty = config.novelty + config.novelty_by_coverage * coverage
        self.novelty += config.novelty_by_thinness * self.thinness
        self.novelty += config.novelty_by_spread * math.log(self.crowding)
        self.silence, self.mentions, self.asked = None, 0, None
        self.start = np.outer(self.prior, [1, 0])
        self.steps = []
        """For each turn, the weight [sense, aboutness, sense, aboutness] of each step."""

    def thin(self, name):
        return getattr(self.config, f"thin_{name}") ** self.thinness

    def now(self):
        """The sum over the paths that end in each [sense, aboutness]."""
        total = self.start
        for step in self.steps:
            total = np.tensordot(total, step)
            total /= total.sum()
        return total

    def history(self):
        """The chance of each sense at each turn [T, S], from a table of every single path."""
        paths = self.start.ravel()
        for step in self.steps:
            paths = paths[..., None] * step.reshape(len(paths), -1)
        turns = (np.moveaxis(paths, turn, 0) for turn in range(1, paths.ndim))
        return np.array([each.reshape(len(self.prior), -1).sum(1) for each in turns]) / paths.sum()

    def settled(self):
        """From 0 to 1, as the known senses gain on their priors."""
        known = self.prior[1:]
        gained = np.maximum(self.now().sum(1)[1:] - known, 0).sum()
        room = max(1 - known @ known / (known.sum() + 1e-4), 1e-4) * self.config.settling
        return 1 - math.exp(-((gained / room) ** 2))

    def switches(self, chance, first_mention):
        """The sense stays, or is drawn afresh and is as far off as that sense was."""
        now, senses = self.now(), len(self.prior)
        belief, forget = now.sum(1), np.ones(senses)
        possible = belief > 0
        if first_mention:
            forget[possible] = (belief / self.prior.clip(1e-300))[possible] ** (
                self.thin("recall") - 1
            )
        away = np.divide(now[:, AWAY], belief, out=np.zeros(senses), where=possible)
        drawn = self.prior[:, None] * np.stack([1 - away, away], 1)
        same = np.eye(2 * senses).reshape(senses, 2, senses, 2)
        return forget[:, None, None, None] * ((1 - chance) * same + chance * drawn)

    def drifts(self, spoken, aside):
        """[aboutness, aboutness]"""
        config = self.config
        if self.silence == 0:
            return np.array([[1, 0], [1, 0]])
        if not spoken:
            return np.eye(2)
        leave = (1 - math.exp(-config.drift_rate * self.thin("drift"))) * self.settled()
        announced = config.aside_rate * aside
        moves = np.array([[1 - leave, leave], [config.return_rate, 1 - config.return_rate]])
        return moves @ [[1 - announced, announced], [0, 1]]

    def with_new(self, known, share):
        return np.append(share * known.mean(), known)

    def doubted(self, evidence, novelty):
        new = self.doubt * (evidence[0] + novelty) + (1 - self.doubt) * evidence[1:].mean()
        return np.append(new, evidence[1:])

    def pointing(self, evidence):
        """How far a phrase singles out each sense."""
        points = np.zeros(len(evidence))
        for sense in range(1, len(evidence)):
            rivals = np.delete(evidence, [0, sense]) if len(evidence) > 2 else evidence[:1]
            lead = evidence[sense] - rivals.mean() - self.config.repair_margin
            points[sense] = 2.5 * math.tanh(np.logaddexp(0, 4 * lead) / 4 / 2.5)
        return points


class EnumeratedPosterior:
    """One conversation."""

    def __init__(self, config, senses, spread, **facts):
        """Each of the `facts` has an entry for each word."""
        self.config, self.spread = config, spread
        dimensions = senses[0].shape[1]
        self.metric = random_direction_variances(dimensions)
        self.context = np.zeros(dimensions)
        self.words = [
            Word(config, vectors, spread, **{name: each[slot] for name, each in facts.items()})
            for slot, vectors in enumerate(senses)
        ]

    def step(self, utterance, notes=None):
        notes, config = notes or Notes(), self.config
        vectors = unit(utterance.vectors)
        heard = [{"role": Role.PLAIN, **each} for each in notes.words or [{}] * len(vectors)]
        spoken = bool(heard or utterance.mentions)
        named = {*utterance.mentions, *notes.stated, *notes.denied}
        passing = spoken or not named
        for slot, word in enumerate(self.words):
            opened = word.silence is None
            if slot in named or not opened:
                word.silence = 0 if slot in named else word.silence + passing
                if passing:
                    self._observe(word)
                self._extend(slot, utterance, heard, notes, opened, spoken)
        if spoken:
            rate = config.own_rate if utterance.own else config.other_rate
            self.context = (1 - rate) * self.context + rate * vectors.sum(axis=0)

    def joint(self):
        """The chance of every pattern of the words' present senses, with an axis a word."""
        grid = np.indices([len(word.prior) for word in self.words], sparse=True)
        joint = math.prod(
            word.now().sum(1)[axis] for word, axis in zip(self.words, grid, strict=True)
        )
        tracked = [slot for slot, word in enumerate(self.words) if word.silence is not None]
        for first, second in itertools.combinations(tracked, 2):
            cosine = self.words[first].vectors[1:] @ self.words[second].vectors[1:].T
            potential = np.pad(cosine - cosine.mean(), (1, 0)) * self.config.coupling / self.spread
            potential /= math.sqrt(len(tracked) - 1)
            joint = joint * np.exp(potential[grid[first], grid[second]])
        return joint / joint.sum()

    def confidence(self):
        """Each word's marginal, padded with zeros to [slots, senses]."""
        joint = self.joint()
        marginals = np.zeros((joint.ndim, max(joint.shape)))
        for slot, size in enumerate(joint.shape):
            marginals[slot, :size] = np.moveaxis(joint, slot, 0).reshape(size, -1).sum(axis=1)
        return marginals

    def _extend(self, slot, utterance, heard, notes, opened, spoken):
        """Add a turn to every path of one word."""
        config, word, mentioned = self.config, self.words[slot], slot in utterance.mentions
        word.mentions += mentioned
        if slot in notes.stated or slot in notes.denied:
            word.mentions = max(word.mentions, MENTIONS_WHEN_TOLD)
        first = mentioned and word.mentions == 1
        weights = self._weights(slot, heard, notes)
        by_role = self._evidence(slot, unit(utterance.vectors), heard, weights)
        about = self._about(slot, by_role, heard, weights, notes, utterance.own, first)
        away = np.append(0, config.away_trace * (about[1:] - about[1:].mean()))
        regardless, chance = self._repair(word, by_role, notes.opening, utterance.own)
        self._ask(word, by_role, utterance.own, spoken, first)
        if opened:
            closeness = word.vectors[1:] @ self.context
            regardless[1:] += config.lead_in * (closeness - closeness.mean()) / self.spread
        if mentioned:
            early = config.early_switch * config.switch_decay ** (word.mentions - 1)
            chance = max(
                chance, 1 - math.exp(-early * word.thin("switch")) * (1 - config.switch_rate)
            )
        likelihood = np.exp(np.stack([about + regardless, away + regardless], 1))
        if slot in notes.denied:
            chance, likelihood[notes.denied[slot]] = max(chance, 1e-9), RULED_OUT
        if slot in notes.stated:
            likelihood[np.arange(len(likelihood)) != notes.stated[slot]] = RULED_OUT
        switches = word.switches(chance, first)
        word.steps.append(
            switches @ word.drifts(spoken, notes.opening == Opening.ASIDE) * likelihood
        )

    def _weights(self, slot, heard, notes):
        """What each of a turn's words counts for, whatever its role."""
        config, word = self.config, self.words[slot]
        counted = [each.get("mention_of") != slot for each in heard]
        scale = config.evidence_scale * word.thin("scale") * word.heed
        scale /= math.sqrt(1 + sum(counted) / (config.turn_saturation * word.thin("saturation")))
        scale *= 1 if notes.encoded is None else config.encoder_words**word.thinness
        focus = np.array([each["focus"][slot] if "focus" in each else 0 for each in heard])
        return np.array(counted) * scale * (1 + focus * config.mention_focus * word.thinness)

    def _evidence(self, slot, vectors, heard, weights):
        """The weighted sum of the log-likelihood ratios of the words in each role."""
        by_role = {}
        for vector, each, weight in zip(vectors, heard, weights, strict=True):
            ratio = weight * self._log_ratio(slot, vector, each)
            by_role[each["role"]] = by_role.get(each["role"], 0) + ratio
        return by_role

    def _about(self, slot, by_role, heard, weights, notes, own, first):
        """The turn's log-likelihood if the talk is about the word, against its not being."""
        config, word = self.config, self.words[slot]
        trust = {Role.PLAIN: 1, Role.MEANT: 1, Role.OFFERED: config.offer_trust}
        if first:
            trust |= {Role.OFFERED: 1, Role.CHECKED: 1}
        total = sum((trust.get(role, 0) * each for role, each in by_role.items()), 0 * word.prior)
        if notes.encoded is not None:
            views = notes.encoded[slot, 1 : len(total)] @ [
                config.encoder_text,
                config.encoder_mention,
            ]
            views = word.with_new(views * word.thin("encoder") * word.heed, config.encoder_siblings)
            plain = weights @ [trust.get(each["role"], 0) for each in heard]
            plain = (plain + 1e-6) / (weights.sum() + 1e-6)
            total += plain**2 * word.doubted(views, config.encoder_novelty)
        total *= config.fading**word.silence * (config.own_trust if own else 1)
        total *= 1 if word.mentions else word.thin("unnamed")
        total = config.turn_bound * np.arcsinh((total - total[0]) / config.turn_bound)
        if heard:
            kept = 0.8 ** (1 + config.rise_by_words * (len(heard) / 7 - 1))
            total[0] = (1 - kept) * word.rise * (1 - config.settled_calm * word.settled())
            word.rise *= kept
        return total

    def _repair(self, word, by_role, opening, own):
        """Its log-likelihood, and the chance that it shows the earlier evidence to have misled."""
        config, nothing = self.config, np.zeros(len(word.prior))
        points = {role: word.pointing(evidence) for role, evidence in by_role.items()}
        sure, mild = points.get(Role.MEANT, nothing) - points.get(Role.DENIED, nothing), nothing
        if word.asked and opening in (Opening.YES, Opening.NO):
            role, asker, asked = word.asked
            if asker != own and role == Role.CHECKED:
                sure = sure + (asked if opening == Opening.YES else -asked)
            elif asker != own:
                yes = opening == Opening.YES
                mild = asked * (config.offer_accepted if yes else -config.offer_declined)
        sure = sure * config.repair_trust * 0.9**word.silence
        return sure + mild, config.repair_switch * (1 - math.exp(-abs(sure).max()))

    def _ask(self, word, by_role, own, spoken, first):
        """A question waits until there is another, or the one who was asked speaks."""
        role = Role.CHECKED if Role.CHECKED in by_role else Role.OFFERED
        if role in by_role:
            word.asked = None if first else (role, own, word.pointing(by_role[role]))
        elif word.asked and spoken and own != word.asked[1]:
            word.asked = None

    def _observe(self, word):
        config = self.config
        if config.kalman:
            mean, variance = word.topic
            innovation = angle_difference(to_angles(self.context), mean)
            variance += config.process_variance
            gain = variance / (variance + config.observation_variance)
            mean = mean + gain * innovation
            mean[0] = math.remainder(mean[0], math.tau)
            widening = config.innovation_share * np.mean(innovation**2 / self.metric)
            word.topic = mean, (1 - gain) * variance + widening

    def _log_ratio(self, slot, vector, facts):
        config, word, angles, nearness = self.config, self.words[slot], to_angles(vector), []
        for mean in [word.topic[0], *map(to_angles, word.vectors[1:])]:
            closeness = angles**2 + mean**2 - angle_difference(angles, mean) ** 2
            nearness.append(np.mean(closeness / self.metric) / 2 / self.spread)
        topic = config.topic_share * math.exp(config.topic_sharpness * nearness[0])
        near, known = np.array(nearness[1:]), (slot, slice(1, len(nearness)))
        close = config.closeness * word.thin("closeness") * near
        if "exact" in facts:
            exact = config.exact_share * word.thin("exact") * word.crowding**config.exact_by_spread
            described = (
                config.neighbour_share * facts["neighbours"][known] + exact * facts["exact"][known]
            )
            close += config.match_share * word.thinness * facts["matched"][known]
        else:
            described = config.neighbour_share * np.exp(config.neighbour_sharpness * near)
        described, close = (
            word.with_new(each, config.sibling_share) for each in (np.sqrt(described), close)
        )
        novelty = word.novelty + config.novelty_by_rarity * facts.get("rarity", 0)
        return word.doubted(np.log(1 + topic + described) + close, novelty)
