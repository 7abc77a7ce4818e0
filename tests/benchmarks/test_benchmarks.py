"""The benchmarks run, on a toy workload. Nothing here looks at a time."""

import re
from pathlib import Path

import pytest
import torch

from benchmarks import abilities, adapting, scaling, speed, versions
from scain_torch.cli.job import EXAMPLE

TOY = [
    f"data={EXAMPLE.parent}",
    "sets=[example]",
    "scale=0.002",
    f"threads={torch.get_num_threads()}",
]


@pytest.mark.parametrize(
    ("module", "parts"),
    [
        (speed, "paper,command,live,kalman,operators"),
        (scaling, "growth,late_turns,memory"),
        (abilities, "ablation,descriptions,switching,learning,lead_in,joint"),
        (adapting, "gains,harm,proposals,cost,curve,same_talk"),
    ],
    ids=["speed", "scaling", "abilities", "adapting"],
)
def test_each_part_prints_its_table(module, parts, tmp_path, capsys):
    module.main([*TOY, f"parts=[{parts}]", f"plot={tmp_path / 'scaling.png'}"])
    printed = capsys.readouterr().out
    assert printed.count("\n| -") == len(parts.split(","))
    if module is scaling:
        assert re.search(r"from a generator *\| *2,000 *\| *4,000 *\|", printed)


def test_a_version_is_timed_beside_another(capsys):
    versions.main([*TOY, "parts=[live]", f"against={Path(versions.__file__).parents[1]}"])
    assert re.search(
        r"median on example *\| *[\d,]+ *\| *[\d,]+ *\| *[\d.]+×", capsys.readouterr().out
    )
