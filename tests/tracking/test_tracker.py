import copy
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import torch

from scain_torch import (
    Inventory,
    PaperConfig,
    PosteriorConfig,
    ScainError,
    TableVectors,
    Tracker,
)
from scain_torch.storage.records import Record
from scain_torch.tracking.blocks import BlockRunner
from scain_torch.tracking.history import smooth
from tests.filter.settings import POSTERIOR
from tests.samples import (
    BIRD,
    INVENTORY,
    MACHINE,
    MIXED,
    ORIGAMI,
    assert_same,
    hear_all,
    play,
    tiny_vectors,
)

both_models = pytest.mark.parametrize("model", ["default", "paper"])
STEADY = replace(POSTERIOR, switch_rate=0.004, early_switch=0.0)
"""A word seldom changes its sense."""


def assert_sound(beliefs):
    for belief in beliefs.values():
        assert all(math.isfinite(value) and value >= 0 for value in belief.values())
        assert sum(belief.values()) == pytest.approx(1, abs=1e-9)


@both_models
@pytest.mark.parametrize(("texts", "sense"), [(BIRD, "bird"), (MACHINE, "machine")])
def test_the_right_sense_wins(model, texts, sense):
    belief = hear_all(Tracker(INVENTORY, model), texts)["crane"]
    assert list(belief) == ["bird", "machine", "<new>"]
    assert belief[sense] > 0.5


@both_models
def test_words_are_tracked_from_their_first_mention(model):
    tracker = Tracker(INVENTORY, model)
    turns = play(tracker, MIXED)
    assert [list(beliefs) for beliefs in turns] == [[], *[["crane"]] * 3, *[["crane", "bass"]] * 3]
    assert tracker.beliefs == turns[-1]
    assert tracker.turns == len(MIXED)


@both_models
def test_a_named_word_is_tracked_alone_from_the_first_turn(model):
    assert all(
        list(turn) == ["bass"] for turn in play(Tracker(INVENTORY, model, word="BASS"), MIXED)
    )


@both_models
def test_empty_and_unknown_turns_and_a_word_that_the_vectors_lack(model):
    inventory = {"crane": {"bird": "marsh wings nest", "machine": "steel cable", "odd": "zzz qqq"}}
    tracker = Tracker(inventory, model, tiny_vectors())
    for text in ["crane", "", "   ", "zzz yyy", "🙂", [], "beak wings marsh", "crane nest"]:
        assert_sound(tracker.hear(text))
        assert_sound(tracker.say(text))
    assert max(tracker.beliefs["crane"], key=tracker.beliefs["crane"].get) == "bird"
    assert tracker.state.faults.item() == 0


@both_models
def test_twelve_words_of_five_senses_in_one_utterance(model):
    topics = ["marsh wings", "steel cable", "nest beak", "tower lift", "paper fold"]
    inventory = {f"word{n}": {f"s{k}": text for k, text in enumerate(topics)} for n in range(12)}
    tracker = Tracker(inventory, model, tiny_vectors())
    beliefs = tracker.hear(" ".join(inventory) + " steel cable")
    assert list(beliefs) == list(inventory)
    assert_sound(beliefs)
    assert tracker.state.choice.shape[1] <= 256


def test_tokens_give_what_their_text_does():
    assert Tracker(INVENTORY).hear(["Cranes", "nest", "."]) == Tracker(INVENTORY).hear(
        "Cranes nest."
    )


def test_an_embedding_from_python_tracks():
    table = torch.nn.Embedding.from_pretrained(torch.eye(6), freeze=False)
    vectors = TableVectors(["marsh", "wings", "nest", "steel", "cable", "tower"], table)
    tracker = Tracker({"crane": {"a": "marsh wings", "b": "steel cable"}}, vectors=vectors)
    assert tracker.hear("crane steel cable")["crane"]["b"] > 0.8


def test_japanese_text_and_tokens():
    inventory = {"マック": {"店": "ハンバーガーやポテトを食べる店", "機械": "アップルのパソコン"}}
    tracker = Tracker(inventory, vectors="japanese")
    assert tracker.hear("マックでチーズバーガーとポテトを食べた。")["マック"]["店"] > 0.8
    tokens = ["マック", "の", "パソコン", "に", "ソフト", "を", "入れた"]
    assert Tracker(inventory, vectors="japanese").hear(tokens)["マック"]["機械"] > 0.8


