"""What `adapt` learns, and what it leaves alone."""

import json
from dataclasses import replace

import pytest

from scain_torch import Inventory, ScainError, Tracker, TrackerPool, adapt, track
from scain_torch.adapting import adapter
from scain_torch.conversation import Conversation, Utterance
from scain_torch.files.conversations import read_conversations
from scain_torch.tracking.setup import make_engine
from tests.adapting.archive import GLOSSARY, TOPICS, belief, chats, conversation, learned
from tests.samples import tiny_vectors

TALK = chats(bird=12, machine=12)
DEFINING = conversation("gym", "I set a personal record (PR) on the squat.", ">How heavy?")


@pytest.fixture(scope="module")
def adapted():
    return adapt(TALK, GLOSSARY)


@pytest.fixture(scope="module")
def lacking():
    return adapt(chats(bird=12, machine=12, recipe=10), GLOSSARY)


@pytest.mark.parametrize(("said", "sense"), [("zorvik", "bird"), ("quandle", "machine")])
def test_a_word_in_no_gloss_comes_to_point_to_its_sense(adapted, said, sense):
    before, after = belief(GLOSSARY, said), belief(adapted, said)
    assert before[sense] < 0.45
    assert after[sense] > max(0.48, before[sense] + 0.04)
    usage = adapted.learned["crane"].senses[sense]
    assert usage.conversations == pytest.approx(12, abs=0.5)
    assert set(usage.telling_words()) <= {
        *TOPICS[sense].split(),
        "wing",
        "feather",
        "egg",
        "chick",
        "ton",
    }
    assert not adapted.proposals


def test_labels_are_never_read():
    talk = [{**each, "word": "crane"} for each in TALK]
    expected = learned(adapt(talk, GLOSSARY))
    for label in ("machine", "no such sense"):
        assert learned(adapt([{**each, "sense": label} for each in talk], GLOSSARY)) == expected


def test_what_the_user_wrote_is_kept(tmp_path):
    bird = {"gloss": "A tall  bird", "examples": ["It wades."], "prior": 3}
    written = {"Crane": {"bird": bird, "machine": {"gloss": "it lifts", "prior": 0.5}}}
    inventory = adapt(TALK, written, out=tmp_path / "a.json")
    assert inventory.learned["Crane"].talk.conversations == 24
    assert json.loads((tmp_path / "a.json").read_text())["senses"] == written
    assert belief(inventory.with_learned({}), "zorvik", "Crane") == belief(
        written, "zorvik", "Crane"
    )


def test_a_saved_inventory_gives_identical_beliefs(lacking, tmp_path):
    lacking.save(tmp_path / "a.json")
    loaded = Inventory.load(tmp_path / "a.json")
    assert learned(loaded) == learned(lacking)
    assert belief(loaded, "zorvik by the steel") == belief(lacking, "zorvik by the steel")


def test_carrying_on_adds_up(adapted):
    more = chats(1, bird=10, machine=4, pull_request=3)
    inventory = adapt(more, adapted)
    before, after = adapted.learned["crane"], inventory.learned["crane"]
    said = sum("zorvik" in str(each) for each in [*TALK, *more])
    assert (after.talk.conversations, after.talk.words["zorvik"]) == (38, said)
    assert [u.conversations for u in after.senses.values()] == pytest.approx([22, 16], abs=0.5)
    assert after.senses["bird"].variance < before.senses["bird"].variance
    assert learned(adapt(TALK[:2], inventory))["PR"] == learned(inventory)["PR"]


