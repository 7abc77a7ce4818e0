"""`encoder=`, from Python."""

import json
import shutil
import threading
from collections import Counter
from dataclasses import replace

import pytest

from scain_torch import ScainError, Tracker, TrackerPool, evaluate, fit, track
from scain_torch.cli.job import EXAMPLE
from scain_torch.conversation import Conversation, Utterance
from tests.encoders import Hashing, save_bert
from tests.filter.settings import POSTERIOR
from tests.samples import GLOSSARY, INVENTORY, MIXED, assert_same, converse, play, turns_of

TALK = turns_of("Hello.|A crane and two pythons.|>The bird?|No.||>Do you want a bass?|Yes, a fish.")


@pytest.fixture(scope="module")
def bert(tmp_path_factory):
    return save_bert(tmp_path_factory.mktemp("bert"))


def tracker(encoder, config=POSTERIOR, **options):
    return Tracker(GLOSSARY, config, encoder=encoder, dtype="float64", **options)


def odds(encoder, talk, config=POSTERIOR):
    belief = converse(tracker(encoder, config), talk)[-1]["crane"]
    return belief["bird"] / belief["machine"]


def test_an_encoder_adds_what_it_knows_to_the_word_vectors():
    assert odds(Hashing(), "A crane, a zork.") > 2 * odds(None, "A crane, a zork.")
    assert odds(Hashing(), "A crane, a blarg.") < odds(None, "A crane, a blarg.") / 2
    muted = replace(POSTERIOR, encoder_text=0.0, encoder_words=1.0)
    assert odds(Hashing(), "A crane nest.", muted) == pytest.approx(odds(None, "A crane nest."))


def test_an_encoder_does_not_count_a_question_or_a_denial_for_its_sense():
    encoder = Hashing()
    before = odds(encoder, "A crane.")
    assert odds(encoder, "A crane.|>The bird?") == pytest.approx(before, rel=1e-3)
    assert odds(encoder, "A crane.|Not the bird.") < before / 2


def test_repair_and_explanations_see_the_encoder():
    assert odds(Hashing(), "A crane.|Not the zork.") < odds(None, "A crane.|Not the zork.") / 4
    heard = tracker(Hashing())
    heard.hear("Yesterday a crane met a zork.")
    assert heard.explain("crane")["bird"][0][0] == "zork"


def test_senses_are_encoded_once_and_together_and_only_when_mentioned():
    encoder = Hashing()
    first = tracker(encoder)
    encoder.calls.clear()
    converse(first, "A crane and a python.|A crane flew.")
    converse(tracker(encoder), "Another crane.")
    described = [[text.split(":")[0] for text in call if ":" in text] for call in encoder.calls]
    assert [Counter(words) for words in described if words] == [{"crane": 2, "python": 2}]


def test_a_corpus_is_encoded_in_batches():
    encoder = Hashing()
    rows = track([[f"A crane, number {n}."] for n in range(50)], GLOSSARY, encoder=encoder)
    encoder.calls.clear()
    assert len(list(rows)) == 50
    assert len(encoder.calls) <= 4


@pytest.mark.parametrize("kind", ["callable", "folder"])
def test_whole_conversations_and_a_pool_give_what_single_turns_do(kind, request):
    encoder = Hashing() if kind == "callable" else request.getfixturevalue("bert")
    chats = {"long": TALK * 5, "short": MIXED, "named": TALK}
    words = {"long": None, "short": None, "named": "crane"}
    batch = [
        Conversation(key, [Utterance(text, own) for own, text in turns], words[key])
        for key, turns in chats.items()
    ]
    rows = list(track(batch, GLOSSARY, POSTERIOR, encoder=encoder, dtype="float64"))
    # A copy, so that nothing comes from what was kept of the first run.
    folder = request.getfixturevalue("tmp_path") / "copy"
    encoder = Hashing() if kind == "callable" else shutil.copytree(encoder, folder)
    alone = {key: play(tracker(encoder, word=words[key]), chats[key]) for key in chats}
    for key, expected in alone.items():
        assert_same([row["words"] for row in rows if row["id"] == key], expected, 1e-4)
    assert alone["short"] != play(tracker(None), MIXED)

    pool = TrackerPool(GLOSSARY, POSTERIOR, encoder=encoder, dtype="float64")
    for time in range(len(TALK)):
        due = {key: chats[key][time] for key in ("long", "short")}
        sides = [{k: text for k, (own, text) in due.items() if own == side} for side in (0, 1)]
        for key, beliefs in pool.step(*sides).items():
            assert_same([beliefs], [alone[key][time]], 1e-4)