def test_a_word_changes_its_sense_and_hindsight_keeps_both():
    tracker = Tracker(INVENTORY)
    hear_all(tracker, BIRD)
    assert hear_all(tracker, MACHINE)["crane"]["machine"] > 0.9
    past = tracker.hindsight("crane")
    assert list(past) == [0, 2, 3, 4, 5]
    assert past[0]["bird"] > 0.9
    assert past[4]["machine"] > 0.9


@pytest.mark.parametrize(("model", "least"), [(STEADY, 0.95), ("default", 0.7)])
def test_hindsight_reinterprets_a_vague_mention(model, least):
    tracker = Tracker(INVENTORY, model)
    assert tracker.hear("I saw a crane.")["crane"]["machine"] < 0.6
    hear_all(tracker, MACHINE)
    assert tracker.hindsight("crane")[0]["machine"] > least


def test_smoothing_equals_a_sum_over_every_path():
    prior = np.array([0.2, 0.5, 0.3])
    likelihoods, mentions = np.random.default_rng(0).uniform(0.1, 1, (4, 3)), [1, 0, 1, 1]
    moves = [(1 - 0.3 * said) * np.eye(3) + 0.3 * said * prior for said in mentions]
    records, belief = [], prior
    for turn, (move, likelihood) in enumerate(zip(moves, likelihoods, strict=True)):
        kept = belief * (1 - 0.3 * mentions[turn]) / (belief @ move)
        belief = belief @ move * likelihood
        belief /= belief.sum()
        records.append(Record(turn, "", (), ("w",), (), np.log(belief)[None], None, kept[None]))
    exact = np.zeros((4, 3))
    for path in itertools.product(range(3), repeat=5):
        steps = (moves[t][path[t], path[t + 1]] * likelihoods[t, path[t + 1]] for t in range(4))
        exact[range(4), path[1:]] += prior[path[0]] * math.prod(steps)
    smoothed = [chances for _, chances in smooth(records, "w", belief)][::-1]
    assert np.array(smoothed) == pytest.approx(exact / exact.sum(1, keepdims=True))


@both_models
def test_a_stated_sense_is_certain_and_takes_no_turn(model):
    tracker = Tracker(INVENTORY, model)
    tracker.hear(BIRD[0])
    assert tracker.tell("Crane", "Machine")["crane"] == {"bird": 0, "machine": 1, "<new>": 0}
    assert tracker.turns == 1
    assert tracker.hear("A bass.", stated={"bass": "fish"})["bass"]["fish"] == 1


def test_one_words_sense_informs_anothers():
    def fish(sense, **settings):
        tracker = Tracker(INVENTORY, PosteriorConfig(**settings))
        return tracker.hear("crane, bass", stated={"crane": sense})["bass"]["fish"]

    assert fish("bird") > fish("machine") + 0.05
    assert fish("bird", coupling=0) == pytest.approx(fish("machine", coupling=0))


def test_talk_before_a_first_mention_counts():
    tracker = Tracker(INVENTORY)
    tracker.hear("The builders poured concrete and welded steel beams.")
    assert tracker.hear("A crane.")["crane"]["machine"] > 0.7


def test_explanations_name_the_words_that_mattered():
    tracker = Tracker(INVENTORY)
    tracker.hear("Yesterday my neighbour photographed a crane in the marsh.")
    assert tracker.explain("crane")["bird"][0][0] == "marsh"
    paper = Tracker(INVENTORY, "paper")
    paper.hear(BIRD[0])
    with pytest.raises(ScainError, match="model=default"):
        paper.explain("crane")


def test_a_new_sense_is_noticed_described_named_and_known_later(tmp_path):
    tracker = Tracker(INVENTORY)
    assert hear_all(tracker, ORIGAMI)["crane"]["<new>"] > 0.5
    assert {"origami", "paper"} <= set(tracker.describe_new("crane", 4))
    assert tracker.learn("crane", "folded").examples == tuple(ORIGAMI)
    assert tracker.beliefs["crane"]["folded"] == 1
    assert tracker.hindsight("crane")[0]["folded"] > 0.9
    assert tracker.explain("crane")["folded"]
    assert "folded" not in INVENTORY["crane"]
    tracker.inventory.save(tmp_path / "senses.json")
    later = Tracker(Inventory.load(tmp_path / "senses.json"))
    assert (
        later.hear("He left an origami crane on my desk, made of paper.")["crane"]["folded"] > 0.8
    )


