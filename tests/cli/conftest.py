import json
from typing import NamedTuple

import pytest
import torch

from scain_torch.cli.main import main


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def scain(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""

    def run(*arguments, code=0):
        result = Result(main(list(map(str, arguments))), *capsys.readouterr())
        assert result.code == code, result.err
        return result

    monkeypatch.chdir(tmp_path)
    threads = torch.get_num_threads()
    yield run
    torch.set_num_threads(threads)


@pytest.fixture
def warnings():
    return []
