"""The benchmarks run, on a toy workload. Nothing here looks at a time."""

import re
from pathlib import Path

import pytest
import torch

from benchmarks import abilities, ablation, adapting, figures, scaling, ship, speed, teams, versions
from scain_torch import evaluate
from scain_torch.cli.job import EXAMPLE
from scain_torch.experiments.dataset import load_dataset
from scain_torch.experiments.descent import Course

TOY = [
    f"data={EXAMPLE.parent}",
    "sets=[example]",
    "scale=0.002",
    f"threads={torch.get_num_threads()}",
]


@pytest.mark.parametrize(
    ("module", "parts"),
    [
        (speed, "paper,command,live,kernels,kalman,operators"),
        (scaling, "growth,late_turns,memory"),
        (abilities, "descriptions,switching,learning,lead_in,joint"),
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


def test_on_team_chats_a_sure_answer_is_nearly_always_right():
    chats = teams.teams("dev")
    marks = [m for t in chats for m in teams.marks(t, t["senses"], "default", True).values()]
    sure = [each.is_right for each in marks if (each.confidence or 0) >= 0.9]
    assert len(sure) > 30
    assert sum(sure) / len(sure) > 0.9


def test_a_version_is_timed_beside_another(capsys):
    versions.main([*TOY, "parts=[live]", f"against={Path(versions.__file__).parents[1]}"])
    assert re.search(
        r"median on example *\| *[\d,]+ *\| *[\d,]+ *\| *[\d.]+×", capsys.readouterr().out
    )


def test_a_setting_that_matters_shows_in_the_ablation(monkeypatch, capsys):
    toy = load_dataset(EXAMPLE, "dev")

    def courses(options, config, _):
        return [("toy", Course(options.engine(toy.inventory, config), toy))]

    monkeypatch.setattr(ship, "courses", courses)
    ablation.main(TOY)
    rows = re.findall(r"\| (\w+) +\| ([+-][\d.]+)", capsys.readouterr().out)
    losses = {name: float(loss) for name, loss in rows}
    assert losses.keys() == ablation.WITHOUT.keys()
    assert losses["evidence_scale"] > 0.01
    assert losses["aside_rate"] == 0  # Nobody in the example changes the subject.


def test_a_drifted_figure_is_named_and_can_be_rewritten(tmp_path, monkeypatch):
    true = evaluate(EXAMPLE, baselines=False)["default"]["accuracy"]
    readme, options = tmp_path / "README.md", [f"data={EXAMPLE.parent}", TOY[-1]]
    table = "At 0.123.\n| Mean over turns | `example` |\n|---|---|\n| The default model | {} |\n"
    readme.write_text(table.format("0.001"))
    monkeypatch.setattr(figures, "README", readme)
    with pytest.raises(
        SystemExit, match=r"1 of 1 have drifted:\nREADME.md:4: The default model, on "
    ):
        figures.main(options)
    figures.main([*options, "parts=[write]"])
    assert readme.read_text() == table.format(f"{true:.3f}")
    figures.main(options)


def test_every_accuracy_in_the_readme_is_one_that_is_measured():
    text = figures.README.read_text("utf-8")
    listed = list(figures.published(text))
    assert len(listed) == len(re.findall(r"\b0\.\d{3}\b", text)) > 0
    assert {each.system for each in listed} <= figures.Measurer(None).rows.keys()
