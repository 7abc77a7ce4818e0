import json
import re
import signal
import socket
import subprocess
import sys

import pytest

from scain_torch.cli.main import main


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_it_listens_on_loopback_and_stopping_it_loses_no_recording(stop, tmp_path, client_at):
    with subprocess.Popen(
        [sys.executable, "-m", "scain_torch", "serve", "port=0", "record=rated.jsonl"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would hand down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            client = client_at(
                int(re.search(r"//127\.0\.0\.1:(\d+)/", server.stdout.readline())[1])
            )
            assert client.call("GET", "/page/start")["conversations"][0]["id"] == "by-the-water"
            path = client.open("I saw a crane.")
            client.call("POST", f"{path}/human", {"word": "crane", "confidence": {"bird": 1}})
        finally:
            server.send_signal(stop)
        assert server.stderr.read() == ("interrupted\n" if stop == signal.SIGINT else "")
    assert json.loads((tmp_path / "rated.jsonl").read_text())["turns"][0]["human"] == {"bird": 1}


def test_a_busy_port_is_one_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert main(["serve", f"port={port}"]) == 1
    assert re.fullmatch(f"error: port {port} is in use.*\n", capsys.readouterr().err)


def test_a_missing_extra_is_one_line_and_html_does_without_it(capsys, monkeypatch):
    for module in [name for name in sys.modules if name.startswith("scain_torch.web.")]:
        monkeypatch.delitem(sys.modules, module)
    for module in ("starlette", "uvicorn"):
        monkeypatch.setitem(sys.modules, module, None)
    assert main(["track", "format=html"]) == 0
    assert capsys.readouterr().out.endswith("</html>\n")
    monkeypatch.undo()
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert main(["serve"]) == 1
    assert re.fullmatch(r"error: uvicorn is not installed.*\[serve\]'\n", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("option", "cause"), [("port=70000", "port is 70000"), ("word=heron", '"heron"')]
)
def test_a_bad_option_is_reported_before_serving(option, cause, capsys):
    assert main(["serve", "port=0", option]) == 1
    assert cause in capsys.readouterr().err
