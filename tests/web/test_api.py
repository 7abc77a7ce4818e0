import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from scain_torch import Tracker, limits, track
from scain_torch.cli.job import EXAMPLE

SENSES = EXAMPLE / "senses.json"
TEXTS = [
    "I saw a crane.",
    "It lifted steel beams.",
    "The bass was loud.",
    "It flew over the marsh.",
    "We caught a bass.",
    "She folded paper.",
    "Where?",
]


def test_fifty_conversations_at_once_give_the_same_beliefs_as_alone(serve, tmp_path):
    client = serve(dtype="float64")
    talks = [[TEXTS[0], TEXTS[n % 7], TEXTS[n // 7 % 7]] for n in range(50)]

    def talk(texts):
        path = client.open()
        answers = [client.call("POST", f"{path}/turns", {"text": text}) for text in texts]
        client.call("POST", f"{path}/label", {"word": "crane", "sense": "bird"})
        return answers

    with ThreadPoolExecutor(50) as threads:
        together = list(threads.map(talk, talks))
    for texts, answers in zip(talks, together, strict=True):
        alone = Tracker(SENSES, dtype="float64")
        for text, answer in zip(texts, answers, strict=True):
            beliefs = alone.hear(text)
            assert answer["words"] == {w: pytest.approx(b, abs=1e-9) for w, b in beliefs.items()}
    assert len((tmp_path / "test.jsonl").read_text().splitlines()) == 50


def test_a_bot_asks_denies_and_tells(serve):
    client = serve()
    path = client.open("I saw a crane.")
    first = client.call("GET", path)
    assert first["mentions"] == [{"word": "crane", "text": "crane", "start": 8, "end": 13}]
    client.call("POST", f"{path}/turns", {"speaker": "self", "text": first["question"]["text"]})
    settled = client.call("POST", f"{path}/turns", {"text": "yes"})
    assert settled["words"]["crane"][first["question"]["sense"]] > 0.95
    assert (settled["turns"], settled["question"]) == (3, None)
    bird = {"word": "crane", "sense": "bird"}
    assert client.call("POST", f"{path}/deny", bird)["words"]["crane"]["bird"] < 0.01
    assert client.call("POST", f"{path}/tell", bird)["words"]["crane"]["bird"] > 0.99
    client.call("DELETE", path)
    client.call("GET", path, status=404)


def test_a_named_sense_goes_only_to_conversations_that_ask_for_it(serve):
    client = serve()
    path = client.open("She folded a paper crane.")
    client.call("POST", f"{path}/learn", {"word": "crane", "name": "origami"})
    heir = client.open(senses_from=path.rpartition("/")[2])
    assert "origami" in client.call("GET", f"{heir}/inventory")["crane"]
    assert "origami" not in client.call("GET", f"{client.open()}/inventory")["crane"]


def test_bad_requests_say_why_and_change_nothing(serve):
    client = serve()
    path = client.open("I saw a crane.")
    before = client.call("GET", path)
    for action, body, cause in [
        ("turns", b'{\n"text": }', "body:2: not JSON"),
        ("turns", b"\xff\xfe\xfd", "UTF-8"),
        ("turns", b"[" * 100_000, "nested"),
        ("turns", [], "JSON object"),
        ("turns", {"txt": "a"}, 'no field "txt"'),
        ("turns", {"text": 3}, '"text" must be'),
        ("turns", {"tokens": [3]}, '"tokens" is'),
        ("turns", {"text": "a", "time": "noon"}, "give ISO 8601"),
        ("turns", {"text": "a", "stated": {"crane": "car"}}, '"car"'),
        ("turns", {"text": "a" * (limits.TURN_CHARACTERS + 1)}, "characters"),
        ("tell", {"word": "heron", "sense": "bird"}, '"heron"'),
        ("learn", {"word": "crane"}, "give a name"),
        ("human", {"word": "crane", "confidence": {"bird": -1}}, "maps senses"),
        ("human", b'{"word": "crane", "confidence": {"bird": NaN}}', "maps senses"),
        ("human", {"word": "crane", "confidence": {"bird": 1}, "turn": 1}, "from 0 to 0"),
        ("label", {"word": "crane", "sense": "<new>"}, "name it first"),
    ]:
        assert cause in client.call("POST", f"{path}/{action}", body, 400)["error"]
    assert client.call("GET", path) == before
    refused = client.call("POST", "/api/conversations", {"turns": [{"text": "a"}, 3]}, 400)
    assert refused["error"].startswith("turn 1:")
    assert len(client.conversations.pool) == 1
    assert "no GET" in client.call("GET", "/nothing", status=404)["error"]


def test_other_hosts_and_origins_are_refused(serve):
    client = serve()
    for headers in [
        {"Host": f"other.example:{client.port}"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.2"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "document"},
    ]:
        client.call("POST", "/api/conversations", {}, 403, **headers)
    assert len(client.conversations.pool) == 0
    own = f"localhost:{client.port}"
    client.call("POST", "/api/conversations", {}, 201, Host=own, Origin=f"http://{own}")
    client.call("GET", "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")


def test_told_to_listen_everywhere_it_takes_addresses_but_not_strange_names(serve):
    client = serve(host="0.0.0.0")
    client.call("GET", "/", Host="127.0.0.2:80")
    client.call("GET", "/", status=403, Host="other.example")


def test_idle_conversations_expire_and_make_room(serve, monkeypatch):
    monkeypatch.setattr(limits, "SERVED_CONVERSATIONS", 2)
    client = serve()
    idle, busy = client.open(), client.open()
    client.now += limits.SERVED_IDLE_SECONDS
    client.call("POST", "/api/conversations", {}, 429)
    client.call("GET", busy)
    client.now += 1
    client.open()
    client.call("GET", busy)
    assert "idle" in client.call("GET", idle, status=404)["error"]
    assert len(client.conversations.pool) == 2


def test_bodies_and_conversations_have_limits(serve, monkeypatch):
    for name, most in {"BODY_BYTES": 100, "TURNS": 2, "CHARACTERS": 50}.items():
        monkeypatch.setattr(limits, f"SERVED_{name}", most)
    client = serve()
    path = client.open("one") + "/turns"
    assert "body" in client.call("POST", path, b" " * 101, 413)["error"]
    unannounced = b"65\r\n" + b" " * 101 + b"\r\n0\r\n\r\n"
    client.call("POST", path, unannounced, 413, Transfer_Encoding="chunked")
    client.call("POST", path, {"text": "a" * 48}, 413)
    client.call("POST", path, {"text": "two"})
    client.call("POST", path, {"text": "three"}, 413)
    monkeypatch.setattr(limits, "SERVED_BODY_SECONDS", 0)
    client.call("POST", path, b"{", 408, Content_Length="2")


def test_a_recording_follows_the_talk_and_a_failed_write_is_reported(serve, tmp_path):
    client, file = serve(), tmp_path / "test.jsonl"
    path = client.open("I saw a crane.")
    assert not file.exists()
    client.call("POST", f"{path}/human", {"word": "crane", "confidence": {"bird": 3, "<new>": 1}})
    client.call("POST", f"{path}/turns", {"text": "It flew\u2028off \ud83d."})
    client.call("POST", f"{path}/turns", {"text": "Gone."})
    turns = json.loads(file.read_text())["turns"]
    assert [turn.get("human") for turn in turns] == [{"bird": 0.75, "<new>": 0.25}, None, None]
    file.unlink()
    file.mkdir()
    failed = client.call("POST", f"{path}/label", {"word": "crane", "sense": "bird"}, 507)
    assert "not recorded" in failed["error"]


@pytest.mark.parametrize("action", ["tell", "deny"])
def test_a_recording_replays_what_was_told_of_its_word_alone(serve, tmp_path, action):
    client, file = serve(), tmp_path / "test.jsonl"
    path = client.open()
    client.call("POST", f"{path}/turns", {"text": "A crane, a bass.", "stated": {"bass": "fish"}})
    client.call("POST", f"{path}/label", {"word": "crane", "sense": "bird"})
    client.call("POST", f"{path}/{action}", {"word": "bass", "sense": "fish"})
    client.call("POST", f"{path}/turns", {"text": "So tall."})
    client.call("POST", f"{path}/human", {"word": "crane", "confidence": {"bird": 1}})
    client.call("POST", f"{path}/{action}", {"word": "Crane", "sense": "machine"})
    *_, last = track(file, client.conversations.pool.inventory)
    assert last["words"]["crane"]["machine"] == {"tell": 1, "deny": 0}[action]
    rated = [turn["text"] for turn in json.loads(file.read_text())["turns"] if "human" in turn]
    assert rated == ["So tall."]


@pytest.mark.parametrize(("text", "lines"), [("A crane.", 1), ("Another crane.", 2)])
def test_ratings_are_resumed_after_expiry_but_only_with_the_same_turns(
    serve, tmp_path, text, lines
):
    client = serve()
    path = client.open("A crane.")
    client.call("POST", f"{path}/human", {"word": "crane", "confidence": {"bird": 1}})
    client.now += limits.SERVED_IDLE_SECONDS + 1
    path = client.open(text, resumes=path.rpartition("/")[2])
    client.call("POST", f"{path}/label", {"word": "crane", "sense": "bird"})
    recorded = [*map(json.loads, (tmp_path / "test.jsonl").read_text().splitlines())]
    assert len(recorded) == lines
    assert recorded[0]["turns"] == [{"speaker": "other", "text": "A crane.", "human": {"bird": 1}}]


def test_without_a_file_nothing_pretends_to_be_recorded(serve):
    client = serve(records=False)
    path = client.open("I saw a crane.")
    refused = client.call("POST", f"{path}/label", {"word": "crane", "sense": "bird"}, 409)
    assert "record=FILE" in refused["error"]
