"""Every block of the README and the guides runs, in order, and prints what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

from scain_torch.vectors.hub import ENGLISH
from tests.conftest import downloaded

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_page(page, shell, folder, **options):
    blocks, printed = BLOCK.findall((ROOT / page).read_text("utf-8")), ""
    assert blocks
    for language, code in blocks:
        assert language in ("bash", "python", "text")
        if language == "text":
            assert code in printed
        else:
            script = code if language == "bash" else f"python -c {shlex.quote(code)}"
            printed = shell(script, folder, **options)


def test_the_readme(checkout, shell):
    downloaded(*ENGLISH)
    # Its `make test` runs one file, or this test would never end.
    options = {"programs": checkout / ".venv" / "bin", "PYTEST_ADDOPTS": "tests/test_errors.py"}
    run_page("README.md", shell, checkout, **options)


@pytest.mark.parametrize("page", ["tutorial", "scorers"])
def test_a_page_with_examples(page, shell, tmp_path):
    run_page(f"docs/{page}.md", shell, tmp_path)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
