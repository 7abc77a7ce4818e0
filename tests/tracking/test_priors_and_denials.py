"""What a caller knows beforehand, or rules out, under both models."""

from dataclasses import replace

import pytest

from scain_torch import Inventory, ScainError, Tracker, track
from scain_torch.conversation import Conversation, Utterance
from tests.filter.settings import POSTERIOR, both_models
from tests.samples import GLOSSARY, assert_same


def weighted(*priors):
    """Senses that differ in nothing else."""
    senses = [{"gloss": "a wading bird", "prior": prior} for prior in priors]
    return {"crane": dict(zip("abc", senses, strict=False))}


def start(config, inventory=GLOSSARY, **options):
    return Tracker(inventory, config, dtype="float64", **options)


def ruled_out(beliefs, word="bass"):
    assert sum(beliefs[word].values()) == pytest.approx(1)
    return {sense for sense, chance in beliefs[word].items() if chance == 0}


@both_models
@pytest.mark.parametrize("priors", [(0.7, 0.3), (70, 30)], ids=["shares", "counts"])
@pytest.mark.parametrize(("word", "text"), [(None, "A crane."), ("crane", "")])
def test_a_prior_shows_as_its_odds_before_any_evidence(config, priors, word, text):
    belief = start(config, weighted(*priors), word=word).hear(text)["crane"]
    assert belief["a"] / belief["b"] == pytest.approx(7 / 3)


@both_models
def test_a_sense_without_a_prior_gets_the_mean_of_the_others(config):
    belief = start(config, weighted(1, 3, None)).hear("A crane.")["crane"]
    assert [belief[sense] / belief["a"] for sense in "bc"] == pytest.approx([3, 2])


@both_models
def test_even_priors_change_nothing_and_uneven_ones_outlast_a_turn(config):
    def heard(*priors):
        return start(config, weighted(*priors)).hear("A crane in the marsh.")

    assert_same([heard(5, 5)], [heard(None, None)])
    assert heard(9, 1)["crane"]["a"] > 3 * heard(9, 1)["crane"]["b"]


@both_models
def test_a_denial_leaves_the_other_senses_their_odds_and_takes_no_turn(config):
    tracker = start(config)
    before = tracker.hear("A bass on the radio.")["bass"]
    after = tracker.deny("Bass", "FISH")["bass"]
    left = 1 - before["fish"]
    assert after == pytest.approx({**{k: v / left for k, v in before.items()}, "fish": 0}, abs=1e-6)
    assert (after, tracker.turns) == (tracker.beliefs["bass"], 1)
    assert tracker.model.best(tracker.state).senses.item() != 1
    assert tracker.hear("A trout in the lake.")["bass"]["fish"] == 0


@both_models
@pytest.mark.parametrize("opening", [["A bass."], []], ids=["heard", "first-thing"])
@pytest.mark.parametrize("word", [None, "bass"])
def test_denials_add_up(config, opening, word):
    tracker = start(config, word=word)
    for text in opening:
        tracker.hear(text)
    assert "fish" in ruled_out(tracker.deny("bass", "fish"))
    assert "fish" in ruled_out(tracker.deny("bass", "fish"))
    beliefs = tracker.deny("bass", "guitar")
    assert beliefs["bass"]["fish"] + beliefs["bass"]["guitar"] < 1e-6
    assert tracker.deny("bass", "voice")["bass"]["<new>"] == pytest.approx(1, abs=1e-6)


@both_models
def test_denying_a_told_sense_falls_back_on_the_others(config):
    tracker = start(config)
    tracker.hear("A bass.")
    tracker.tell("bass", "fish")
    assert tracker.deny("bass", "voice")["bass"]["fish"] == pytest.approx(1)
    belief = tracker.deny("bass", "fish")["bass"]
    assert belief["fish"] == 0
    assert belief["guitar"] > 0.2
    assert tracker.tell("bass", "fish")["bass"]["fish"] == 1