def having_learned(model="default"):
    """A tracker whose new sense has a name and a gloss that say nothing: only its examples do."""
    tracker = Tracker(INVENTORY, model)
    hear_all(tracker, ORIGAMI)
    tracker.learn("crane", "third", "something else")
    return tracker


def test_a_learned_senses_examples_are_in_the_inventory_and_its_files(tmp_path):
    tracker = having_learned()
    tracker.inventory.save(tmp_path / "senses.json")
    tracker.save(tmp_path / "tracker")
    stored = Inventory.load(tmp_path / "senses.json"), Tracker.load(tmp_path / "tracker").inventory
    for inventory in (tracker.inventory, *stored):
        assert inventory["crane"]["third"].examples == tuple(ORIGAMI)


def test_a_learned_sense_is_known_again_by_its_examples_alone():
    def belief(tracker):
        tracker.tell("crane", "machine")
        texts = ["A crane with ribbon and glitter.", "A handmade greeting card, with a crane."]
        return hear_all(tracker, texts)["crane"]["third"]

    # This one goes first, so that its description would be found if any were kept by name.
    bare = INVENTORY.with_sense("crane", "third", "something else")
    assert belief(Tracker(bare, POSTERIOR)) < 0.1
    assert belief(Tracker(having_learned().inventory, POSTERIOR)) > 0.9
    assert belief(having_learned(POSTERIOR)) > 0.9


@both_models
def test_a_learned_senses_landmark_comes_from_its_examples(model):
    def landmark(tracker):
        tracker.hear("A crane.")
        return tracker.state.sense_vectors[0, 0, 3]

    bare, described = (
        landmark(Tracker(INVENTORY.with_sense("crane", "third", "something else", texts), model))
        for texts in ([], ORIGAMI)
    )
    assert torch.allclose(landmark(having_learned(model)), described, rtol=0, atol=1e-4)
    assert bare @ described < 0.5


@both_models
def test_a_sense_can_be_learned_beside_another_word(model):
    tracker = Tracker(INVENTORY, model)
    hear_all(tracker, ["She plays bass.", *ORIGAMI])
    tracker.learn("crane", "folded")
    beliefs = tracker.hear("More origami paper for the crane.")
    assert beliefs["crane"]["folded"] > 0.5
    assert_sound(beliefs)


def test_learning_uses_only_the_turns_since_the_sense_changed():
    tracker = Tracker(INVENTORY, PosteriorConfig(switch_rate=0.05))
    hear_all(tracker, [*MACHINE, *ORIGAMI])
    assert not set(tracker.learn("crane", "folded").examples) & set(MACHINE)


@pytest.mark.parametrize("config", [replace(STEADY, active_words=1), PaperConfig(active_words=1)])
def test_a_word_that_is_crowded_out_keeps_its_belief(config):
    tracker = Tracker(INVENTORY, config)
    crane = hear_all(tracker, BIRD)["crane"]
    assert tracker.hear("She plays bass in a band.")["crane"] == crane
    both = Tracker(INVENTORY, config).hear("A crane ate a bass.")
    assert both["bass"]["fish"] == pytest.approx(both["bass"]["music"])
    assert_sound(both)
    if isinstance(config, PosteriorConfig):
        assert tracker.hear("A crane.")["crane"]["bird"] > 0.95


@both_models
@pytest.mark.parametrize(
    "call",
    [
        lambda tracker: tracker.hear(None),
        lambda tracker: tracker.hear("bass " * 30_000),
        lambda tracker: tracker.hear("bass " + " ".join(f"w{n}" for n in range(9000))),
        lambda tracker: tracker.hear("a bass", stated={"crane": "kite"}),
        lambda tracker: tracker.tell("heron", "bird"),
        lambda tracker: tracker.learn("crane", "bird"),
        lambda tracker: tracker.hindsight("bass"),
    ],
)
def test_a_failed_call_leaves_the_tracker_as_it_was(model, call):
    failed, untouched = Tracker(INVENTORY, model), Tracker(INVENTORY, model)
    for tracker in (failed, untouched):
        tracker.hear(BIRD[0])
    with pytest.raises(ScainError):
        call(failed)
    assert_same(play(failed, MIXED), play(untouched, MIXED), 1e-4)
    assert_same([failed.hindsight("crane")], [untouched.hindsight("crane")], 1e-4)


