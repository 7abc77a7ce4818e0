"""The form of repair. In these model-written turns, | parts the cases and [ ] marks a phrase."""

import pytest

from scain_torch import limits
from scain_torch.dialogue.cues import Opening, Role, read_cues

OPENINGS = {
    Opening.NO: """No.|Nope, the other one|no i want the film|Hahaha no|Yeah, no, the other one
        |Not that one.|Wrong one|That's not what I meant|Of course not|I’m afraid not|It isn't.
        |I don't think so|Neither|いいえ|いや、違う|全然違う|そうじゃなくて|ううん
        |あ、いえ|別のやつ""",
    Opening.YES: """Yes|Yeah that one|Oh yes|Correct.|That's the one|Mm-hmm|It is.|No, yeah, exactly
        |Spot on|👍|はい|うん|そうです|それそれ|その通り|合ってます""",
    Opening.ASIDE: """Anyway, lunch|BTW I ran|Oh, by the way, hi|On another note, hi|New topic: hi
        |Switching gears, hi|Enough about that.|ところで、雨だ|そういえば雨だ|話は変わるけど""",
    Opening.PLAIN: """No idea.|No one knows.|Nobody came|No longer works|No. 5 is best|Oh no! Awful
        |Not really sure|The other one was broken too|Yesterday it rained|Right now I am busy|Right?
        |Right-handed people|That one is broken|Yes and no|Unrelated species converge
        |Moving on ice is hard|いやな天気だね|いえいえ、どういたしまして|違う店に行った
        |違いは何ですか|ええと、なんだっけ|うんざりする|はいった|そうですか|さては犯人だな""",
}
PHRASES = {
    Role.DENIED: """Not [the bird].|no not [the bird]|Not [machine learning]|Not [birds]
        |The language, not [the snake].|an arcade game not [a vehicle]|Apple (not [the fruit]) grew
        |I don't mean [the snake] but the language|I don't mean [Node.js]
        |didn't mean [a bird] - sorry
        |im not talking about [snakes]|It's not [a bird], it's a machine|It isn't [the animal]
        |It's not [a wading bird], it's a machine|No, it's not [a wading bird]|Not [the I-beam]
        |This isn't about [the river]|Not [the one you swing at a ball]|Not [in the financial sense]
        |It has nothing to do with [birds]|Neither [the bird nor the machine]|[The bird]? No.
        |Python, but not [the snake]|I want a mouse, but not [the furry kind]
        |[鳥]じゃなくて機械です|[鳥]のことじゃない|それは[鳥]ではありません|[はしご]じゃなくて鳥
        |[首が長い鳥]じゃなくて|[食べる]ほうじゃなくて|[みかん]じゃないよ|[鳥]とは違う
        |マックは[パソコン]じゃなくて店|[ねずみ]のことを言ってるんじゃない""",
    Role.MEANT: """I meant [the machine]|Sorry, meant [the bird]|What I meant was [the fruit]
        |I mean [machine learning]|I meant to say [the bird]|I was referring to [the snake]
        |Bass, as in [the fish]|I meant [the machine], not the bird|[機械]のことです|[鳥]のほう
        |パソコンではなく、[ハンバーガー]の方|鳥じゃなくて[機械]の話をしてる""",
}
ORDINARY = """The python is not eating.|It is not eating its rats|Mouse not working|Not bad|Not yet
    |It's not a venomous snake.|It's not a wireless mouse.|That's not a bad idea|Not a chance
    |The bank is not the cheapest|The crane could not lift the beam|The snake will not a rat eat
    |The mouse works, but not the scroll wheel|The mouse is old and not wireless|Error: not found
    |Not only the bird but also its nest|Whether or not the bird flies|Not far from the river
    |Not a cloud in the sky|It's not the end of the world|I'm not a programmer|Not right now
    |The crane, not moving a feather, stood there|I didn't mean to hurt the snake
    |It didn't mean the bird was safe|I mean, the weather is nice|I mean the lake is nice
    |I meant to call you|I meant no harm|I'm thinking about lunch|ヘビが餌を食べない
    |このマウスはワイヤレスじゃない|ハンバーガーは好きじゃない|鳥だけでなく魚もいる|鳥じゃないの？
    |沼ではなかなか見ない|おいしいじゃない|鳥じゃないと飛べない|鳥じゃなくても飛べる|店でなくした
    |鳥の方が好き|鳥のことだけ考える"""
