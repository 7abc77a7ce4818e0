"""The page, in a real Chromium."""

import json
import shutil

import pytest

from scain_torch import Inventory, adapt, evaluate, limits, track
from scain_torch.cli.job import EXAMPLE
from scain_torch.cli.main import main

MARKUP = "</script><!--<script><img src=x onerror=alert(1)>"
JAPANESE = {
    "マウス": {
        "動物": {"gloss": "小さなネズミ", "examples": ["マウスに餌を与えて飼育する。"]},
        "機器": {"gloss": "パソコンの入力装置", "examples": ["マウスでボタンをクリックする。"]},
    }
}


def settle(page):
    page.wait_for_selector("body:not([aria-busy=true])")


def texts(page, selector):
    settle(page)
    return page.locator(f"{selector} >> visible=true").all_text_contents()


def send(page, *turns):
    for turn in turns:
        page.fill("#text", turn)
        page.press("#text", "Enter")
    settle(page)


def tab_to(page, selector):
    settle(page)
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"Tab never reaches {selector}")


def drop(page, name, text):
    files = page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name));"
        "return d; }",
        [name, text],
    )
    page.dispatch_event("#talk", "drop", {"dataTransfer": files})
    settle(page)


def test_it_opens_the_example_with_marks_curves_reasons_and_a_map(serve, visit):
    page = visit(serve().url)
    assert texts(page, "mark") == ["crane", "bass"]
    assert [tag.split()[0] for tag in texts(page, ".tag")] == ["bird", "fish"]
    rows = list(track(EXAMPLE / "chat.jsonl", EXAMPLE / "senses.json"))
    for turn in (3, 0):
        settle(page)
        page.click(f"#turns li >> nth={turn}")
        shares = rows[turn]["words"]["crane"].values()
        assert texts(page, ".share") == [f"{share:.0%}" for share in shares]
        assert len(page.get_attribute("#map .path", "points").split()) == turn + 1
    assert "marsh" in texts(page, "#senses li")[0]
    assert "marsh" in texts(page, "#turns li")[2].partition("moved by")[2]
    assert page.locator("#curves .curve").count() == 3
    assert sorted(texts(page, "#map .name")) == ["bird", "machine"]
    page.click("#words button:text-is('bass')")
    assert texts(page, "#senses b") == ["fish", "music", "new sense"]


def test_the_keyboard_alone_types_answers_and_rates(serve, visit, tmp_path):
    page = visit(serve().url)
    tab_to(page, "#fresh")
    page.keyboard.press("Enter")
    page.keyboard.type("I saw a crane.\n")
    (question,) = texts(page, "#asked")
    tab_to(page, "#yes")
    page.keyboard.press("Enter")
    assert texts(page, ".self .said")[0].endswith(question.partition(",")[2])
    assert texts(page, "#asked") == []
    assert max(int(share[:-1]) for share in texts(page, ".share")) > 95
    tab_to(page, "[name=speaker]")
    page.keyboard.press("ArrowRight")
    tab_to(page, "#text")
    page.keyboard.type("I see.\n")
    assert texts(page, ".self .said")[-1] == "I see."
    tab_to(page, "#turn")
    page.keyboard.press("Home")
    tab_to(page, "#sliders input")
    page.keyboard.press("PageUp")
    assert texts(page, "#sliders output") == ["60%", "40%", "0%"]
    tab_to(page, "#record")
    page.keyboard.press("Enter")
    tab_to(page, "#truth")
    page.keyboard.press("ArrowDown")
    settle(page)
    recorded = json.loads((tmp_path / "test.jsonl").read_text())
    assert recorded["turns"][0]["human"] == {"bird": 0.6, "machine": 0.4, "<new>": 0}
    assert recorded["sense"] == "bird"
    shutil.copy(EXAMPLE / "senses.json", tmp_path)
    assert next(iter(evaluate(tmp_path, baselines=False).values()))["human_episodes"] == 1