def test_an_interrupted_step_leaves_the_tracker_as_it_was(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    tracker = Tracker(INVENTORY)
    with monkeypatch.context() as patched:
        patched.setattr(BlockRunner, "_report", interrupt)
        with pytest.raises(KeyboardInterrupt):
            tracker.hear("a bass")
    assert_same(play(tracker, MIXED), play(Tracker(INVENTORY), MIXED), 1e-4)


def test_too_many_particles_are_refused_before_their_memory_is_taken():
    tracker = Tracker(INVENTORY, PaperConfig(particles_per_sense=4096, max_particles=16384))
    with pytest.raises(ScainError, match="GiB"):
        tracker.hear("crane " + " ".join(f"w{n}" for n in range(500)))


@pytest.mark.parametrize(
    "options",
    [{"model": "best"}, {"device": "tpu"}, {"dtype": "int8"}, {"word": "heron"}, {"seed": -1}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ScainError, match=next(iter(options))):
        Tracker(INVENTORY, **options)


def test_a_word_that_resumes_is_not_new_all_over_again():
    def odds_of_new(active_words):
        # Rising again at each return would add several times the margin below.
        config = replace(STEADY, new_rise=2.0, coupling=0.0)
        tracker = Tracker(INVENTORY, replace(config, active_words=active_words))
        new = hear_all(tracker, ["bass", *["a crane today"] * 8] * 4)["crane"]["<new>"]
        return math.log(new / (1 - new))

    assert odds_of_new(1) == pytest.approx(odds_of_new(2), abs=0.7)


def test_a_later_statement_does_not_undo_an_earlier_one():
    tracker = Tracker(INVENTORY)
    tracker.hear(BIRD[0], stated={"crane": "bird"})
    tracker.hear(ORIGAMI[1], stated={"crane": "<new>"})
    assert tracker.hindsight("crane")[0]["bird"] == 1
    assert tracker.learn("crane", "folded").examples == (ORIGAMI[1],)


def test_no_time_passes_when_a_sense_is_told():
    def after(tellings):
        tracker = Tracker(INVENTORY)
        tracker.hear("A crane and a bass today.")
        for _ in range(tellings):
            tracker.tell("bass", "fish")
        return tracker.hear("Long wings.")["crane"]

    assert after(20) == pytest.approx(after(1), abs=1e-6)


@both_models
def test_the_best_particle_has_a_told_sense(model):
    tracker = Tracker(INVENTORY, model)
    hear_all(tracker, BIRD)
    tracker.tell("crane", "machine")
    assert tracker.model.best(tracker.state).senses.tolist() == [[2]]


def test_a_sense_stated_for_a_word_with_no_room_is_kept():
    tracker = Tracker(INVENTORY, PosteriorConfig(active_words=1))
    tracker.hear("A crane.")
    assert tracker.hear("A crane.", stated={"bass": "fish"})["bass"]["fish"] == 1


@both_models
def test_torchs_default_dtype_and_device_change_nothing(model):
    expected = play(Tracker(INVENTORY, model, tiny_vectors(), device="cpu"), MIXED)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.device("meta"):
            actual = play(Tracker(INVENTORY, model, tiny_vectors(), device="cpu"), MIXED)
        assert_same(actual, expected, 1e-4)
    finally:
        torch.set_default_dtype(torch.float32)


def test_threads_that_share_a_tracker_lose_no_turn():
    tracker = Tracker(INVENTORY)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(tracker.hear, BIRD * 20))
    assert tracker.turns == 60


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_goes_its_own_way(duplicate):
    tracker = Tracker(INVENTORY, seed=np.int64(1), model=PosteriorConfig(particles=np.int64(9)))
    before = tracker.hear("A crane.")
    assert hear_all(duplicate(tracker), MACHINE)["crane"]["machine"] > 0.9
    assert (tracker.beliefs, list(tracker.hindsight("crane"))) == (before, [0])


@pytest.mark.parametrize(
    ("inventory", "cause"),
    [({"🍑": {"a": "a peach"}}, "never found"), ({"鶴": {"鳥": "首の長い鳥"}}, "vectors=japanese")],
)
def test_an_inventory_that_could_match_nothing_gets_a_warning(inventory, cause):
    with pytest.warns(UserWarning, match=cause):
        Tracker(inventory)


def test_branching_that_would_not_fit_is_refused():
    inventory = {f"word{n}": {f"s{k}": "marsh" for k in range(5)} for n in range(12)}
    tracker = Tracker(
        inventory, PaperConfig(particles_per_sense=20, max_particles=1200, max_branches=1024)
    )
    with pytest.raises(ScainError, match="GiB"):
        tracker.hear(" ".join(inventory))
