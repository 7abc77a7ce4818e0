import argparse
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from hydra import compose, initialize_config_dir

from scain_torch import Tracker, track
from scain_torch.cli.arguments import CONF
from scain_torch.cli.commands import COMMANDS
from scain_torch.cli.settings import read_settings, register_schemas
from scain_torch.filter.config import PRESETS
from scain_torch.filter.default.rule import PosteriorRule
from scain_torch.tracking.rows import Rows
from tests.samples import BIRD, INVENTORY, MACHINE, MIXED, SENSES, assert_same, play, record

COMMAND = [sys.executable, "-m", "scain_torch"]
WITH_SENSES = [f"senses={SENSES}", "format=jsonl"]


@pytest.mark.parametrize("model", [name for name in PRESETS if "neural" not in name])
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
    then = scain("track", "chat.txt", *WITH_SENSES).lines()[0]
    assert first["words"]["crane"]["machine"] > 0.8 > 0.5 > then["words"]["crane"]["machine"]
    assert list(first["why"]) == ["crane"]


def test_self_names_the_listener(scain):
    Path("chat.txt").write_text("Ann: I saw a crane.\nno: A crane in the marsh?\nAnn: Yes.\n")
    out = scain("track", "chat.txt", f"senses={SENSES}", "self=no", "format=mentions").out
    assert out.splitlines()[2].startswith('"chat",1,"self","crane",')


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
        (["track", "model=best"], "choose from default, neural,"),
        (["track", "model.windw=2"], 'no setting "model.windw"'),
        (["track", "model.return_rate=2"], "model.return_rate is 2.0"),
        (["track", "model=default,paper"], "add -m"),
        (["track", "seed=one"], "seed=one"),
        (["track", "seed=${oc.env:HOME}"], "${oc.env:HOME}"),
        (["track", "format=xml"], "choose table, jsonl, mentions"),
        (["track", "vectors=missing.vec"], "missing.vec"),
        (["track", "fitted=missing"], "missing"),
        (["track", "plot=a.txt"], ".png"),
        (["track", "device=cuda:63"], "no such CUDA device"),
        (["track", "shards=2", "shard=2"], "shards count from 0"),
        (["track", "chat.jsonl", f"senses={SENSES}", "out=./chat.jsonl"], "one of the inputs"),
        (["track", "out=chat.jsonl/rows"], "cannot write"),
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


@pytest.fixture
def chats(scain):
    """Five conversations of different lengths, in the folder where the command runs."""
    Path("chats.jsonl").write_text("".join(record(f"c{n}", MIXED[: n + 2]) for n in range(5)))
    return ["track", "chats.jsonl", f"senses={SENSES}", "dtype=float64"]


