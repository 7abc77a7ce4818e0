import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from hydra import compose, initialize_config_dir

from scain_torch import Tracker
from scain_torch.cli.arguments import CONF
from scain_torch.cli.commands import COMMANDS
from scain_torch.cli.settings import read_settings, register_schemas
from scain_torch.filter.config import PRESETS
from tests.samples import BIRD, INVENTORY, MACHINE, MIXED, SENSES, assert_same, play, record

COMMAND = [sys.executable, "-m", "scain_torch"]
WITH_SENSES = [f"senses={SENSES}", "format=jsonl"]


@pytest.mark.parametrize("model", PRESETS)
def test_json_lines_are_what_a_tracker_says(scain, model):
    Path("chat.jsonl").write_text(record("c{1}", MIXED) + record("c2", MIXED[:2], word="bass"))
    lines = scain("track", "chat.jsonl", *WITH_SENSES, f"model={model}", "seed=2").lines()
    places = [(line["id"], line["turn"]) for line in lines]
    assert places == [*(("c{1}", turn) for turn in range(7)), ("c2", 0), ("c2", 1)]
    expected = play(Tracker(INVENTORY, model, seed=2), MIXED)
    expected += play(Tracker(INVENTORY, model, seed=2, word="bass"), MIXED[:2])
    assert_same([line["words"] for line in lines], expected, 1e-4)
    assert os.listdir() == ["chat.jsonl"]


def test_the_example_runs_with_bars_and_reasons(scain):
    out = scain("track", "explain=true").out
    assert "I saw a crane" in out
    assert "██░" in out
    assert "<- marsh" in out


def test_hindsight_revises_the_first_turn(scain):
    Path("chat.txt").write_text("\n".join(["I saw a crane.", *MACHINE]))
    first = scain("track", "chat.txt", *WITH_SENSES, "hindsight=true", "explain=true").lines()[0]
    assert first["words"]["crane"]["machine"] > 0.95
    assert list(first["why"]) == ["crane"]


def test_self_names_the_listener(scain):
    Path("chat.txt").write_text("Ann: I saw a crane.\nno: In the marsh?\nAnn: Yes.\n")
    out = scain("track", "chat.txt", f"senses={SENSES}", "self=no").out
    assert "1  self   In the marsh?" in out


@pytest.mark.parametrize(
    "name",
    [
        "会話 語義",
        "it's (a), b=c",
        "${oc.env:HOME}",
        "x\\",
        "???",
        "null",
        "1e3",
        "[a]{b}:#%*",
        '"q"',
    ],
)
def test_awkward_names_work_as_typed(scain, name):
    Path(name).mkdir()
    Path(name, "senses.json").write_bytes(SENSES.read_bytes())
    Path(name, "chat.jsonl").write_text(record("a", MIXED))
    assert len(scain("track", name, f"senses={name}/senses.json", "format=jsonl").lines()) == 7


