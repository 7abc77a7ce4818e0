"""The word scorer's way from text to scores, against its formulas in plain loops."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch

from scain_torch import Inventory, Tracker, adapt, load_vectors
from scain_torch.conversation import Utterance
from scain_torch.filter.rule import Shape
from scain_torch.filter.sphere import to_sphere
from scain_torch.scorers.queries import Queries
from scain_torch.tracking import inputs
from scain_torch.tracking.progress import begin
from scain_torch.tracking.setup import make_engine
from tests.adapting import archive
from tests.filter.default.enumeration import nearness, unit, word_ratio
from tests.filter.settings import POSTERIOR
from tests.samples import GLOSSARY, turns_of

SENSES = (
    Inventory({word: GLOSSARY[word] for word in ("crane", "bass")})
    .with_sense("crane", "origami", "folded paper", ["Paper folds.", "A paper toy."], prior=3)
    .with_sense("crane", "s4", "the", prior=1)
)
TALK = "We walked by the marsh.|The tall heron and a crane ate a bass.||>Birds lift paper.|Cranes."


def scored(talk, senses=SENSES, config=POSTERIOR, word=None):
    """The engine, the scores [T, W, S], and the words of each turn."""
    engine = make_engine(senses, config, dtype="float64")
    turns = [Utterance(text, own) for own, text in turns_of(talk)]
    (outcome,) = engine.advance([(begin(engine.inventory, word), turns)], record=True)
    return engine, np.array(outcome.scores), [record.heard for record in outcome.records]


class Formula:
    """One word's scores, a heard word and a sense at a time."""

    def __init__(self, engine, word):
        self.config, self.vocabulary, self.word = engine.config, engine.vocabulary, word
        self.target, self.spread = (
            engine.targets.get(engine.inventory, word),
            engine.vocabulary.general.spread,
        )
        self.directions = self.vocabulary.directions.values.numpy()
        described, senses = self.target.descriptions, self.target.senses.values()
        self.vectors = np.array([each.pull @ self.directions[each.rows] for each in described])
        self.vectors = np.array([unit(each) if each.any() else each for each in self.vectors])
        self.thin = 0.5 ** (np.mean([len(d.rows) for d in described]) / self.config.thin_size) ** 2
        bare = 1 / (1 + (np.mean([len(each.examples) for each in senses]) / 2) ** 6)
        self.doubt, self.coverage = (
            self.config.bare_doubt**bare,
            np.mean([d.coverage for d in described]),
        )

    def factor(self, name):
        return getattr(self.config, f"thin_{name}") ** self.thin

    def described(self, description, heard, turn):
        """`neighbours`, `exact` and `matched`."""
        size, vector = np.count_nonzero(description.pull), self.directions[heard.row]
        sharpness, chance = self.config.neighbour_sharpness / self.spread, 2 * self.spread
        near, matched, general = float(not size), 0, self.vocabulary.general.directions.numpy()
        for row, weight in zip(description.rows, description.weights, strict=True):
            cosine = vector @ self.directions[row]
            usual = np.append(np.exp(sharpness * general @ self.directions[row]), 1).mean()
            near += weight * math.exp(sharpness * cosine) / usual
            rivals = sum(math.exp(15 * self.directions[w.row] @ self.directions[row]) for w in turn)
            # The 1 stands for matching no word at all.
            nearest = math.exp(15 * cosine) / (rivals + 1)
            matched += weight * nearest * max(cosine - chance, 0) / (1 - chance)
        pairs = zip(description.rows, description.weights, strict=True)
        exact = sum(
            weight for row, weight in pairs if self.vocabulary.words[row].lemma == heard.lemma
        )
        return (
            near,
            exact / (load_vectors().frequencies([heard.text, heard.lemma]).max() + 1e-6),
            matched,
        )

    def scores(self, turn, context, age, named):
        config, spread = self.config, self.spread
        turn = [word for word in turn if word.lemma != self.word]
        crowding, total = spread * math.sqrt(len(context)), np.zeros(len(self.target.names))
        novelty = config.novelty + config.novelty_by_coverage * self.coverage
        novelty += config.novelty_by_thinness * self.thin + config.novelty_by_spread * math.log(
            crowding
        )
        for word in turn:
            vector = self.directions[word.row]
            near = np.array([nearness(vector, sense, spread) for sense in self.vectors])
            each = [self.described(d, word, turn) for d in self.target.descriptions]
            neighbours, exact, matched = np.transpose(each)
            exact *= config.exact_share * self.factor("exact") * crowding**config.exact_by_spread
            close = config.closeness * self.factor("closeness") * near
            close += config.match_share * self.thin * matched
            topic = vector @ unit(context) / spread if context.any() else 0
            described = config.neighbour_share * neighbours + exact
            options = {"novelty": novelty, "close": close, "doubt": self.doubt}
            total += self.vocabulary.weight[word.row] * word_ratio(
                config, near, described, topic, **options
            )
        mass = sum(self.vocabulary.weight[word.row] for word in turn)
        total *= (
            config.evidence_scale * self.factor("scale") * (1 if named else self.factor("unnamed"))
        )
        total /= math.sqrt(1 + mass / config.turn_saturation)
        rise = config.new_rise * (0.5 + self.coverage) * self.doubt * self.factor("rise")
        rise *= 1 - config.rise_by_words * max(1 - mass / 6, 0)
        total = config.turn_bound * np.arcsinh(total / config.turn_bound)
        closeness = self.vectors @ context / spread * (age == 0) * config.lead_in
        return total - bool(turn) * rise * 0.2 * 0.8**age + closeness - closeness.mean()