def test_a_learned_sense_is_encoded_too():
    learner = Tracker({"crane": {"machine": "steel"}}, POSTERIOR, encoder=(encoder := Hashing()))
    learner.hear("A crane, a zork.", stated={"crane": "<new>"})
    learner.learn("crane", "third", "something else")
    learner.hear("Another crane.")
    assert any("something else" in text for call in encoder.calls for text in call)


@pytest.mark.parametrize("failing", ["bass: ", "A bass"], ids=["senses", "turn"])
def test_an_encoder_that_fails_leaves_the_tracker_as_it_was(failing):
    def flaky(texts):
        return None if down and any(text.startswith(failing) for text in texts) else plain(texts)

    plain, down = Hashing(), True
    failed, untouched = tracker(flaky), tracker(plain)
    assert failed.hear("A crane.") == untouched.hear("A crane.")
    with pytest.raises(ScainError, match="a finite vector"):
        failed.hear("A bass.")
    down = False
    assert_same(play(failed, MIXED), play(untouched, MIXED))


@pytest.mark.parametrize(
    "encoder",
    [lambda texts: [[]] * len(texts), lambda texts: [[1.0, *[0.5] * len(texts)]] * len(texts)],
    ids=["no-width", "changing-width"],
)
def test_vectors_without_one_width_are_refused(encoder):
    with pytest.raises(ScainError, match="encoder"):
        tracker(encoder).hear("A crane.")


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_an_encoder_that_tells_no_texts_apart_favours_no_sense(value):
    config = replace(POSTERIOR, encoder_words=1.0)
    constant = odds(lambda texts: [[value] * 4] * len(texts), "A crane nest.", config)
    assert constant == pytest.approx(odds(None, "A crane nest."))


def test_the_papers_model_takes_no_encoder():
    with pytest.raises(ScainError, match="takes no encoder"):
        Tracker(GLOSSARY, "paper", encoder=Hashing())


def test_a_saved_tracker_needs_the_same_callable(tmp_path):
    saved, file = tracker(Hashing()), tmp_path / "tracker"
    play(saved, TALK[:3])
    saved.save(file)
    with pytest.raises(ScainError, match='encoder "Hashing"; pass it'):
        Tracker.load(file)
    with pytest.raises(ScainError, match="another encoder"):
        Tracker.load(file, encoder=Hashing(1))
    assert_same(play(Tracker.load(file, encoder=Hashing()), TALK[3:]), play(saved, TALK[3:]), 1e-4)


def test_a_tracker_saved_without_an_encoder_refuses_one(tmp_path):
    tracker(None).save(tmp_path / "tracker")
    with pytest.raises(ScainError, match="saved without an encoder"):
        Tracker.load(tmp_path / "tracker", encoder=Hashing())


def test_a_saved_tracker_finds_its_folder_or_takes_it_from_elsewhere(bert, tmp_path):
    saved, file = tracker(shutil.copytree(bert, tmp_path / "first")), tmp_path / "tracker"
    play(saved, TALK[:3])
    saved.save(file)
    expected = play(saved, TALK[3:])
    assert_same(play(Tracker.load(file), TALK[3:]), expected, 1e-4)
    (tmp_path / "first").rename(tmp_path / "moved")
    with pytest.raises(ScainError, match="no such folder"):
        Tracker.load(file)
    assert_same(play(Tracker.load(file, encoder=tmp_path / "moved"), TALK[3:]), expected, 1e-4)
    with pytest.raises(ScainError, match="another encoder"):
        Tracker.load(file, encoder=save_bert(tmp_path / "other", seed=1))