def test_users_text_stays_text_in_tables_json_and_plots(scain):
    nasty = "[bold]\x1b[2J$\\frac{${x}$ {0} 鶴"
    Path("senses.json").write_text(json.dumps({"crane": {nasty: "a bird", "_b": "a machine"}}))
    Path("chat.jsonl").write_text(record("empty", []) + record(nasty, [(False, f"crane {nasty}")]))
    table = scain("track", "chat.jsonl", "senses=senses.json", "plot=beliefs.svg")
    assert table.out.count(nasty.replace("\x1b", "\\x1b")) == 3
    assert not table.err
    drawing = Path("beliefs.svg").read_text()
    assert all(part in drawing for part in ("$\\frac{${x}$", "IPAexGothic", "<!-- _b -->"))
    (line,) = scain("track", "chat.jsonl", "senses=senses.json", "format=jsonl").lines()
    assert (line["id"], next(iter(line["words"]["crane"]))) == (nasty, nasty)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["track", "missing.jsonl", f"senses={SENSES}"], "missing.jsonl"),
        (["track", "chat.jsonl", "senses=chat.jsonl"], "chat.jsonl:1"),
        (["track", "chat.jsonl"], "senses=PATH is missing"),
        (["track", "a", "b"], "one argument too many"),
        (["track", "sense=x"], "did you mean senses="),
        (["track", "--format", "jsonl"], "write key=value"),
        (["track", "model=best"], "choose from default, paper,"),
        (["track", "model.windw=2"], 'no setting "model.windw"'),
        (["track", "model.fading=2"], "model.fading is 2.0"),
        (["track", "model=default,paper"], "add -m"),
        (["track", "seed=one"], "seed=one"),
        (["track", "seed=${oc.env:HOME}"], "${oc.env:HOME}"),
        (["track", "format=xml"], "choose table or jsonl"),
        (["track", "vectors=missing.vec"], "missing.vec"),
        (["track", "fitted=missing"], "missing"),
        (["track", "plot=a.txt"], ".png"),
        (["track", "device=cuda:63"], "no such CUDA device"),
        (["evaluate", "data=missing"], "missing: no such folder"),
        (["evaluate", "out=chat.jsonl/results"], "cannot write"),
        (["fit"], "out=PATH is missing"),
        (["report", "."], "holds no metrics.json"),
        (["trak"], "did you mean track"),
    ],
)
def test_bad_input_gets_one_line(scain, arguments, cause):
    Path("chat.jsonl").write_text(record("a", MIXED))
    result = scain(*arguments, code=1)
    assert cause in result.err
    assert (result.out, result.err.count("\n"), os.listdir()) == ("", 1, ["chat.jsonl"])


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without CUDA")
def test_cuda_without_one(scain):
    assert "pass device=cpu" in scain("track", "device=cuda", code=1).err


def test_a_missing_extra_gives_its_install_command(scain, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib_fontja", None)
    assert "pip install '.[plots]'" in scain("track", "plot=a.png", code=1).err


@pytest.mark.parametrize("bad", ["{broken\n", record("b", MIXED, word="heron"), record("a", MIXED)])
def test_a_bad_record_keeps_earlier_results_and_can_be_skipped(scain, bad):
    Path("chat.jsonl").write_text(record("a", MIXED) + bad + record("c", MIXED))
    stopped = scain("track", "chat.jsonl", *WITH_SENSES, code=1)
    skipped = scain("track", "chat.jsonl", *WITH_SENSES, "skip_bad=true")
    assert [len(result.lines()) for result in (stopped, skipped)] == [7, 14]
    assert all("chat.jsonl:2" in result.err for result in (stopped, skipped))


def test_standard_input_is_answered_as_it_arrives_and_ctrl_c_is_clean():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    command = [*COMMAND, "track", "-", *WITH_SENSES]
    with subprocess.Popen(command, text=True, preexec_fn=default, **pipes) as child:
        for turn, text in enumerate(BIRD):
            print(text, file=child.stdin, flush=True)
            assert json.loads(child.stdout.readline())["turn"] == turn
        child.send_signal(signal.SIGINT)
        assert (child.wait(), child.stderr.read()) == (130, "interrupted\n")


def test_a_closed_pipe_ends_quietly(tmp_path):
    (tmp_path / "chat.jsonl").write_text("".join(record(str(n), MIXED) for n in range(500)))
    command = [*COMMAND, "track", tmp_path / "chat.jsonl", *WITH_SENSES]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.wait(), child.stderr.read()) == (141, b"")


def test_help_lists_every_command_without_loading_anything_heavy(scain):
    script = (
        "import sys; from scain_torch.cli.main import main; main(['--help']);"
        "assert not {'torch', 'hydra', 'numpy'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    for name in COMMANDS:
        assert f"scain {name} " in done.stdout
        assert scain(name, "--help").out.startswith(f"usage: scain {name}")


@pytest.mark.parametrize("name", PRESETS)
def test_conf_gives_the_librarys_presets(name):
    register_schemas()
    with initialize_config_dir(str(CONF), version_base="1.3"):
        assert read_settings(compose("config", [f"model={name}"])).model == PRESETS[name]
