import os
import signal
import subprocess
import sys

import pytest

from scain_torch.errors import ScainError
from scain_torch.files.atomic import check_writable, replacing, write_text


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
@pytest.mark.parametrize(
    "write", [check_writable, lambda path: write_text(path, "a")], ids=["check", "write"]
)
def test_only_a_regular_file_is_replaced(tmp_path, make, write):
    make(tmp_path / "out")
    with pytest.raises(ScainError, match="out: cannot write: it exists and is not a regular file"):
        write(tmp_path / "out")
    assert os.listdir(tmp_path) == ["out"]


def test_the_root_folder_is_refused():
    with pytest.raises(ScainError, match="not a regular file"):
        check_writable(os.sep)


def test_a_private_file_is_private_while_it_is_rewritten(tmp_path):
    (tmp_path / "out").touch(0o640)
    with replacing(tmp_path / "out") as scratch:
        scratch.write_text("secret")
        assert scratch.stat().st_mode & 0o077 == 0
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o640


def test_sigterm_leaves_only_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    script = (
        "import signal, sys; from scain_torch.files.atomic import replacing\n"
        "with replacing(sys.argv[1]) as file: file.write_text('a'); signal.raise_signal(15)"
    )
    ended = subprocess.run([sys.executable, "-c", script, tmp_path / "out"], check=False)
    assert ended.returncode == -signal.SIGTERM
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_result_that_cannot_replace_the_old_file_is_kept_and_named(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "The file is open in another program")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(ScainError, match="open in another program") as caught:
        write_text(tmp_path / "out.csv", "new")
    (kept,) = tmp_path.glob("out.new-*.csv")
    assert str(kept) in str(caught.value)
    assert (kept.read_text(), (tmp_path / "out.csv").read_text()) == ("new", "old")
