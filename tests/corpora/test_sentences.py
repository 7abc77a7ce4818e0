import pytest

from scain_torch.corpora.dump import Site
from scain_torch.corpora.sentences import split_sentences
from scain_torch.corpora.wikitext import Renderer

PLAIN = "Herons wade."


@pytest.mark.parametrize(
    ("wikitext", "expected"),
    [
        ("'''Herons''' [[Wading|wade]].<ref name=a/><ref>{{cite|x}} Notes here.</ref>", [PLAIN]),
        ("[[Heron]]s<!-- Editors differ. --> wade.{{sfn|Ito|1990}}{{unknown}}", [PLAIN]),
        ("{{Infobox\n| a = Not prose here.\n}}\nHerons\nwade.\n[[Category:Birds]]", [PLAIN]),
        ("[[Datei:H.jpg|thumb|A [[heron]] stands.]]\nHerons wade.[[fr:Héron]]", [PLAIN]),
        ("{|\n|-\n| A cell of text.\n|}\n== A heading. ==\n* A list item.\nHerons wade.", [PLAIN]),
        ("Herons ({{IPAc-en|h}}) wade. The area is <math>x^2</math> in all.", [PLAIN]),
        ("Herons&nbsp;[https://example.org wade]. It weighs {{mass|2}} at most.", [PLAIN]),
        ("Herons wade. A broken [[link stays out.", [PLAIN]),
        ("It is {{convert|1|to|2|m|ft}} {{lang|fr|haut}}.", ["It is 1 to 2 m haut."]),
        (
            'Dr. J. Ito saw 3.5 of them (in May. Or June). "Why?" he asked.',
            ["Dr. J. Ito saw 3.5 of them (in May. Or June).", '"Why?" he asked.'],
        ),
        ("{{" * 3000 + "x" + "}}" * 3000, []),
    ],
    ids=range(11),
)
def test_english_markup_leaves_whole_sentences(wikitext, expected):
    assert (
        split_sentences(Renderer(Site(namespaces={"datei": "6"})).plain(wikitext), "en") == expected
    )


def test_japanese_stops_inside_quotations_do_not_split():
    wikitext = (
        "[[画像:鶴.jpg|thumb|鶴が立っている写真。]]\n'''鶴'''（{{音声|つる}}）は{{仮リンク|湿原|en|Bog}}に"
        "住む鳥である{{要出典|date=2020}}。彼は「飛んだ。高く。」と書いた。"
    )
    assert split_sentences(Renderer(Site()).plain(wikitext), "ja") == [
        "鶴は湿原に住む鳥である。",
        "彼は「飛んだ。高く。」と書いた。",
    ]
