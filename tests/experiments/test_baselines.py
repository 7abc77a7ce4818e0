import numpy as np
import pytest
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import MultinomialNB
from sklearn.preprocessing import normalize

from scain_torch.conversation import Conversation, Utterance
from scain_torch.experiments.baselines import BASELINES, EncoderCosine, Logistic, NaiveBayes, Reader
from scain_torch.experiments.dataset import Dataset, Episode
from scain_torch.experiments.evaluation import score_baselines
from scain_torch.inventory import Inventory, Sense
from scain_torch.vectors.loading import load_vectors

GLOSSES = ["marsh wings marsh nest", "steel hoist tower nest", "stretch neck"]
TURNS = ["a nest in the marsh, by the marsh", "the", "steel zebra"]


@pytest.fixture(scope="module")
def vectors():
    return load_vectors()


def scored(vectors, senses, gold, turns):
    episode = Episode(0, "crane", gold, Conversation("", turns))
    dataset = Dataset("", Inventory({"crane": senses}), [episode])
    return {name: each[0] for name, each in score_baselines(dataset, vectors).items()}


@pytest.mark.parametrize(
    ("priors", "shares", "winner"),
    [
        ((1, 6, 3), (0.1, 0.6, 0.3), "b"),
        ((1, 2, 2), (0.2, 0.4, 0.4), "b"),
        ((None, None, None), (1 / 3, 1 / 3, 1 / 3), "a"),
    ],
)
def test_most_frequent_gives_the_priors_and_the_first_wins_a_tie(vectors, priors, shares, winner):
    senses = {n: Sense(g, prior=p) for n, g, p in zip("abc", GLOSSES, priors, strict=True)}
    for gold, share in zip("abc", shares, strict=True):
        score = scored(vectors, senses, gold, [Utterance("neck")] * 2)["most_frequent"]
        assert score.gold == pytest.approx([share] * 2, abs=1e-6)
        assert score.right == score.top_right == [gold == winner] * 2


def test_centroid_heard_ignores_the_listeners_turns(vectors):
    turns = [Utterance("A steel hoist on a steel tower?", own=True), Utterance("wings")]
    scores = scored(vectors, dict(zip("ab", GLOSSES, strict=False)), "a", turns)
    assert scores["centroid"].right == [0, 0]
    assert scores["centroid_heard"].right == [0.5, 1]


@pytest.mark.parametrize("name", [name for name in BASELINES if name != "most_frequent"])
def test_names_describe_a_sense_unless_they_are_ids(vectors, name):
    def answer(names, use_names):
        senses = dict(zip(names, map(Sense, GLOSSES), strict=False))
        return BASELINES[name](senses, Reader("crane", vectors), use_names).answer(TURNS).known

    plain = answer(["bird", "machine"], False)
    assert answer(["sense1", "sense2"], True) == pytest.approx(plain)
    assert answer(["bird", "machine"], True) != pytest.approx(plain)


def test_naive_bayes_matches_scikit_learn(vectors):
    reader, glosses = Reader("crane", vectors), [*GLOSSES, "the"]
    weighting = TfidfVectorizer(analyzer=lambda words: words or [""], sublinear_tf=True)
    model = MultinomialNB(alpha=0.02).fit(weighting.fit_transform(reader.words(glosses)), range(4))
    turns = [*TURNS, "zebra"]
    expected = (weighting.transform(reader.words(turns)) @ model.feature_log_prob_.T).cumsum(0)
    senses = {gloss: Sense(gloss) for gloss in glosses}
    assert NaiveBayes(senses, reader, False).scores(turns) == pytest.approx(expected)


@pytest.mark.parametrize("count", [2, 3])
def test_logistic_gives_scikit_learns_probabilities(vectors, count):
    reader, glosses = Reader("crane", vectors), GLOSSES[:count]
    model = LogisticRegression(C=10).fit(normalize(reader.sums(glosses)), range(count))
    expected = model.predict_proba(normalize(reader.sums(TURNS).cumsum(0)))
    answers = Logistic({gloss: Sense(gloss) for gloss in glosses}, reader, False).answer(TURNS)
    assert answers.known == pytest.approx(expected, abs=1e-6)


def test_encoder_cosine_sums_unit_encodings_and_encodes_each_text_once(vectors):
    table = {
        "crane: a bird": [9, 0, 0],
        "It nests.": [0, 2, 0],
        "crane: hoist": [0, 0, 5],
        "crane: it lifts": [0, 0, 1],
        "wings": [7, 0, 0],
        "so tall": [0, 0, 3],
    }
    asked = []

    def encode(texts):
        asked.extend(texts)
        return np.array([table[text] for text in texts], np.float32)

    reader = Reader("crane", vectors)
    senses = {"sense1": Sense("a bird", ("It nests.",)), "hoist": Sense("it lifts")}
    turns = [Utterance("wings"), Utterance(("so", "tall"), own=True)]
    answers = EncoderCosine(senses, reader, True, encode).answer(turns)
    odds = np.exp(20 * np.array([[0.5**0.5, 0], [0.5, 0.5**0.5]]))
    assert answers.known == pytest.approx(normalize(odds, "l1"))
    EncoderCosine({"hoist": senses["hoist"]}, reader, False, encode).answer(turns)
    assert EncoderCosine({}, reader, True, encode).answer(turns).known.shape == (2, 0)
    assert sorted(asked) == sorted(table)


def test_a_name_with_underscores_is_read_as_its_words(vectors):
    senses = {"steel_hoist": "thing", "marsh_bird": "thing"}
    turns = [Utterance("wings over the swamp")]
    assert scored(vectors, senses, "marsh_bird", turns)["centroid"].right == [1]
