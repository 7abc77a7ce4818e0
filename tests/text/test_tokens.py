import pytest

from scain_torch import ScainError, Tracker, TrackerPool
from tests.samples import BIRD, INVENTORY

TERMS = INVENTORY.with_sense("sea bass", "fish", "a fish of the coast").with_sense(
    "bird of paradise", "flower", "a tropical plant"
)


@pytest.mark.parametrize(
    "texts",
    [
        BIRD,
        tuple(BIRD[:1]),
        ["Hi", "Yes", "Did you see the crane?"],
        ["i saw a crane", "it flew over the marsh"],
        ["A crane!", "Where?"],
        ["i saw a crane", "where"],
        ["鶴を見ました。", "どこで？"],
    ],
    ids=["many", "one", "among-short", "unpunctuated", "short", "with-a-short-reply", "japanese"],
)
def test_a_list_of_sentences_is_refused_with_the_cure(texts):
    tracker, pool = Tracker(INVENTORY), TrackerPool(INVENTORY)
    for call in (tracker.hear, tracker.say, lambda turn: pool.step({"a": turn})):
        with pytest.raises(ScainError, match=r"is a sentence; .*scain_torch\.track"):
            call(texts)
    assert (tracker.turns, len(pool)) == (0, 0)


@pytest.mark.parametrize(
    ("tokens", "word"),
    [
        (["sea bass"], "sea bass"),
        (["We", "grilled", "sea bass", "."], "sea bass"),
        (["sea bass", "olive oil"], "sea bass"),
        (["bird of paradise"], "bird of paradise"),
        (["a", "crane", "in", "New York City"], "crane"),
        (["Mr.", "Lee", "'s", "crane", "etc.", "U.S.", "!"], "crane"),
    ],
    ids=str,
)
def test_tokens_may_be_terms_of_several_words(tokens, word):
    assert list(Tracker(TERMS).hear(tokens)) == [word]
