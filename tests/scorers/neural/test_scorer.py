"""The wiring, on a random model."""

import pytest

from scain_torch import Inventory, ScainError, Tracker, TrackerPool, adapt, track
from scain_torch.cli.main import main
from scain_torch.scorers.neural.senses import describe
from tests.encoders import save_bert

SENSES = {"crane": {"bird": "a wading bird", "machine": "a machine that lifts loads"}}
TURNS = [("other", "I saw a crane"), ("self", "on a site"), ("other", "in the reeds")]


def tracker(tiny, senses=SENSES, model="neural", **options):
    return Tracker(senses, model, encoder=tiny, **options)


def test_live_batched_and_resumed_tracking_agree(tiny, tmp_path):
    chat = {"turns": [{"speaker": who, "text": text} for who, text in TURNS]}
    *_, row = track([chat], SENSES, "neural", encoder=tiny)
    live = tracker(tiny)
    live.hear(TURNS[0][1])
    live.say(TURNS[1][1])
    live.save(tmp_path / "saved")
    for each in (live, Tracker.load(tmp_path / "saved")):
        assert each.hear(TURNS[2][1])["crane"] == pytest.approx(row["words"]["crane"], abs=1e-4)
    with pytest.raises(ScainError, match="another encoder"):
        Tracker.load(tmp_path / "saved", encoder=save_bert(tmp_path / "other", seed=1))


def test_nothing_is_encoded_before_a_mention_or_long_after_one(tiny):
    live = tracker(tiny, {**SENSES, **{f"zork{n}": {"a": f"thing {n}"} for n in range(500)}})
    base = live._engine.encoding.base
    start = base.tokens_read
    live.hear("lovely weather for it")
    assert base.tokens_read == start
    for text in ("quite a crane there", "one", "two", "three", "four"):
        live.hear(text)
    settled = base.tokens_read
    live.hear("and now for lunch")
    assert start < settled == base.tokens_read


def test_tell_outranks_the_scorer_and_moves_one_landmark_once(tiny, tmp_path):
    live = tracker(tiny)
    live.hear("the crane is on site")
    for sense in ("bird", "machine", "machine"):
        assert live.tell("crane", sense)["crane"][sense] == pytest.approx(1)
    sightings = live.inventory.learned["crane"].sightings
    assert {name: each.count for name, each in sightings.items()} == {"machine": 1}
    live.inventory.save(tmp_path / "taught.json")
    taught, plain = (
        tracker(tiny, senses).hear("the crane is on site")["crane"]
        for senses in (Inventory.load(tmp_path / "taught.json"), SENSES)
    )
    assert taught["machine"] / taught["bird"] > plain["machine"] / plain["bird"]


def test_adapting_and_a_pool_keep_sightings(tiny):
    texts = ["a crane in the marsh", "the crane lifts steel", "that crane has a nest"]
    adapted = adapt([{"turns": [text]} for text in texts], SENSES, "neural", encoder=tiny)
    pool = TrackerPool(SENSES, "neural", encoder=tiny, adapt=True)
    for key, text in enumerate(texts):
        pool.step({key: text})
        pool.leave(key)
    for inventory in (adapted, pool.inventory):
        assert 0 < sum(s.count for s in inventory.learned["crane"].sightings.values()) <= 3.01


def test_a_word_without_senses_can_be_learned_and_explained(tiny):
    live = tracker(tiny, Inventory({"zork": {"x": "y"}}).without_sense("zork", "x"))
    assert live.hear("the zork ate a fish") == {"zork": {"<new>": 1}}
    live.learn("zork", "bird")
    assert live.hear("a zork has feathers")["zork"]["bird"] > 0.5
    assert list(live.explain("zork")) == ["bird", "<new>"]


@pytest.mark.parametrize(
    ("word", "gloss", "text", "found"),
    [
        ("avocat", "celui qui défend les gens au tribunal", "l'avocat et ses avocats", 2),
        ("ключ", "предмет для открывания замка", "он пришёл с ключами", 1),
        ("花", "植物的繁殖器官", "公园里的花开了", 1),
        ("AI", "人工智能的简称", "我们用AI写代码，不用FAIR", 1),
    ],
)
def test_the_multilingual_model_finds_mentions(tiny, recwarn, word, gloss, text, found):
    live = tracker(tiny, {word: {"s1": gloss}}, "neural_multilingual")
    assert [each["word"] for each in live.mentions(text)] == [word] * found
    assert not recwarn


def test_an_english_model_warns_of_a_foreign_glossary():
    with pytest.warns(UserWarning, match=r"\(es\).*neural_multilingual"):
        Tracker({"banco": {"asiento": "un asiento largo para varias personas"}})


def test_a_function_is_no_base_model():
    with pytest.raises(ScainError, match="folder or a hub name"):
        Tracker(SENSES, "neural", encoder=lambda texts: texts)


@pytest.mark.parametrize(
    ("name", "read"),
    [("bat_2_01", ""), ("bat_xQ7RRkpz3", ""), ("s1", ""), ("type_2_club", "type 2 club, ")],
)
def test_a_name_that_is_a_key_is_not_read(name, read):
    assert describe("bat", name, "it hits").text == f"bat: {read}it hits"


def test_the_commands_take_the_preset(tiny, tmp_path, capsys):
    model = "model=neural", f"encoder={tiny}"
    fitted = tmp_path / "fitted.json"
    assert main(["fit", "data=example", f"out={fitted}", "trials=2", *model]) == 0
    assert main(["evaluate", "data=example", f"fitted={fitted}", f"out={tmp_path / 'run'}"]) == 0
    assert "encoder_cosine" in capsys.readouterr().out
    assert main(["track", "format=html", "explain=true", f"out={tmp_path / 'a.html'}", *model]) == 0
    assert "crane" in (tmp_path / "a.html").read_text("utf-8")
    assert main(["experiment", "data=example", f"out={tmp_path}", "model=paper"]) == 1
    assert "adds a neural one" in capsys.readouterr().err
