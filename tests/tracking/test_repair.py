"""Questions, answers and definitions, however the turns reach the filter."""

import random
from dataclasses import replace

import numpy as np
import pytest

from scain_torch import ScainError, Tracker, TrackerPool, track
from scain_torch.conversation import Conversation, Utterance
from tests.filter.settings import PAPER, POSTERIOR
from tests.samples import GLOSSARY, assert_same, converse, play, turns_of

EXCHANGES = [
    "I saw a crane.|>The bird?|No.",
    ">Have a look at the python.|Do you mean the snake?|>Yes, a big snake.",
    "The bass, not the fish.",
    ">Are you looking for a programming course?|No, a zoo.",
    ">Would you like a guitar?|Yes please.",
    "I meant the machine that lifts steel.",
    "By the way, the tax forms came.|>They can wait.",
    "We opened a pull request (PR).",
    "Look at the precision-recall (PR) curve.",
    ">The machine?||No.",
    "The crane caught a bass in the marsh.",
]
CONFIGS = {
    "exact": replace(POSTERIOR, particles=256),
    "sampled": replace(POSTERIOR, particles=8),
    "crowded": replace(POSTERIOR, active_words=2),
}
every_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def tracker(config=POSTERIOR, **options):
    return Tracker(GLOSSARY, config, dtype="float64", **options)


def last(talk, config=POSTERIOR, word="crane"):
    return converse(tracker(config), talk)[-1][word]


def odds(talk):
    belief = last(talk)
    return belief["bird"] / belief["machine"]


def chatter(seed, exchanges):
    return turns_of("|".join(random.Random(seed).choices(EXCHANGES, k=exchanges)))


def tracked(chats, config):
    """Each of the `(word, turns)`, all in one call."""
    batch = [
        Conversation(str(number), [Utterance(text, own) for own, text in turns], word)
        for number, (word, turns) in enumerate(chats)
    ]
    rows = list(track(batch, GLOSSARY, config, dtype="float64"))
    return [[row["words"] for row in rows if row["id"] == each.id] for each in batch]


@every_config
def test_whole_conversations_give_what_single_turns_do(config):
    chats = [([None, "crane", "PR"][seed % 3], chatter(seed, 2 + 6 * seed)) for seed in range(7)]
    assert max(len(turns) for _, turns in chats) > tracker().model.rule.sizes.span
    for beliefs, (word, turns) in zip(tracked(chats, config), chats, strict=True):
        assert_same(beliefs, play(tracker(config, word=word), turns))


@pytest.mark.parametrize("early", [0, 1, 2])
def test_an_answer_finds_its_question_across_the_end_of_a_pass(early):
    waiting = [(False, "Hello.")] * (tracker().model.rule.sizes.span - 1 - early)
    turns = [*waiting, *turns_of("A crane.|>The bird?|No.")]
    (whole,) = tracked([(None, turns)], POSTERIOR)
    assert_same(whole, play(tracker(), turns))
    assert whole[-1]["crane"]["bird"] < whole[-2]["crane"]["bird"] / 2


@every_config
def test_a_pool_keeps_each_conversations_question(config):
    chats = {seed: chatter(seed, 3 + seed) for seed in range(5)}
    pool, beliefs = TrackerPool(GLOSSARY, config, dtype="float64"), {key: [] for key in chats}
    source = random.Random(0)
    while waiting := [key for key in chats if len(beliefs[key]) < len(chats[key])]:
        due = {key: chats[key][len(beliefs[key])] for key in source.choices(waiting, k=4)}
        sides = [{k: text for k, (own, text) in due.items() if own == side} for side in (0, 1)]
        for key, belief in pool.step(*sides).items():
            beliefs[key].append(belief)
    for key, turns in chats.items():
        assert_same(beliefs[key], play(tracker(config), turns))


def test_a_question_outlasts_saving_and_loading(tmp_path):
    asking = tracker()
    before = converse(asking, "A crane.|>The bird?")[-1]["crane"]
    asking.save(tmp_path / "tracker")
    resumed = Tracker.load(tmp_path / "tracker")
    assert resumed.hear("No.") == asking.hear("No.")
    assert resumed.beliefs["crane"]["bird"] < before["bird"] / 2
    assert resumed.hindsight("crane") == asking.hindsight("crane")


def test_a_question_counts_only_when_the_other_answers_it():
    even = odds("A crane.")
    assert odds("A crane.|>The bird?") == pytest.approx(even)
    assert odds("A crane.|>The bird?|No.") < even / 3 < even * 3 < odds("A crane.|>The bird?|Yes.")
    assert odds("A crane.|>The bird?|>No.") == pytest.approx(even, rel=0.3)
    assert odds("A crane.|>The bird?|Yes.|No.") > even * 3


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda asking: asking.say("Take your time."),
        lambda asking: asking.say(""),
        lambda asking: asking.hear(""),
        lambda asking: asking.tell("python", "snake"),
    ],
    ids=["asker", "asker-empty", "asked-empty", "tell"],
)
def test_a_question_waits_until_the_one_who_was_asked_speaks(meanwhile):
    asking = tracker()
    converse(asking, "A crane.|>The bird?")
    before = meanwhile(asking)["crane"]
    assert asking.hear("No.")["crane"]["bird"] < before["bird"] / 2


