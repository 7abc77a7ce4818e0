import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from scain_torch.errors import ScainError
from scain_torch.files import ids
from scain_torch.files.conversations import read_conversations

FILL = """
import sqlite3
from scain_torch.files.ids import SeenIds

seen = SeenIds()
sqlite3.connect(":memory:").execute("PRAGMA hard_heap_limit = 12000000")
for line in range(60_000):
    assert seen.add(f"{line:0500}", "f", line) is None
print(seen.add(f"{7:0500}", "g", 1))
"""


def test_ids_are_remembered_past_the_cache():
    # 30 MB of ids in a 12 MB heap. That limit cannot be lifted, so it gets a process of its own.
    assert subprocess.check_output([sys.executable, "-c", FILL], text=True).strip() == "('f', 7)"


def test_any_text_is_an_id():
    names = ["a", "A", "a\0", "\ud800", "1", "1.0"]
    with closing(ids.SeenIds()) as seen:
        assert [seen.add(name, "f", line) for line, name in enumerate(names)] == [None] * 6
        assert [seen.add(name, "g", 9) for name in names] == [("f", line) for line in range(6)]


def test_a_full_disk_is_not_a_bad_record(monkeypatch):
    connect = sqlite3.connect

    def cramped(*args, **kwargs):
        table = connect(*args, **kwargs)
        table.execute("PRAGMA max_page_count = 3")
        return table

    monkeypatch.setattr(sqlite3, "connect", cramped)
    rows = ({"id": n, "speaker": "self", "text": "a"} for n in range(10_000))
    with pytest.raises(ScainError, match=r"^conversations: cannot keep its ids .* set TMPDIR"):
        list(read_conversations(rows, skip_bad=True))
