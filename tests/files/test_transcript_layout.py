import pytest

from scain_torch.errors import ScainError

TWO = "Anna: A crane!\nBen: Where?\n"


def test_two_names_need_no_option(said, warnings):
    assert said("c.txt", TWO) == [(False, "A crane!"), (False, "Where?")]
    assert warnings == []


def test_a_listener_who_never_speaks(said, warnings):
    said("c.txt", TWO, listener="Bem")
    [warning] = warnings
    assert '"Bem" never speaks' in warning
    assert '"Anna", "Ben"' in warning


@pytest.mark.parametrize(
    ("content", "listener"),
    [
        (TWO, "ben"),
        ("other: A crane!\n\nSELF : Where?", None),
        ("User: A crane!\nAssistant: Where?", None),
        ("A crane!\nself: Where?", None),
        ("田中：A crane!\n佐藤:Where?", "佐藤"),
        ("[10:30] Dr. Ann Lee: A crane!\n[10:31:05] speaker 2: Where?", "Speaker 2"),
        ("1/2/24, 10:30 PM - Anna: A crane!\n1/2/24, 10:31 PM - Ben: Where?", "Ben"),
        ("**Anna:** A crane!\nBen (0:12): Where?", "Ben"),
        ("Anna:\nA\n  crane!\n\nBen:\nWhere?", "Ben"),
        ("\x1b[32mAnna\x1b[0m: A crane!\nBen: Where?", "Ben"),
    ],
)
def test_ways_to_label(said, warnings, content, listener):
    assert said("c.txt", content, listener=listener) == [(False, "A crane!"), (True, "Where?")]
    assert warnings == []


def test_colons_in_plain_lines_are_text(said, warnings):
    lines = ["The thing is: a crane", "At 10:30 it flew", "https://example.org", "Note: tall"]
    assert said("c.txt", "\n".join(lines)) == [(False, line) for line in lines]
    assert warnings == []


def test_a_title_is_left_out_with_a_warning(said, warnings):
    assert len(said("c.txt", "Marsh walk\n\n" + TWO, listener="Ben")) == 2
    [warning] = warnings
    assert warning.startswith("c.txt:1: lines above the first speaker are left out")


def test_the_layout_option_overrules_the_guess(said):
    assert said("c.txt", TWO, layout="lines") == [(False, "Anna: A crane!"), (False, "Ben: Where?")]
    assert said("c.csv", "Anna: a\nb\nc\n", layout="transcript") == [(False, "a b c")]


def test_a_wrapped_turn_has_the_same_limit(said):
    with pytest.raises(ScainError, match=r"^c.txt:2: the turn is longer"):
        said("c.txt", TWO + ("x" * 60_000 + "\n") * 2, listener="Ben")


def test_a_phone_number_is_a_name(said):
    turns = said("c.txt", "A: a\nB: b\n+1 555 010 0100: c\nB: d\n", listener="B")
    assert turns == [(False, "a"), (True, "b"), (False, "c"), (True, "d")]


@pytest.mark.parametrize("line", ["[9:02] C joined", "some one: c", "🦩: c"])
def test_a_line_that_may_be_anothers_is_pointed_out(said, warnings, line):
    said("c.txt", f"[9:00] A: a\n[9:01] B: b\n{line}\n[9:03] A: d\n", listener="B")
    [warning] = warnings
    assert warning.startswith("c.txt:3: read as part of the turn above")
