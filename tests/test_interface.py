"""What the package promises to those who import it."""

import ast
import importlib
from pathlib import Path

import pytest

import scain_torch

PACKAGE = Path(scain_torch.__file__).parent
DOCUMENTED_PATHS = [
    "corpora.wikipedia.build_wikipedia",
    "corpora.wordnet.wordnet_inventory",
    "files.conversations.ReadOptions",
    "vectors.config.TrainingConfig",
    "vectors.config.VectorsConfig",
    "vectors.entries.VectorsWarning",
    "vectors.loading.load_vectors",
    "vectors.table.TableVectors",
    "vectors.training.train_vectors",
]
MODEL_CLASSES = {
    model + part
    for model in ("Paper", "Posterior")
    for part in ("Config", "State", "Rule", "Sizes")
}


def test_every_public_name_imports():
    promised = {"SCAIN", "Inventory", "Tracker", "evaluate", "fit", "read_conversations", "track"}
    assert promised <= set(scain_torch.__all__)
    for name in scain_torch.__all__:
        assert getattr(scain_torch, name).__name__ == name
    assert dir(scain_torch) == sorted(scain_torch.__all__)
    assert not hasattr(scain_torch, "trak")


@pytest.mark.parametrize("path", DOCUMENTED_PATHS)
def test_an_inner_path_that_was_documented_leads_to_the_public_name(path):
    module, _, name = path.rpartition(".")
    assert name in scain_torch.__all__
    inner = getattr(importlib.import_module(f"scain_torch.{module}"), name)
    assert inner is getattr(scain_torch, name)


def model_checks(source):
    """The lines that ask whether something is of one model's class."""
    tree = ast.parse(source)
    aliases = (node for node in ast.walk(tree) if isinstance(node, ast.alias))
    names = MODEL_CLASSES | {each.asname for each in aliases if each.name in MODEL_CLASSES} - {None}

    def asks(node):
        if isinstance(node, ast.Call):
            return getattr(node.func, "id", "") in ("isinstance", "issubclass")
        return isinstance(node, ast.Compare | ast.MatchClass)

    def names_a_model(node):
        return any(getattr(n, "id", getattr(n, "attr", None)) in names for n in ast.walk(node))

    return [node.lineno for node in ast.walk(tree) if asks(node) and names_a_model(node)]


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(x, PaperConfig)",
        "isinstance(x, (int, state.PosteriorState))",
        "from a import PaperState as P; isinstance(x, P | None)",
        "type(x) is PosteriorConfig",
        "match x:\n case PaperConfig(): pass",
    ],
)
def test_the_search_for_model_checks_finds_them(source):
    assert model_checks(source)


def test_nothing_outside_the_filter_asks_which_model_runs():
    files = [file for file in PACKAGE.rglob("*.py") if not file.is_relative_to(PACKAGE / "filter")]
    assert PACKAGE / "tracking" / "engine.py" in files
    found = {str(file): lines for file in files if (lines := model_checks(file.read_text("utf-8")))}
    assert found == {}
