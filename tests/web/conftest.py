import http.client
import json
import os
import shutil
import threading
from contextlib import ExitStack, closing
from functools import partial

import pytest

from scain_torch import Inventory, TrackerPool
from scain_torch.cli.job import EXAMPLE
from scain_torch.cli.recording import RecordFile
from scain_torch.files.conversations import ReadOptions, read_conversations
from scain_torch.web.app import make_app
from scain_torch.web.conversations import OpenConversations
from scain_torch.web.exports import offered
from scain_torch.web.server import listen, make_server

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Client:
    """Talks to one server on loopback. `now` is that server's clock."""

    def __init__(self, port):
        self.port, self.url, self.now = port, f"http://127.0.0.1:{port}/", 0.0

    def call(self, method, path, body=None, status=200, **headers):
        sent = json.dumps(body) if isinstance(body, dict | list) else body
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, sent, headers)
            response = connection.getresponse()
            content = response.read()
        assert response.status == status, content
        return json.loads(content) if "json" in response.headers["content-type"] else content

    def open(self, *texts, **body):
        turns = [{"text": text} for text in texts]
        opened = self.call("POST", "/api/conversations", {"turns": turns, **body}, 201)
        return f"/api/conversations/{opened['id']}"


@pytest.fixture
def client_at():
    return Client


@pytest.fixture
def serve(tmp_path):
    """Start a server in this process, which records to test.jsonl."""

    def start(senses=None, *, host="127.0.0.1", records=True, **options):
        example = read_conversations(EXAMPLE / "chat.jsonl")
        opening = [] if senses else offered(example, print)
        inventory = Inventory(senses) if senses else Inventory.load(EXAMPLE / "senses.json")
        listener = stack.enter_context(listen("127.0.0.1", 0))
        client = Client(listener.getsockname()[1])
        client.conversations = OpenConversations(
            inventory,
            partial(TrackerPool, **options),
            ask_cost=0.1,
            record=RecordFile(tmp_path / "test.jsonl").put if records else None,
            clock=lambda: client.now,
        )
        server = make_server(make_app(client.conversations, host, opening, ReadOptions()))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        return client

    with ExitStack() as stack:
        yield start


@pytest.fixture(scope="module")
def browser():
    if (path := next(filter(None, map(shutil.which, BROWSERS)), None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # No name resolves, so the browser can reach nothing but the test's own server.
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield (browser := playwright.chromium.launch(executable_path=path, args=flags))
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a page. It must throw nothing, break no policy and ask for nothing from elsewhere."""
    faults = []

    def visit(url, **options):
        page = stack.enter_context(browser.new_context(**{"locale": "en", **options})).new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith((url, "blob:")) or faults.append(r.url))
        page.goto(url)
        page.wait_for_selector("body:not([aria-busy=true])")
        return page

    with ExitStack() as stack:
        yield visit
    assert faults == []