def rows_in(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def assert_same_rows(actual, expected):
    assert [row | {"words": None} for row in actual] == [row | {"words": None} for row in expected]
    assert_same([row["words"] for row in actual], [row["words"] for row in expected], 1e-8)


@pytest.mark.parametrize("extra", [None, "explain", "hindsight"])
def test_json_lines_are_the_rows_that_python_gets(scain, chats, extra):
    options = {extra: True} if extra else {}
    lines = scain(*chats, "format=jsonl", *(f"{key}=true" for key in options)).lines()
    assert len(lines) == 20
    assert_same_rows(lines, list(track("chats.jsonl", SENSES, dtype="float64", **options)))


@pytest.mark.parametrize(
    ("options", "file", "form"),
    [
        (["out=new/rows.jsonl"], "new/rows.jsonl", "jsonl"),
        (["out=rows"], "rows", "jsonl"),
        (["out=rows.txt"], "rows.txt", "table"),
        (["out=rows.txt", "format=jsonl"], "rows.txt", "jsonl"),
        (["out=new/"], "new/beliefs.jsonl", "jsonl"),
    ],
)
def test_out_gets_what_would_have_been_printed(scain, chats, options, file, form):
    result = scain(*chats, *options)
    assert (result.out, result.err) == ("", f"Wrote {file}\n")
    assert Path(file).read_text("utf-8") == scain(*chats, f"format={form}").out


@pytest.mark.parametrize("launcher", [None, "basic", "joblib"], ids=str)
def test_the_shards_files_partition_the_whole(scain, chats, launcher):
    sweep = [*chats, "-m", "shards=2", "shard=range(2)", "out=parts"]
    if launcher == "basic":
        scain(*sweep, "hydra/launcher=basic")
    elif launcher == "joblib":
        done = subprocess.run([*COMMAND, *sweep], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Joblib" in Path("parts/multirun.yaml").read_text()
    else:
        for shard in range(2):
            scain(*chats, "shards=2", f"shard={shard}", "out=parts/")
    files = sorted(Path("parts").rglob("*.jsonl"))
    assert [file.name for file in files] == ["beliefs-0-of-2.jsonl", "beliefs-1-of-2.jsonl"]
    whole = scain(*chats, "format=jsonl").lines()
    for file, ids in zip(files, (["c0", "c2", "c4"], ["c1", "c3"]), strict=True):
        assert_same_rows(rows_in(file), [row for row in whole if row["id"] in ids])


def test_a_folders_own_output_is_not_read_as_input(scain, chats):
    for _ in range(2):
        result = scain("track", ".", f"senses={SENSES}", "out=rows.jsonl")
        assert (len(rows_in("rows.jsonl")), result.err) == (20, "Wrote rows.jsonl\n")


@pytest.mark.parametrize("failure", ["bad-record", "interrupt"])
def test_a_failed_run_leaves_the_old_file_whole(scain, chats, failure, monkeypatch):
    def interrupted(self, piece):
        if piece.conversation.id == "c3":
            raise KeyboardInterrupt
        return "new\n"

    Path("rows.jsonl").write_text("old\n")
    if failure == "interrupt":
        monkeypatch.setattr(Rows, "lines", interrupted)
    else:
        Path("chats.jsonl").write_text(Path("chats.jsonl").read_text() + "{broken\n")
    result = scain(*chats, "out=rows.jsonl", code=130 if failure == "interrupt" else 1)
    assert result.err.count("\n") == 1
    assert Path("rows.jsonl").read_text() == "old\n"
    assert sorted(os.listdir()) == ["chats.jsonl", "rows.jsonl"]


@pytest.mark.parametrize(
    "command", [["track"], ["evaluate", "out=run"], ["fit", "out=run", "trials=1"]], ids=str
)
def test_a_full_device_gets_one_line(scain, command, monkeypatch):
    def full(*_):
        raise torch.OutOfMemoryError("Tried to allocate 2.00 GiB.\nSee the documentation.")

    monkeypatch.setattr(PosteriorRule, "start", full)
    result = scain(*command, code=1)
    (line,) = (line for line in result.err.splitlines() if "%" not in line)
    assert line.startswith("error: the device is out of memory; lower memory_mb")
    assert (result.out, os.listdir()) == ("", [])


@pytest.mark.parametrize("skip_bad", [False, True], ids=["strict", "skip-bad"])
def test_a_missing_triton_gets_one_line_and_is_no_bad_record(scain, chats, skip_bad, monkeypatch):
    missing = getattr(pytest.importorskip("torch._inductor.exc"), "TritonMissing", None)
    if missing is None:
        pytest.skip("this torch has no error of its own for it")

    def compiled(*_):
        raise missing(None)

    monkeypatch.setattr(torch, "compile", lambda *_, **__: compiled)
    Path("rows.jsonl").write_text("old\n")
    result = scain(*chats, "compile=true", f"skip_bad={skip_bad}", "out=rows.jsonl", code=1)
    assert re.fullmatch(r"error: .*(?i:triton).*leave compile off\n", result.err)
    assert Path("rows.jsonl").read_text() == "old\n"


def test_commands_run_where_argparse_checks_help_at_once(scain, monkeypatch):
    """As it does from Python 3.14."""
    add = argparse.ArgumentParser.add_argument

    def check(parser, action):
        if not isinstance(action.help or "", str):
            raise ValueError("badly formed help string")

    def add_and_check(parser, *names, **options):
        action = add(parser, *names, **options)
        parser._check_help(action)
        return action

    monkeypatch.setattr(argparse.ArgumentParser, "_check_help", check, raising=False)
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", add_and_check)
    assert scain("track", "format=jsonl").lines()
