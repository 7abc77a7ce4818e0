import os

import pytest

from scain_torch.errors import ScainError
from scain_torch.files.atomic import check_writable, write_text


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
