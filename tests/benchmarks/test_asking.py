import re

import torch

from benchmarks import asking
from scain_torch.cli.job import EXAMPLE


def test_asking_more_gains_more(tmp_path, capsys):
    options = [f"data={EXAMPLE.parent}", "sets=[example]", f"threads={torch.get_num_threads()}"]
    asking.main([*options, f"plot={tmp_path / 'asking.png'}"])
    rows = re.findall(r"(\d\.\d+) / (\d\.\d+) / ", capsys.readouterr().out)
    asked, accuracy = ([float(cell) for cell in column] for column in zip(*rows, strict=True))
    assert asked == sorted(asked)
    assert asked[0] == 0 < asked[-1]
    assert accuracy[0] < accuracy[-1]
    assert (tmp_path / "asking.png").read_bytes().startswith(b"\x89PNG")