@pytest.mark.parametrize("only", [None, "crane"], ids=["all", "one"])
def test_the_scores_follow_their_formula(only):
    engine, scores, heard = scored(TALK, word=only)
    vocabulary, opened = engine.vocabulary, 0 if only else 1
    for slot, word in enumerate([only] if only else SENSES):
        formula, context = Formula(engine, word), np.zeros(engine.vectors.dimensions)
        for time, (turn, (own, text)) in enumerate(
            zip(vocabulary.look_up(heard), turns_of(TALK), strict=True)
        ):
            expected = np.zeros(scores.shape[2])
            if time >= opened:
                known = formula.scores(turn, context, time - opened, named=time > 0)
                expected[1 : 1 + len(known)] = known
            assert scores[time, slot] == pytest.approx(expected, abs=1e-6)
            rows = [each.row for each in turn if each.lemma not in ([only] if only else SENSES)]
            rate = bool(text) * (POSTERIOR.own_rate if own else POSTERIOR.other_rate)
            context += rate * (vocabulary.weight[rows] @ formula.directions[rows] - context)


def test_every_setting_of_the_scorer_has_a_say_in_the_cases_above():
    def both(config):
        return np.concatenate([scored(TALK, SENSES, config, w)[1].ravel() for w in (None, "crane")])

    usual, floats = both(POSTERIOR), [k for k, v in vars(POSTERIOR).items() if isinstance(v, float)]
    halved = {name: replace(POSTERIOR, **{name: vars(POSTERIOR)[name] / 2}) for name in floats}
    idle = {name for name in floats if abs(both(halved[name]) - usual).max() < 1e-5}
    others = "new_prior", "coupling", "stop_frequency", "aside_rate", "return_rate", "lapse_rate"
    parts = "switch", "drift", "settling", "repair", "offer", "encoder", "learned"
    assert idle <= {name for name in floats if name in others or any(p in name for p in parts)}


def test_denied_and_asked_words_are_neither_evidence_nor_context():
    _, scores, heard = scored("A crane.|Not the bird.|>The machine?")
    assert heard == [(), (), ()]
    assert not scores.any()
    tracker = Tracker(SENSES)
    tracker.hear("A crane, not a bird.")
    assert not tracker.state.context.any()


def test_the_learned_ratios_follow_their_formulas():
    senses = Inventory(archive.GLOSSARY).with_sense("crane", "unheard", "a constellation")
    crane = adapt(archive.chats(bird=6, machine=6), archive.GLOSSARY).learned["crane"]
    engine = make_engine(senses.with_learned({"crane": crane}), dtype="float64")
    with engine.working():
        request = begin(engine.inventory, "crane"), [Utterance("marsh steel violin")]
        (segments,), vocabulary = engine.seat(engine.read([request])), engine.vocabulary
        queries = Queries(segments, 1, 4, engine.reader)
        by_landmark, by_words = engine.scorer.measure(queries).words.learned
        angles = to_sphere(
            vocabulary.directions.values[queries.tokens.rows], vocabulary.metric
        ).numpy()
    centre, everything = np.array(crane.talk.landmark), sum(crane.talk.words.values())
    trust, spread = 1 / (1 + (3 * crane.talk.variance / 0.016) ** 2), vocabulary.general.spread
    for place, word in enumerate(["marsh", "steel", "violin"]):
        offset = angles[place] - centre
        for sense, usage in enumerate(crane.senses.values()):
            closer, ratio = offset @ offset - np.square(offset - usage.landmark).sum(), 0
            if word != "violin":
                expected = usage.words.get(word, 0) * everything / crane.talk.words[word]
                ratio = math.log((expected + 150) / (sum(usage.words.values()) + 150))
            found = [float(each[0, sense, place]) for each in (by_landmark, by_words)]
            assert found == pytest.approx(
                [trust * closer / (2 * len(centre) * spread**2), trust * ratio]
            )
    assert max(by_landmark[0, 2].abs().max(), by_words[0, 2].abs().max()) < 1e-12  # Never heard.


def test_the_tensor_operations_mix_no_devices():
    """Everything after the tables, which are read back to the host, runs on the meta device."""
    engine = make_engine(SENSES, POSTERIOR, dtype="float64")
    turns = [Utterance(text, own) for own, text in turns_of(f"{TALK}|Not the bird.")]
    with engine.working():
        (segments,) = engine.seat(engine.read([(begin(engine.inventory), turns)]))
        shape = engine.model.rule.sizes.shape([4, 3], Shape())
        measured = engine.scorer.measure(queries := Queries(segments, *shape[1:], engine.reader))
        events = inputs.events(segments, queries, sound=True).to("meta")
        senses = engine.targets.senses([segments[0].targets], *shape[1:])
    model = type(engine.model)(engine.vectors.dimensions, POSTERIOR).double().to("meta")
    on_meta = torch.utils._pytree.tree_map_only(
        torch.Tensor, lambda each: each.to("meta"), measured
    )
    scores = engine.scorer.weigh(on_meta, model.space()).turns
    state = model.first_state(senses, False, shape.particles)
    assert model.trace(state, events.replace(scores=scores)).confidence.is_meta