QUESTIONS = {
    Role.CHECKED: """The bird?|Bird, right?|Do you mean the bird?|You mean the snake|Oh, the animal?
        |For your computer?|Is it a bird or a machine?|Which one, the bird?|The kind you swing?
        |So it's a bird?|The bird, I assume?|Are we talking about the snake?|Pull request (PR)?
        |Does PR mean pull request?|As in pull request?|鳥のこと？|鳥ですか？|それって鳥？
        |食べるほう？|ハンバーガーの？|つまり鳥ってこと？""",
    Role.OFFERED: """are you looking for a bird|Would you like a map?|Do you need a visa?
        |Shall I book it?|鳥の写真をお探しですか？""",
    None: """What do you mean?|Really?|How are you?|Is the snake eating?|Is it a big snake?
        |Did you feed it?|Do you like cheese?|Any feathers?|Got a laptop?|You mean a lot to me
        |What are you looking for?|何のこと？|大丈夫ですか？|そうですか？|食べた？""",
}


def cases(table):
    return [(text.strip(), kind) for kind, texts in table.items() for text in texts.split("|")]


def phrases(text, own=False, language="en"):
    return [
        (text[start:stop].strip(), role) for start, stop, role in read_cues(text, own, language)[1]
    ]


@pytest.mark.parametrize(("text", "opening"), cases(OPENINGS))
def test_how_a_turn_opens(text, opening):
    assert read_cues(text, False, "en")[0] == opening


@pytest.mark.parametrize(("marked", "role"), cases(PHRASES))
def test_the_phrase_that_is_denied_or_meant(marked, role):
    found = phrases(marked.replace("[", "").replace("]", ""))
    expected = marked[marked.index("[") + 1 : marked.index("]")]
    assert {phrase for phrase, kind in found if kind == role} == {expected}


@pytest.mark.parametrize("text", [text.strip() for text in ORDINARY.split("|")])
def test_an_ordinary_sentence_repairs_nothing(text):
    assert phrases(text) == []


@pytest.mark.parametrize(("text", "role"), cases(QUESTIONS))
def test_the_kind_of_ones_own_question(text, role):
    assert phrases(text, own=True) == ([(text, role)] if role else [])


def test_the_other_may_check_but_makes_no_offer():
    assert phrases("I see. The bird?") == [("The bird?", Role.CHECKED)]
    assert phrases("Would you like a map?") == []


def test_a_long_turn_may_start_with_a_repair_and_end_with_a_question():
    text = f"No, not the bird. {'It stood there for an hour. ' * 40}Do you mean the machine?"
    assert read_cues(text, True, "en")[0] == Opening.NO
    assert set(phrases(text)) == {
        ("the bird", Role.DENIED),
        ("Do you mean the machine?", Role.CHECKED),
    }


def test_another_language_has_no_cues():
    assert read_cues("No tengo, not the bird.", True, "es") == (Opening.PLAIN, [])
    assert read_cues("正解", False, "ja")[0] == Opening.YES


@pytest.mark.parametrize(
    "unit", [" ", "-", "oh ", ", not a ", "a-", "いや", "は", "のこと", "え、"]
)
def test_the_longest_and_oddest_turn_is_read(unit):
    # A pattern that backtracked without bound would never return.
    for text in (unit * (limits.TURN_CHARACTERS // len(unit)), f"not the {unit * 40} x?"):
        assert all(
            0 <= start < stop <= len(text) for start, stop, _ in read_cues(text, True, "en")[1]
        )
