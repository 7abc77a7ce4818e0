"""The closed forms against plain loops."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scain_torch import adapt
from scain_torch.adapting import mixture as constants
from scain_torch.adapting.episodes import Episode
from scain_torch.adapting.learning import Manner, learn
from scain_torch.adapting.mixture import Component, Mixture
from scain_torch.adapting.splitting import renamed
from scain_torch.learned import Usage
from tests.adapting.archive import GLOSSARY, TOPICS


def episodes(count, seed=0):
    """Surely of senses "a" and "b" by turns."""
    generator, made = np.random.default_rng(seed), []
    for n in range(count):
        words = [*generator.choice(list("abcdefgh"), 2 + n % 3, replace=False), f"once{n}"]
        mean = (generator.normal(0, 0.2, 6) + n % 2).astype(np.float32)
        belief = np.where(np.arange(3) == 1 + n % 2, 0, -np.inf)
        mass = generator.uniform(2, 40)
        made.append(Episode(str(n), words, mean, mass, belief, np.zeros(2), True, "", ""))
    return made


def noise(episode):
    return constants._WANDER + 1 / episode.mass


def centre_of(heard):
    return np.average([e.mean for e in heard], 0, [1 / noise(e) for e in heard])


def kalman(mean, variance, observations):
    for observed, spread in observations:
        gain = variance / (variance + spread)
        mean, variance = mean + gain * (observed - mean), (1 - gain) * variance
    return mean, variance


def test_a_landmark_is_a_sequential_kalman_filter():
    heard, manner = episodes(18), Manner("v", True, 0)
    first = learn(heard[:9], None, {"a": 1, "b": 0}, manner)
    second = learn(heard[9:], first, {"a": 1, "b": 0}, manner)
    early, late = centre_of(heard[:9]), centre_of(heard)
    assert second.talk.landmark == pytest.approx(late, abs=3e-4)
    for place, (name, width) in enumerate({"a": 0.01, "b": 0.002}.items()):
        own = [e for e in heard if int(e.id) % 2 == place]
        mean, variance = kalman(
            0, width, [(e.mean - early, noise(e)) for e in own if int(e.id) < 9]
        )
        assert first.senses[name].landmark == pytest.approx(mean, abs=1e-4)
        assert first.senses[name].variance == pytest.approx(variance, rel=1e-3)
        # Two runs come to what one would, but for a little drift between them.
        mean, variance = kalman(0, width, [(e.mean - late, noise(e)) for e in own])
        assert second.senses[name].landmark == pytest.approx(mean, abs=2e-3)
        assert second.senses[name].variance == pytest.approx(variance, rel=1e-2)


def test_without_the_kalman_update_landmarks_stay():
    found = learn(episodes(6), None, {"a": 1, "b": 1}, Manner("v", False, 0)).senses["a"]
    assert (found.landmark, found.variance, found.conversations) == ((), 0.01, 3)


def test_a_thin_description_starts_wider():
    rich = {"gloss": "a tall wading bird", "examples": list(TOPICS.values())}
    senses = {"crane": {**GLOSSARY["crane"], "rich": rich, "thin": "sky"}}
    stated = {"speaker": "other", "text": "A crane in the marsh.", "stated": {"crane": "bird"}}
    found = adapt([{"id": "a", "turns": [stated]}], senses).learned["crane"].senses
    assert found["thin"].variance == pytest.approx(0.01, rel=0.01)
    assert found["rich"].variance < 0.7 * found["thin"].variance


@pytest.mark.parametrize("moving", [True, False])
def test_an_episode_is_judged_by_the_others_alone(moving):
    heard, shares = episodes(8), np.random.default_rng(1).uniform(size=8)
    talk, earlier = {"a": 4.0, "z": 3.0}, {"a": 3.0, "z": 1.0}
    mixture = Mixture(heard, Usage(5, talk), moving)
    found = mixture._evidence(Component(Usage(3, earlier), 0.01, 1), shares)

    centre, expected = centre_of(heard), []
    everything = sum(talk.values()) + sum(len(e.words) for e in heard)
    for episode in heard:
        others = [(e, share) for e, share in zip(heard, shares, strict=True) if e is not episode]
        landmark, _ = kalman(0, 0.01, [(e.mean - centre, noise(e) / s) for e, s in others])
        offset = episode.mean - centre
        closer = (offset @ offset - np.square(offset - landmark).sum()) / (2 * noise(episode))
        total, by_words = sum(earlier.values()) + sum(s * len(e.words) for e, s in others), 0
        for word in episode.words:
            if usual := talk.get(word, 0) + sum(word in e.words for e, _ in others):
                count = earlier.get(word, 0) + sum(s for e, s in others if word in e.words)
                by_words += math.log((count * everything / usual + 150) / (total + 150))
        by_words *= constants._WORD_TRUST / math.sqrt(len(episode.words) + 4)
        expected.append(moving * closer * constants._DEGREES / 6 + by_words)
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("lead", "traded"), [(-1, False), (0.01, False), (1, True)])
def test_senses_trade_their_talk_only_if_it_clearly_fits_the_other(lead, traded):
    """Each group's fits scatter by 0.2 around a `lead` for the sense that it is not with."""
    shares = np.eye(2)[np.arange(12) % 2]
    scatter = np.repeat([0.2, -0.2], 6)[:, None] * [1, 0]
    fits = lead * (1 - shares) + scatter
    heard = [replace(e, fit=fit, sure=False) for e, fit in zip(episodes(12), fits, strict=True)]
    components = [Component(Usage(), 0.01, sense) for sense in (1, 2)]
    result = renamed(Mixture(heard, Usage(), True), components, shares)
    assert result.tolist() == (1 - shares if traded else shares).tolist()
