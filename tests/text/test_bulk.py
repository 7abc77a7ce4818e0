"""Many turns read at once, against each read by itself."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scain_torch import Inventory
from scain_torch.text import scanner
from scain_torch.text.bulk import BulkReader
from scain_torch.tracking.setup import make_engine

TERMS = ["crane", "bat", "bear", "leaf", "PR", "C++", "sea bass", "bass", ".NET", "café", "U.S."]
INVENTORY = Inventory({term: {"one": "a thing", "two": "an idea"} for term in TERMS})
PIECES = [
    *TERMS,
    *("cranes", "Craned", "crane's", "BATS", "bats", "leaves", "pr", "PRs", "sea", "net", "CAFÉ"),
    *("I", "can't", "the", "marsh", "x86", "3", "internationalisation", "internationalisations"),
    *("ordinary", "ordinarily", "www.a.com", "a/b", "~/a/b", "f()", "`x`", "@ann", "日本", "ﬁsh"),
    *"'''.,-_()/+#\n\t–“’×ßµ\x1b\ud800",
    *" " * 30,
]
TEXTS = st.lists(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), max_size=12)


def facts(reading):
    mentions = [(each.word, each.start, each.stop, each.span) for each in reading.mentions]
    return reading.prose, reading.words, reading.content, reading.heard.tolist(), mentions


@pytest.fixture(scope="module")
def readers():
    reader = make_engine(INVENTORY).reader
    return reader, BulkReader(reader)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(TEXTS, st.sampled_from([None, "crane", "bass"]))
@example(["a .crane", "sea bass, a bass / two cranes", "I can't bear it", ""], None)
def test_a_plain_text_is_read_as_it_is_alone(readers, texts, only):
    reader, bulk = readers
    alone = reader.read(texts, INVENTORY, only)
    for together, expected in zip(bulk.read([(texts, INVENTORY, only)]), alone, strict=True):
        assert together is None or facts(together) == facts(expected)


def test_ordinary_chat_is_plain_and_links_and_tokens_are_not(readers):
    texts = ["Two cranes (big ones) - it's 5 + 5 / day.", "un café", "see www.a.com", ("a", "bat")]
    read = readers[1].read([(texts, INVENTORY, None)])
    assert [each is not None for each in read] == [True, True, False, False]


def test_words_that_share_a_slot_or_outlive_the_vocabulary_keep_their_own_rows(monkeypatch):
    monkeypatch.setattr(scanner, "_SLOT_BITS", 2)
    vocabulary = make_engine(INVENTORY).vocabulary
    scanning, text = scanner.Scanner(vocabulary), " ".join(f"w{n}" for n in range(40))
    for is_trimmed in (False, False, True):
        if is_trimmed:
            vocabulary.clear()
        rows = scanning.scan([text]).rows
        assert [vocabulary.words[row].text for row in rows] == text.split()
