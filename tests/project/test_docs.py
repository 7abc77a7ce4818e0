"""Every block of the README and the guides runs, in order, and prints what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

from scain_torch import Tracker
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


@pytest.mark.parametrize("page", ["archives", "bots", "research", "scorers"])
def test_a_page_with_examples(page, shell, tmp_path):
    run_page(f"docs/{page}.md", shell, tmp_path)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
        ]


def test_the_table_of_mentions_is_true():
    page = (ROOT / "docs/mentions.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(.*)` \| (.*) \| (.*) \|$", page)
    assert len(rows) > 10
    for word, found, missed in rows:
        finds = Tracker({word: {"sense": "one meaning"}}).mentions
        assert [text for text in f"{found}; {missed}".split("; ") if finds(text)] == found.split(
            "; "
        )