def test_a_fitted_file_records_its_encoder(tmp_path):
    result = fit(EXAMPLE, model=POSTERIOR, encoder=Hashing(), trials=2, out=tmp_path)
    assert result.config.encoder_text != POSTERIOR.encoder_text
    assert Tracker(INVENTORY, fitted=tmp_path, encoder=Hashing()).model.config == result.config
    with pytest.raises(ScainError, match="pass it as encoder="):
        Tracker(INVENTORY, fitted=tmp_path)
    with pytest.raises(ScainError, match="another encoder"):
        Tracker(INVENTORY, fitted=tmp_path, encoder=Hashing(1))
    document = json.loads((tmp_path / "fitted.json").read_text())
    del document["encoder"]["fingerprint"]
    (tmp_path / "fitted.json").write_text(json.dumps(document))
    with pytest.raises(ScainError, match="damaged"):
        Tracker(INVENTORY, fitted=tmp_path, encoder=Hashing())


@pytest.fixture
def hub(bert, monkeypatch):
    """A hub that has `bert` under any name, and whose list notes each use of the network."""
    library, uses, cached = pytest.importorskip("huggingface_hub"), [], set()

    def download(name, local_files_only=False, **_):
        if not local_files_only:
            uses.append(name)
            cached.add(name)
        if name not in cached:
            raise FileNotFoundError(name)
        return str(bert)

    monkeypatch.setattr(library, "snapshot_download", download)
    monkeypatch.setattr(library, "model_info", lambda name, **_: uses.append(name))
    return uses, cached


def test_only_a_name_that_the_caller_gives_may_be_downloaded(hub, tmp_path):
    uses, cached = hub
    tracker("made-up/first").save(tmp_path / "tracker")
    fit(EXAMPLE, encoder="made-up/second", trials=1, out=tmp_path)
    assert set(uses) == {"made-up/first", "made-up/second"}
    uses.clear()
    cached.clear()
    with pytest.raises(ScainError, match="a stored file starts no download"):
        Tracker.load(tmp_path / "tracker")
    with pytest.raises(ScainError, match="a stored file starts no download"):
        Tracker(INVENTORY, fitted=tmp_path)
    assert uses == []


def test_a_cached_model_never_asks_the_hub(hub):
    uses, cached = hub
    cached.add("made-up/cached")
    assert tracker("made-up/cached").hear("a crane")
    assert uses == []


def test_a_model_without_safetensors_is_refused_with_no_conversion(bert, tmp_path, monkeypatch):
    shutil.copytree(bert, tmp_path / "old")
    (tmp_path / "old/model.safetensors").rename(tmp_path / "old/pytorch_model.bin")
    started = []
    monkeypatch.setattr(threading.Thread, "start", lambda thread: started.append(thread))
    with pytest.raises(ScainError, match=r"did not load .* model\.safetensors"):
        tracker(str(tmp_path / "old"))
    assert started == []


def test_evaluation_adds_the_encoders_own_cosine():
    episodes = [
        {
            "word": "crane",
            "sense": sense,
            "turns": [{"speaker": "other", "text": f"A crane {word}"}],
        }
        for sense, word in (("bird", "zork"), ("machine", "blarg"))
    ]
    assert "encoder_cosine" not in evaluate(episodes, GLOSSARY)
    metrics = evaluate(episodes, GLOSSARY, encoder=Hashing())
    assert metrics["encoder_cosine"]["final_accuracy"] == 1


def test_minilm_reads_plain_sentences(minilm):
    # With the word vectors silenced, all that is known comes from the encoder.
    alone = replace(POSTERIOR, evidence_scale=0.0, encoder_text=1.0)
    assert odds(minilm, "A crane was nesting among the reeds.", alone) > 1.2
    assert odds(minilm, "The crane hoisted the girders onto the roof.", alone) < 1 / 1.2
    belief = Tracker(GLOSSARY, encoder=minilm).hear("My python script throws an exception.")
    assert max(belief["python"], key=belief["python"].get) == "language"