def test_no_utterance_or_one_off_word_is_kept_unless_quotes_are_asked_for(tmp_path):
    secret = "The crane by the marsh nest belongs to Xanthippe."
    talk = [conversation("s", {"speaker": "other", "text": secret, "stated": {"crane": "bird"}})]
    adapt([*talk, *TALK], GLOSSARY, out=tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text().lower()
    assert "zorvik" in text
    assert not any(part in text for part in ("xanthippe", "talk about", "quotes"))
    senses = adapt([*talk, *TALK[:6]], GLOSSARY, quotes=2).learned["crane"].senses
    assert senses["bird"].quotes == (secret, "Let us talk about the crane.")


def test_the_order_of_words_spells_no_sentence():
    words = ["heron", "nest", "marsh", "beak", "flock", "wetland"]
    kept = [
        list(
            adapt([conversation(n, f"crane {' '.join(each)}") for n in "ab"], GLOSSARY)
            .learned["crane"]
            .talk.words
        )
        for each in (words, words[::-1])
    ]
    assert kept[0] == kept[1]
    assert set(kept[0]) == set(words)


def test_a_corpus_of_one_sense_costs_the_other_only_its_prior():
    inventory = adapt(chats(bird=30), GLOSSARY)
    heard = inventory.learned["crane"].senses
    senses = {
        name: {"gloss": gloss, "prior": (heard[name].conversations + 5) ** 0.4}
        for name, gloss in GLOSSARY["crane"].items()
    }
    talk = chats(1, machine=10)
    found, expected = (
        [row["words"]["crane"]["machine"] for row in track(talk, each) if row["turn"] == 4]
        for each in (inventory, {"crane": senses})
    )
    assert min(a - b for a, b in zip(found, expected, strict=True)) > -0.1


@pytest.mark.parametrize(
    ("turns", "sure"),
    [
        (["The PR is late."], False),
        (["The PR has a commit to merge, a proposed change to code."], False),
        ([{"speaker": "other", "text": "The PR is late.", "stated": {"PR": "pull request"}}], True),
        (["The pull request (PR) is late."], True),
        (["The PR is late.", ">Do you mean the pull request?", "Yes."], True),
        (["The PR is late.", ">Is it raining?", "Yes."], False),
    ],
    ids=["vague", "likely", "stated", "defined", "answered", "another question"],
)
def test_which_episodes_are_sure(turns, sure):
    listening = adapter.Adapter(make_engine(GLOSSARY))
    listening.hear(read_conversations([conversation("c", *turns)]))
    (episode,) = listening._waiting["PR"]
    assert episode.sure == sure
    if sure:
        assert listening.inventory().learned["PR"].senses["pull request"].conversations == 1


def test_a_stated_sense_outweighs_how_the_talk_sounds():
    turn = {"speaker": "other", "text": "crane zorvik marsh nest", "stated": {"crane": "machine"}}
    senses = adapt([*TALK, conversation("s", turn)], GLOSSARY).learned["crane"].senses
    assert senses["machine"].words["zorvik"] == pytest.approx(1, abs=0.15)


def test_a_missing_meaning_is_proposed_and_not_tracked(lacking):
    (proposal,) = lacking.proposals["crane"]
    assert proposal.conversations == pytest.approx(10, abs=1)
    assert {name.split("-")[0] for name in proposal.heard_in} == {"recipe"}
    assert set(proposal.telling_words(5)) <= set(TOPICS["recipe"].split())
    assert list(belief(lacking, "plimbo soup")) == ["bird", "machine", "<new>"]


def test_a_proposal_is_named_in_the_file_or_in_python(lacking, tmp_path):
    path = tmp_path / "a.json"
    lacking.save(path)
    path.write_text(path.read_text().replace('"name": ""', '"name": "dish", "gloss": "food"'))
    named = lacking.with_proposal("crane", 0, "dish", "food")
    found = belief(named, "plimbo with garlic and onion")
    assert belief(path, "plimbo with garlic and onion") == found
    assert max(found, key=found.get) == "dish"
    assert not named.proposals
    carried = adapt(chats(1, recipe=4), path).learned["crane"].senses["dish"]
    assert carried.conversations == pytest.approx(14, abs=1)
    with pytest.raises(ScainError, match="count from 0"):
        lacking.with_proposal("crane", 1, "dish")


def test_one_definition_makes_a_proposal():
    inventory = adapt([*chats(pull_request=4), DEFINING], GLOSSARY)
    (proposal,) = inventory.proposals["PR"]
    assert (proposal.defined_as, proposal.heard_in) == ("personal record", ("gym",))
    assert inventory.with_proposal("PR", 0, "best")["PR"]["best"].gloss == "personal record"
    assert not inventory.unlisted


def test_unlisted_terms_count_once_a_conversation_until_they_are_listed():
    text = "Read the service level agreement (SLA)."
    talk = [conversation(f"c{n}", text, text) for n in range(5)]
    inventory = adapt(
        [conversation("x", "It is second language acquisition (SLA)."), *talk], GLOSSARY
    )
    first, second = inventory.unlisted["SLA"]
    assert (first.defined_as, first.conversations) == ("service level agreement", 5)
    assert (first.heard_in, second.heard_in) == (("c0", "c1", "c2"), ("x",))
    assert adapt(talk[:1], inventory).unlisted["SLA"][0].conversations == 6
    assert not adapt(talk[:1], inventory.with_sense("SLA", "contract", "a promise")).unlisted


def test_memory_stays_bounded_over_a_long_generator(monkeypatch):
    monkeypatch.setattr(adapter, "_EPISODES_A_WORD", 20)
    monkeypatch.setattr(adapter, "_EPISODES", 25)
    listening, waiting = adapter.Adapter(make_engine(GLOSSARY, memory_mb=1)), []

    def talk():
        for n in range(240):
            waiting.append([len(each) for each in listening._waiting.values()])
            fresh = " ".join(
                f"zq{chr(97 + n // 20)}{chr(97 + n // 4 % 5)}{c}x" for c in "abcdefghijklmnop"
            )
            yield Conversation(
                str(n), [Utterance(f"{'PR' if n % 4 == 0 else 'crane'} marsh {fresh}")]
            )

    listening.hear(talk())
    assert max(max(each, default=0) for each in waiting) < 20
    assert 15 < max(map(sum, waiting)) <= 25
    crane = listening.inventory().learned["crane"]
    assert crane.talk.conversations == 180
    assert 150 < len(crane.talk.words) <= 150 * (3 + len(crane.proposals))
    assert all(len(usage.heard_in) <= 10 for usage in crane.proposals)


def test_turns_that_come_one_by_one_teach_what_a_file_would(adapted):
    def pieces():
        for whole in read_conversations(TALK):
            for turn in whole.turns:
                yield replace(whole, turns=[turn], finished=turn is whole.turns[-1])

    counts = []
    assert learned(adapt(pieces(), GLOSSARY, progress=counts.append)) == learned(adapted)
    assert counts[-1] == 5 * len(TALK)


def test_with_other_vectors_only_the_words_are_used(adapted):
    crane = adapted.learned["crane"]
    bare = replace(crane, senses={n: replace(u, landmark=()) for n, u in crane.senses.items()})
    foreign = adapted.with_learned({"crane": replace(crane, vectors="others")})
    found = belief(foreign, "marsh zorvik")
    assert found == belief(adapted.with_learned({"crane": bare}), "marsh zorvik")
    assert found not in (belief(adapted, "marsh zorvik"), belief(GLOSSARY, "marsh zorvik"))
    vectors = tiny_vectors()
    carried = adapt(TALK, adapted, vectors=vectors).learned["crane"]
    assert (carried.vectors, len(carried.talk.landmark)) == (vectors.identity, 7)
    assert carried.senses["bird"].words["zorvik"] >= crane.senses["bird"].words["zorvik"]


def test_a_saved_tracker_keeps_what_was_learned(lacking, tmp_path):
    tracker = Tracker(lacking)
    tracker.hear("Look at that crane.")
    tracker.save(tmp_path / "tracker")
    loaded = Tracker.load(tmp_path / "tracker")
    assert learned(loaded.inventory) == learned(lacking)
    assert loaded.hear("zorvik") == tracker.hear("zorvik")


def test_the_papers_model_tracks_with_it_but_does_not_adapt(adapted):
    assert belief(adapted, "A crane with wings and feathers.", model="paper").keys() >= {"bird"}
    with pytest.raises(ScainError, match="cannot adapt"):
        adapt(TALK, GLOSSARY, "paper")
    with pytest.raises(ScainError, match="cannot adapt"):
        TrackerPool(GLOSSARY, "paper", adapt=True)


def test_a_pool_learns_from_those_that_leave_for_those_that_join(adapted):
    pool = TrackerPool(GLOSSARY, adapt=True)
    early = pool.join("early", "crane")
    for turn in range(5):
        pool.step({each["id"]: each["turns"][turn]["text"] for each in TALK})
    assert not pool.inventory.learned
    for each in TALK:
        pool.leave(each["id"])
    joined = pool.join("before", "crane").inventory
    for name, usage in adapted.learned["crane"].senses.items():
        assert pool.inventory.learned["crane"].senses[name].words == pytest.approx(usage.words)
    late = pool.join("late", "crane")
    assert late.inventory is joined  # Looking at what was learned changes nothing.
    assert early.hear("zorvik")["crane"] == pytest.approx(belief(GLOSSARY, "zorvik"))
    assert late.hear("zorvik")["crane"]["bird"] > early.beliefs["crane"]["bird"] + 0.05


def test_a_pool_learns_nothing_unless_asked():
    pool = TrackerPool(GLOSSARY)
    pool.step({"a": "The crane is in the marsh."})
    pool.leave("a")
    assert not pool.inventory.learned