def test_a_hidden_model_shows_nothing_of_its_beliefs_even_after_a_reload(serve, visit):
    page = visit(serve().url)
    page.click("#fresh")
    page.check("#hide")
    send(page, "I saw a crane.", "And a bass.")
    page.reload()
    assert texts(page, "mark") == ["crane", "bass"]
    assert texts(page, ".tag, .share, .cue, svg, #asked, #spoken, mark[style]") == []
    assert len(texts(page, "#sliders output")) == 3
    page.uncheck("#hide")
    assert len(texts(page, ".tag")) == 2


def test_conversations_and_their_ratings_outlast_a_switch_and_a_reload(serve, visit, tmp_path):
    page = visit(serve({"crane": {"bird": "a bird", "machine": "a machine"}}).url)
    send(page, "I saw a crane.")
    page.click("#record")
    page.click("#fresh")
    send(page, "Another crane.")
    page.reload()
    page.click("#fresh")
    settle(page)
    names = page.locator("#conversations option").all_text_contents()
    assert names == ["Typed 1", "Typed 2", "Typed 3"]
    page.select_option("#conversations", index=0)
    assert texts(page, "#recorded")[0].startswith("Recorded at")
    page.select_option("#truth", "bird")
    settle(page)
    recorded = json.loads((tmp_path / "test.jsonl").read_text())
    assert (recorded["sense"], recorded["turns"][0]["human"]["bird"]) == ("bird", 0.5)


def test_a_named_sense_is_downloaded_and_lasts_into_the_next_conversation(serve, visit):
    page = visit(serve().url)
    page.select_option("#conversations", index=1)
    assert texts(page, ".tag")[0].startswith("new sense")
    page.fill("#name", MARKUP)
    page.press("#name", "Enter")
    assert texts(page, ".tag")[0].startswith(MARKUP)
    page.click("#fresh")
    with page.expect_download() as download:
        page.click("#download")
    senses = Inventory(json.loads(download.value.path().read_text()))
    assert "My daughter made me a crane." in senses["crane"][MARKUP].examples


def test_text_stays_text_and_marks_count_code_points(serve, visit):
    page = visit(serve().url)
    page.click("#fresh")
    send(page, f"🐦🐦 𠮷 {MARKUP} a crane & a bass")
    assert texts(page, "mark") == ["crane", "bass"]
    assert texts(page, ".said")[0].startswith(f"🐦🐦 𠮷 {MARKUP} a crane")
    assert page.locator("img").count() == 0


def test_a_dropped_export_lets_one_choose_the_listener(serve, visit):
    page = visit(serve().url)
    drop(page, "chat.csv", "speaker,text\nAnn,A crane flew by.\nBo,Where?\n")
    assert (texts(page, "#speakers button"), texts(page, ".self .said")) == (["Ann", "Bo"], [])
    page.click("#speakers button:text-is('Bo')")
    assert texts(page, ".self .said") == ["Where?"]
    bad = {"name": "bad.jsonl", "mimeType": "text/plain", "buffer": b'{"turns": 3}'}
    with page.expect_file_chooser() as chooser:
        page.click("#open")
    chooser.value.set_files(bad)
    assert texts(page, "#notice")[0].startswith("bad.jsonl:1")
    assert texts(page, "mark") == ["crane"]


def test_an_expired_conversation_keeps_what_was_being_typed(serve, visit):
    client = serve()
    page = visit(client.url)
    client.now += limits.SERVED_IDLE_SECONDS + 1
    send(page, "Another crane.")
    assert "idle" in texts(page, "#notice")[0]
    page.click("#fresh")
    page.press("#text", "Enter")
    assert texts(page, "mark") == ["crane"]


