import pytest

from scain_torch.corpora.disambiguation import is_disambiguation, read_entries
from scain_torch.corpora.dump import Page, Site
from scain_torch.corpora.wikitext import Renderer


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{Disambiguation|geo}}", True),
        ("{{ place name disambiguation }}", True),
        ("{{hndis|Crane, Al}}", True),
        ("{{dis}}", True),
        ("{{Disambig-cleanup|date=May}}", True),
        ("{{hndis-cleanup|name=Crane, Al}}", True),
        ("{{Letter-NumberCombDisambig}}", True),
        ("{{Letter–number combination disambiguation}}", True),
        ("{{Airport_disambig}}", True),
        ("{{Mil-unit-dis}}", True),
        ("{{Station dab}}", True),
        ("{{Aimai}}", True),
        ("{{distinguish|Crain}} {{dablink|x}} {{disputed}} {{Cadis}} {{surname}}", False),
        ("{{R from incomplete disambiguation}}", False),
        ("{{人名の曖昧さ回避}}", True),
        ("{{disambiguation needed|date=May}}", False),
        ("{{Italic disambiguation}}", False),
        ("{{要曖昧さ回避}}", False),
        ("{{About|the bird||Crane (disambiguation)}}", False),
        ("<!-- {{disambig}} --> <nowiki>{{dab}}</nowiki>", False),
    ],
)
def test_markers(text, expected):
    assert is_disambiguation(Page("Crane", text, None)) is expected


def targets(word, wikitext):
    return [str(entry.target) for entry in read_entries(word, wikitext, Renderer(Site()))]


def test_english_entries_lead_to_the_meaning_and_not_to_its_description():
    wikitext = """A '''[[Gruidae|crane]]''' is a tall [[bird]].
* [[crane_(machine)|Crane]], a machine for [[lifting]]
** ''[[Crane: A Story#Plot]]'' (1999)
* "Crane", a song on the album [[Marsh Songs]]
* [[wikt:crane]], the word
== See also ==
=== Birds ===
* [[Heron]]
== Places ==
* [[Crane, Texas]]"""
    assert targets("Crane", wikitext) == [
        "Gruidae",
        "Crane (machine)",
        "Crane: A Story#Plot",
        "Crane, Texas",
    ]


def test_templates_that_stand_for_links():
    wikitext = """{{wiktionary|crane}}
* {{annotated link|Crane (bird)}}
* ''{{Annotated_link|Crane (film)|Crane|quote=yes}}''
* {{USS|Crane|DD-109}}, a destroyer
* {{HMS|Crane||6}}, several ships
* {{ship|French frigate|Crane|1801|2}}, launched at [[Brest]]
* {{ship||Crane|yacht}}
* {{HNoMS|Crane}}
* {{sclass|Crane|sloop}}, built for the [[Navy]]
* Al Crane, captain of {{HMS|Heron}}
* {{sv|Trana}}, in Swedish
* {{USS}}"""
    entries = read_entries("Crane", wikitext, Renderer(Site()))
    assert [(str(entry.target), entry.gloss) for entry in entries] == [
        ("Crane (bird)", "Crane (bird)"),
        ("Crane (film)", "Crane"),
        ("USS Crane (DD-109)", "USS Crane (DD-109), a destroyer"),
        ("HMS Crane", "HMS Crane, several ships"),
        ("French frigate Crane (1801)", "Crane, launched at Brest"),
        ("Crane (yacht)", "Crane (yacht)"),
        ("HNoMS Crane", "HNoMS Crane"),
        ("Crane-class sloop", "Crane-class sloop, built for the Navy"),
    ]


def test_japanese_entries():
    wikitext = """* [[鯛]] - [[魚]]の総称。
* [[海]]の近くの町。
* [[英語]]（古語）で結び目のこと。
* 記号の一つ。→[[タイ (音楽記号)]]
* 装飾品。[[ネクタイ]]を参照。
== 関連項目 ==
* [[ダイ]]"""
    assert targets("タイ", wikitext) == ["鯛", "タイ (音楽記号)", "ネクタイ"]
