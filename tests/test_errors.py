import pytest

from scain_torch.errors import ScainError, import_extra, printable, quoted


def test_printable_spells_out_what_a_terminal_would_obey():
    assert printable("a\x1b[2Jb\nc\u202ed\ud800") == r"a\x1b[2Jb\nc\u202ed\ud800"


def test_printable_leaves_letters_alone():
    assert printable("café 鶴 [red]") == "café 鶴 [red]"


def test_quoted_shortens_to_the_width():
    assert quoted("abcde", 5) == '"abcde"'
    assert quoted("abcdef", 5) == '"abcd…"'
    assert quoted(7) == '"7"'


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(ScainError, match=r"absent_package is not installed.*'\.\[plots\]'"):
        import_extra("absent_package.part", "plots")
    assert import_extra("json", "plots").dumps(1) == "1"