@pytest.mark.parametrize("reply", ["Good morning.", "Yes.", "No.", "Hm."])
def test_a_question_lapses_once_the_one_who_was_asked_has_spoken(reply):
    talk = f"A crane.|>The bird?|{reply}"
    assert odds(f"{talk}|No.") == pytest.approx(odds(f"{talk}|Yes."), rel=0.3)


@pytest.mark.parametrize("word", [None, "crane"])
@pytest.mark.parametrize("opening", ["Is that", "Do you mean", "Would you like"])
def test_a_question_that_brings_a_word_up_is_plain_talk_and_points_to_nothing(opening, word):
    def heard(talk, config=POSTERIOR):
        return converse(tracker(config, word=word), talk)

    question, deaf = f">{opening} a crane wading in the marsh?", replace(POSTERIOR, repair=False)
    asked = heard(f"{question}|No.")
    assert asked[0]["crane"]["bird"] > 2 * asked[0]["crane"]["machine"]
    assert_same(asked, heard(f"{question}|No.", deaf))
    later = f"A crane.|{question}|No."
    assert heard(later)[-1]["crane"]["bird"] < heard(later, deaf)[-1]["crane"]["bird"] - 0.1


def test_talk_that_has_left_a_word_says_nothing_of_it():
    def gained(**settings):
        config = replace(POSTERIOR, **settings)
        turns = converse(tracker(config), "A crane.|By the way, steel loads are heavy.")
        before, after = (np.log(list(turn["crane"].values())) for turn in turns)
        return after - before

    about = gained(aside_rate=0.0, drift_rate=0.0)
    assert about[1] > about[0] + 0.5
    assert gained(aside_rate=1.0) == pytest.approx([0, 0, 0], abs=1e-3)


def test_tokens_are_repaired_as_their_text_is():
    tokens, text = tracker(), tracker()
    for each in (tokens, text):
        each.hear("A crane.")
    assert tokens.hear(["No", ",", "not", "the", "bird", "."]) == text.hear("No, not the bird.")
    assert text.beliefs["crane"]["bird"] < text.beliefs["crane"]["machine"] / 3


def test_repair_and_definitions_can_be_turned_off():
    deaf = replace(POSTERIOR, repair=False, definitions=False)
    assert last("A crane.|Not the bird.", deaf) == last("A crane.|The bird.", deaf)
    assert last("A crane (bird).", deaf) == last("A crane bird.", deaf)
    assert last("A crane (bird).")["bird"] == 1


def test_a_definition_settles_the_sense_unless_the_caller_states_another():
    assert last("The press hated our PR.|We opened a pull request (PR).", word="PR") == {
        "pull request": 1,
        "public relations": 0,
        "<new>": 0,
    }
    told = tracker().hear("A pull request (PR).", stated={"PR": "public relations"})
    assert told["PR"]["public relations"] == 1


def test_an_unlisted_long_form_rules_out_only_other_long_forms():
    inventory = {"PDA": {"heart": "patent ductus arteriosus", "gadget": "a pocket computer"}}
    belief = Tracker(inventory, POSTERIOR).hear("A personal digital assistant (PDA).")["PDA"]
    assert belief["heart"] == 0 < min(belief["gadget"], belief["<new>"])


def test_learn_takes_its_name_and_gloss_from_a_definition(tmp_path):
    learner = tracker()
    assert converse(learner, "A Puerto Rico (PR) trip.|>Nice beaches.")[-1]["PR"]["<new>"] == 1
    learner.save(tmp_path / "tracker")
    sense = learner.learn("PR")
    assert (sense.gloss, sense.examples[0]) == ("Puerto Rico", "A Puerto Rico (PR) trip.")
    assert learner.beliefs["PR"]["Puerto Rico"] == 1
    assert Tracker(learner.inventory).hear("PR is short for Puerto Rico.")["PR"]["Puerto Rico"] == 1
    assert Tracker.load(tmp_path / "tracker").learn("PR", "island").gloss == "Puerto Rico"


@pytest.mark.parametrize("talk", ["Our PR is slow.", "A pull request (PR)."])
def test_learn_needs_a_name_if_no_new_sense_was_defined(talk):
    learner = tracker()
    before = converse(learner, talk)[-1]
    with pytest.raises(ScainError, match="give a name"):
        learner.learn("PR")
    assert learner.beliefs == before


def test_the_papers_model_reads_no_cues():
    assert last("A crane.|Not the bird.", PAPER) == last("A crane.|The bird.", PAPER)
    assert last("A crane (bird).", PAPER) == last("A crane bird.", PAPER)