@both_models
def test_a_new_sense_can_be_denied(config):
    tracker = start(config)
    tracker.hear("A bass.", stated={"bass": "<new>"})
    assert ruled_out(tracker.deny("bass", "<new>")) == {"<new>"}
    assert tracker.hindsight("bass")


@both_models
def test_a_denial_is_saved_and_leaves_other_words_tracked(config, tmp_path):
    tracker = start(config)
    tracker.hear("A crane caught a bass.")
    assert not ruled_out(tracker.deny("bass", "guitar"), "crane") - {"<new>"}
    tracker.save(tmp_path / "tracker")
    resumed = Tracker.load(tmp_path / "tracker")
    assert resumed.hear("Loud music.") == tracker.hear("Loud music.")
    assert resumed.beliefs["bass"]["guitar"] == 0


@both_models
def test_a_denial_within_a_whole_conversation(config):
    turns = [Utterance("A bass."), Utterance("", True, denied={"bass": "fish"}), Utterance("Lake.")]
    rows = track([Conversation("a", turns), Conversation("b", turns[::2])], GLOSSARY, config)
    assert [row["words"]["bass"]["fish"] == 0 for row in rows] == [False, True, True, False, False]


HASTY = replace(POSTERIOR, early_switch=0.5, switch_decay=0.3, switch_rate=0.0, coupling=0.0)
"""Only a word's first few mentions are likely to change its sense."""


@pytest.mark.parametrize(("call", "sense"), [(Tracker.tell, "bird"), (Tracker.deny, "machine")])
@pytest.mark.parametrize("opening", [["A crane."], []], ids=["heard", "first-thing"])
def test_a_bare_mention_hardly_moves_a_told_or_denied_sense(call, sense, opening):
    tracker = start(HASTY)
    for text in opening:
        tracker.hear(text)
    call(tracker, "crane", sense)
    assert tracker.state.mentions.item() == 4
    assert 0 < tracker.hear("A crane.")["crane"]["machine"] < 0.01


def test_a_word_that_resumes_is_as_established_as_a_told_one():
    tracker = start(replace(HASTY, active_words=1))
    tracker.tell("crane", "bird")
    tracker.hear("A bass.")
    assert 0 < tracker.hear("A crane.")["crane"]["machine"] < 0.01
    assert tracker.state.mentions.item() == 4 + 1


@both_models
@pytest.mark.parametrize("opening", [["A bass."], []], ids=["resting", "unheard"])
def test_a_word_that_is_crowded_out_can_be_denied(config, opening):
    config, texts = replace(config, active_words=1), [*opening, "A crane."]
    tracker = start(config)
    for text in texts:
        tracker.hear(text)
    assert "fish" in ruled_out(tracker.deny("bass", "fish"))
    # Here the one slot goes to the word that is stated.
    both = Utterance("A crane.", stated={"crane": "bird"}, denied={"bass": "fish"})
    *_, row = track([Conversation("a", [*map(Utterance, texts), both])], GLOSSARY, config)
    assert row["words"]["crane"]["bird"] == 1
    assert sum(row["words"]["bass"].values()) == pytest.approx(1)


def test_a_later_mention_may_bring_a_denied_sense_back():
    tracker = Tracker(GLOSSARY)
    tracker.hear("A bass.")
    tracker.deny("bass", "fish")
    assert tracker.hear("We caught a bass in the lake.")["bass"]["fish"] > 0
    assert tracker.hindsight("bass")[0]["fish"] < 1e-3


@both_models
@pytest.mark.parametrize(
    ("word", "sense", "cause"),
    [
        ("heron", "bird", "heron"),
        ("bass", "kite", "kite"),
        ("crane", "bird", 'only "bass" is tracked'),
        ("PR", "<new>", "no known sense"),
    ],
)
def test_a_bad_denial_changes_nothing(config, word, sense, cause):
    inventory = Inventory(GLOSSARY).without_sense("PR", "pull request")
    tracker = start(config, inventory.without_sense("PR", "public relations"), word="bass")
    before = tracker.hear("A bass.")
    with pytest.raises(ScainError, match=cause):
        tracker.deny(word, sense)
    assert tracker.beliefs == before