def test_japanese_with_an_ime_in_a_narrow_window(serve, visit):
    url = serve(JAPANESE, vectors="japanese").url
    page = visit(url, locale="ja-JP", viewport={"width": 320, "height": 600})
    assert texts(page, "#compose button") == ["送信"]
    page.focus("#text")
    ime = page.context.new_cdp_session(page)
    ime.send("Input.imeSetComposition", {"text": "まうす", "selectionStart": 3, "selectionEnd": 3})
    ime.send("Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter"})
    ime.send("Input.insertText", {"text": "マウスを見た。"})
    page.dispatch_event("#text", "keydown", {"key": "Enter", "keyCode": 229})
    assert texts(page, ".said") == []
    page.keyboard.press("Enter")
    assert texts(page, "mark") == ["マウス"]
    page.click("#yes")
    assert texts(page, ".said")[-1] == "はい"
    assert max(int(share[:-1]) for share in texts(page, ".share")) > 95
    send(page, "w" * 200)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    assert page.locator("#map").bounding_box()["width"] > 250
    page.select_option("#language", "en")
    assert texts(page, "#compose button") == ["Send"]


def test_the_html_format_is_the_same_view_with_no_server(serve, visit, tmp_path):
    served = visit(serve().url)
    hostile = json.dumps({"id": MARKUP, "turns": [{"text": f"🐦 {MARKUP} crane"}]})
    chats, out = tmp_path / "chats.jsonl", tmp_path / "chats.html"
    chats.write_text(f"{(EXAMPLE / 'chat.jsonl').read_text()}{hostile}\n")
    assert main(["track", str(chats), f"senses={EXAMPLE / 'senses.json'}", f"out={out}"]) == 0
    page = visit(out.as_uri())
    for part in ("#turns li", "#senses li", "#map text"):
        assert texts(page, part) == texts(served, part) != []
    assert texts(page, "textarea, #download, #sliders") == []
    page.select_option("#conversations", label=MARKUP)
    assert texts(page, ".said")[0].startswith(f"🐦 {MARKUP} crane")
    assert page.locator("img").count() == 0


CHANNEL = f"speaker,text,thread\nAnn,I saw a crane 🦩 and a bass,t1\n{MARKUP},=the crane again,t1\n"


def corrected_by_keyboard(page, tmp_path):
    assert texts(page, "#turns bdi") == ["Ann", "thread t1", MARKUP, "thread t1"]
    tab_to(page, "mark")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert texts(page, ".tag")[0] == "machine ✓"
    assert page.evaluate("document.activeElement.textContent") == "crane"
    page.click("mark >> nth=1")
    page.click("#meanings button:text-is('not a mention')")
    page.click("mark >> nth=2")
    page.fill("#another", "origami")
    page.press("#another", "Enter")
    with page.expect_download() as download:
        page.click("#corrections")
    download.value.save_as(tmp_path / "review.csv")
    given = tmp_path / "channel.csv", EXAMPLE / "senses.json"
    inventory = adapt(*given, corrections=tmp_path / "review.csv")
    assert inventory["crane"]["machine"].examples[-1] == "I saw a crane 🦩 and a bass"
    assert inventory["crane"]["origami"].examples == ("=the crane again",)
    assert inventory.learned["bass"].census.verdicts["a bass"] == -1


def test_corrections_on_the_served_page_download_as_the_review_file(serve, visit, tmp_path):
    (tmp_path / "channel.csv").write_text(CHANNEL, "utf-8")
    page = visit(serve().url)
    drop(page, "channel.csv", CHANNEL)
    corrected_by_keyboard(page, tmp_path)


def test_corrections_on_a_saved_page_too(visit, tmp_path):
    (tmp_path / "channel.csv").write_text(CHANNEL, "utf-8")
    given = tmp_path / "channel.csv", f"senses={EXAMPLE / 'senses.json'}", f"out={tmp_path}/c.html"
    assert main(["track", *map(str, given)]) == 0
    corrected_by_keyboard(visit((tmp_path / "c.html").as_uri()), tmp_path)
