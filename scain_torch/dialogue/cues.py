"""Repair in English and Japanese: questions and their answers, "not X" and "I meant Y".

Only the form is read here. Whether the words point to a sense is for a scorer to weigh, so a
phrase that is marked by mistake and resembles no sense does nothing.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from scain_torch.spelling import ascii_lower


class Opening(Enum):
    """How a turn starts."""

    PLAIN = auto()
    YES = auto()
    NO = auto()
    ASIDE = auto()
    """With a change of subject, like "by the way"."""


class Role(Enum):
    """What a phrase does in its turn."""

    OFFERED = auto()
    """One's own yes-or-no question, like "are you looking for X?"."""
    CHECKED = auto()
    """A question about what was meant, like "the X?"."""
    MEANT = auto()
    DENIED = auto()


class Span(NamedTuple):
    start: int
    stop: int
    role: Role


class Phrasing(NamedTuple):
    """One way to deny or correct. `cue` is found wherever `pattern` is, and far sooner."""

    cue: re.Pattern[str]
    pattern: re.Pattern[str]


class Grammar(NamedTuple):
    """For text in lower case."""

    no: re.Pattern[str]
    yes: re.Pattern[str]
    aside: re.Pattern[str]
    """A change of subject."""
    trigger: Callable[[str], object]
    """Found in every text with a denial or a correction. It saves time."""
    denials: tuple[Phrasing, ...]
    corrections: tuple[Phrasing, ...]
    check: re.Pattern[str]
    """A sentence that asks whether something is what was meant."""
    offer: re.Pattern[str]
    """Any other yes-or-no question about what the other wants or has in mind."""


def _pattern(text: str) -> re.Pattern[str]:
    """~ stands for spaces, ' for an apostrophe that may be left out, and ` for one that may not."""
    text = text.replace("~", r"\s+").replace("'", "'?").replace("`", "'")
    return re.compile(text, re.VERBOSE)


def _phrasing(cue: str, pattern: str) -> Phrasing:
    return Phrasing(_pattern(cue), _pattern(pattern))


_LEAD = r"""\W*+(?:(?:oh+|ah+|um+|uh|er+m?|well|hm+|sorry|(?:ha)+h?|lol|actually|wait|so|ok|okay|god
    |hell|sadly|thanks|but)\W++)*"""
_ALONE = r"(?=\s*(?:[^\w\s?`-]|-\s|$))"
_ENDS = r"\b(?:but|im?|it|just|only|rather|instead|not)\b(?!-)"
_AUXILIARY = r"""(?:am|is|are|was|were|do|does|did|have|has|had|can|could|will|would|shall|should
    |may|might|must)\b"""
_PHRASE = rf"(?!{_AUXILIARY})(?P<phrase>(?:(?!{_ENDS}|\s-)[^,;:.!?()—–\n]|\.(?=\w))+)"
_KIND = r"(?:one|kind|sort|type|sense|meaning)\b"
# "Not a big snake" grants the snake.
_QUALIFIED = r"""(?:an?~(?:very|really|good|bad|great|nice|big|huge|small|new|old|easy|cheap|single
    |lot|problem|chance|fan|\w+~in)|the~(?:best|first|last|only|same|end|problem|case))\b"""
_NAME = rf"""(?=(?:(?:an?|the|that|those|as~in|like|for)(?:~[\w.-]+){{1,6}} | [\w-]+(?:~[\w-]+)?)
    \s*(?:[^\w\s`-]|\s-|$|{_ENDS}) | the~{_KIND} | in~the(?:~\w+){{1,3}}~sense)
    (?!{_QUALIFIED}){_PHRASE}"""
_NOT_A_THING = r"""(?:sure|yet|bad|good|great|only|just|much|many|at|to|so|too|very|quite|now|even
    |always|often|anymore|again|all|enough|until|long|far|if|because|least|once|this|here|today
    |right|found|me|true|any|when|\w+(?:ly|[^e]ed|able|ful)
    |\w+ing(?=\s*(?:[^\w\s]|$)|~(?:its|the|an?|any|at|to|well|much)\b))\b"""
_IT_IS_NOT = r"\b(?:it|that|this)(?:'s~not|~(?:is|was)(?:n't|~not))~"
_A_CLAUSE = r"""~(?:that|to|much|anything)\b
    | (?:~\w+){0,4}?(?:~(?:it|i|we|you|they|s?he|is|are|was|were|will|can|has|have)\b|`\w)"""
_WH = r"(?:what|which|where|when|why|who|whose|how)\b"
_ABOUT = r"(?:(?:talking|asking|speaking)~(?:about|of)|thinking~of|referring~to)"
_WANTING = r"""(?:want|need|wish|seek|search|look(?:ing)?~(?:for|to)|interest|try|wonder|curious
    |prefer|refer|mean|asking|talking|thinking|planning|hoping|after\b)"""

_NOT, _AS_IN = re.compile(r"not(?:hing|\b)"), re.compile(r"as in\b")


def _may_repair(text: str) -> bool:
    # Plain searches are much faster than one pattern of alternatives.
    return bool(
        ("not" in text and _NOT.search(text))
        or "mean" in text
        or "sn't" in text
        or "snt" in text
        or ("king " in text and ("king about" in text or "king of" in text))
        or ("as in" in text and _AS_IN.search(text))
        or "? no" in text
        or "neither" in text
        or "referring" in text
        or "opposed" in text
    )


_ENGLISH = Grammar(
    no=_pattern(
        rf"""{_LEAD}(?:yeah\W+)?(?:nope|nah|naw|nuh.uh|neither|none~of|i~don't~think~so
        | no+\b(?!\W(?:idea|clue|problem|doubt|worries|wonder|need|one|matter|kidding|longer|rush)\b
          | \.\s?\d | \W+yeah)(?<!oh\sno(?=!))
        | (?:definitely|certainly|absolutely|of~course|(?:i'm~)?afraid)~not
        | not~(?:(?:really|quite|exactly)(?!~sure)|at~all|even~close|that~{_KIND})
        | (?:{_IT_IS_NOT}|not~)(?:what~i~meant?|(?:it|that|right|so){_ALONE})
        | (?:(?:the~|an?~)?(?:other|different|wrong)~{_KIND} | negative | not | n | i'm~not
          | (?:that's~|that~is~)?(?:wrong|incorrect) | (?:it|i)~(?:is|was|do|did)(?:n't|~not))
          {_ALONE})\b"""
    ),
    yes=_pattern(
        rf"""{_LEAD}(?:no\W+)?(?:(?:yes+|yeah?|yep|yup|uh.huh|mm.?hm+|bingo|spot~on|you~got~it
          | that(?:'s|~is)~(?:right|correct|it|the~one|what~i~meant?))\b(?!~(?:and|or)~no\b)
        | (?:right|correct|exactly(?:~that)?|indeed|precisely|sure(?:~thing)?|of~course|absolutely
          | definitely|that~one|it~(?:is|was)|i~(?:do|did|am)|ya|aye|y){_ALONE}) | \s*👍"""
    ),
    aside=_pattern(
        rf"""{_LEAD}(?:anyways?|anyhow|by~the~way|btw|incidentally|before~i~forget|that~reminds~me
        | in~other~news|side~note|off.topic|enough~(?:about|of)~that|speaking~of~(?!which)
        | on~(?:an?|another)~(?:\w+~)?(?:note|subject|topic)|let's~talk~about~something~else
        | (?:chang|switch)(?:ing|e~of)~(?:the~)?(?:subject|topic|gear)s?
        | (?:different|other|new|unrelated)~(?:topic|subject|question)
        | (?:unrelated|separately|moving~on)(?:{_ALONE}|~but|~to~(?:the|another)))\b"""
    ),
    trigger=_may_repair,
    denials=(
        _phrasing(
            "mean",
            rf"""(?:(?:\b(?:i|we)~|^{_LEAD}(?:no\W+)?)(?:(?:do|did)(?:n't|~not)~mean|never~meant)
            | \bmeant~not)~(?!to\b){_PHRASE}""",
        ),
        _phrasing(
            "t~(?:stand|short|mean)",
            rf"""(?:\b(?:does|did)(?:n't|~not)~(?:stand~for|mean(?!{_A_CLAUSE}))
            | (?:\bnot|\bisn't)~short~for)~{_PHRASE}""",
        ),
        _phrasing(
            "t~(?:talking|asking|speaking|thinking|referring|looking|interested)",
            rf"(?:\bnot|\b(?:was|were|are)n't)~(?:{_ABOUT}|looking~for|interested~in)~{_PHRASE}",
        ),
        _phrasing(
            "nothing|opposed|neither",
            rf"(?:\bnothing~to~do~with|\bas~opposed~to|^{_LEAD}neither(?=.*\bnor\b))~{_NAME}",
        ),
        # "It's not a venomous snake" denies only the venom, unless it answers or corrects.
        _phrasing(
            "(?:not|n't)~(?:about|the|a)",
            rf"{_IT_IS_NOT}(?:about~|(?=the\b|an?~\w+(?:{_ALONE}|[^.]*\b(?:it|but)\b))){_NAME}",
        ),
        _phrasing("(?:not|n't)~a", rf"\bno\W+{_IT_IS_NOT}(?=an?\b){_NAME}"),
        # After a verb or its subject, "not" makes an ordinary negative sentence. So does "but not"
        # after a whole clause: "the mouse works, but not the wheel".
        _phrasing(
            rf"not~(?!{_NOT_A_THING})",
            rf"""(?:^|[^\w\s`:]|\b(?:no|nope)\b | (?:^|\babout~)\w+,?~(?:but|and)\b
            | \b(?:but|and)(?=~not(?:~\w+){{1,3}}~{_KIND})
            | \b(?:an?|the)(?:~(?!{_AUXILIARY}|(?:but|and|or)\b)\w+){{1,2}}(?=~not~(?:an?|the)\b))
            \s*\bnot~(?!{_NOT_A_THING}){_NAME}""",
        ),
        _phrasing(r"\?~no", rf"^{_LEAD}(?=(?:an?|the)~){_NAME}\?~(?:no+|nope){_ALONE}"),
    ),
    corrections=(
        _phrasing(
            "meant",
            rf"""(?:\b(?:i|we)~(?:\w+ly~)?|^{_LEAD}(?:no\W+)?)meant~(?:was~|to~say~)?(?!to\b|no\b)
            {_PHRASE}""",
        ),
        # "I mean" is also a mere filler, which a clause follows.
        _phrasing(
            "mean|as~in",
            rf"""(?:\b(?:i|we)~mean(?:~is)?|(?:^{_LEAD}|,~)as~in)~(?!{_NOT_A_THING}|ye|no\b|{_WH})
            (?![^,.]*\b(?:{_AUXILIARY}|(?:you|he|she|they)\b)){_NAME}""",
        ),
        _phrasing(
            "king~(?:about|of)|referring",
            rf"\b(?:i'm|we're|(?:i|we)~{_AUXILIARY})~(?:\w+ly~)?{_ABOUT}~{_PHRASE}",
        ),
    ),
    check=_pattern(
        rf"""{_LEAD}(?:{_WH}[^,:]*[,:]\s*)?(?:
        (?:(?:do|did|are|were|i~(?:assume|guess|think))~)?(?:you|u)(?:'re|~are)?~(?:meant?|{_ABOUT})\b
          (?!~{_QUALIFIED}[^?]*$)
        | (?:are|were)~we~{_ABOUT} | (?:by~[^,]+(?:do|did)~you|does~\S+)~(?:mean|stand~for)\b
        | (?:is|was)~(?:it|that|this)~(?!{_QUALIFIED})(?:an?|the|for|about)\b
        | (?:as~in|it's~(?!{_QUALIFIED})(?:an?|the)|the~{_KIND}|\S+~(?:means|stands~for))\s[^?]+\?
        | [^,]+,~(?:you~mean|i~(?:assume|guess))\?
        | (?!.*\b(?:{_AUXILIARY}|{_WH}|(?:i|you|u|he|she|it|we|they|really|seriously|oh|huh|and
            |any\w*|want|need|got|seen|been|ever|still|sure|ready|correct)\b)|right|about)
          (?:(?:an?|the|like|for|your)(?:~[\w`-]+){{1,8}} | [\w`-]+(?:[\s,]+[\w`-]+){{0,2}})
          (?:~\([^)]*\))?(?:,~right)?\s*\?)"""
    ),
    offer=_pattern(
        rf"""{_LEAD}(?:would~(?:you~)?like|(?:can|may|shall|should)~(?:i|we)\b|is~there
        | (?:{_AUXILIARY}~(?:you|u)|is~your)\s*(?:\w+~){{0,2}}{_WANTING})"""
    ),
)

_JA_LEAD = r"\W*+(?:(?:あ+|えっ?と?|ええと|うーん|いやー|すみません|ごめん)\W+|つまり)*"
_JA_ALONE = r"(?=[\sー〜、。！!,.]|$)"
_JA_CLAUSE = r"(?:^|(?<=[、。,！？!?\n]))"
_JA_PHRASE = r"(?P<phrase>(?:[^、。,！？!?はが\n]|\bは|が(?=\w{1,3}い\w)){1,30}?)"
_JA_VERB = "(?<=[るぶむくすうつい])"
_JA_ABOUT = rf"""(?:の(?:こと|事|方|ほう|話|意味|つもり) | (?:という|って)(?:意味|こと)
    | {_JA_VERB}(?:ほう|やつ))"""
_JA_QUALITY = "(?:好き|嫌い|元気|得意|上手|簡単|大丈夫|本当|問題|有名|無理|必要|便利|可能|きれい)"

_JAPANESE = Grammar(
    no=_pattern(
        rf"""{_JA_LEAD}(?:いいえ|ううん|(?:いえ|(?:いや)+(?!ー)|ノー){_JA_ALONE}|じゃなくて
        | 別の(?:ほう|方|やつ) | (?:いや|全然|それは)*(?:違|ちが)
          (?:います|くて|って|った|う(?:[よのんでねっ違ち]|{_JA_ALONE}))
        | (?:いや)?そ(?:う|れ|っち)(?:じゃ|では)(?:な[いく](?!か)|ありません))"""
    ),
    yes=_pattern(
        rf"""{_JA_LEAD}(?:その(?:通|とお)り|[合あ]って(?:る|い?ます)
        | そ[うれ](?:そ[うれ]|(?:なん)?です(?![かね])|だ?よ)
        | (?:はい|ええ|うん)+(?:そう|{_JA_ALONE})
        | (?:そうだ?ね?|そうですね|正解|もちろん)(?:です)?{_JA_ALONE})"""
    ),
    aside=_pattern(
        rf"{_JA_LEAD}(?:ところで|そういえば|それはそうと|それより|話[はが]?変わ|余談|別件|さて(?!は))"
    ),
    trigger=_pattern(f"じゃ[なあね]|で(?:は[なあ]|なく)|とは違|関係な|{_JA_ABOUT}").search,
    denials=(
        # With a subject of its own, and nothing offered instead, it is an ordinary negative.
        _phrasing(
            "",
            rf"""(?:{_JA_CLAUSE}|(?<=[れの]は)|(?<=[はが])(?=[^、。]{{1,32}}(?:なく|{_JA_ABOUT})))
            (?![^、。はが]{{0,30}}{_JA_QUALITY}[じで]){_JA_PHRASE}
            (?:{_JA_ABOUT}(?:を言って\w{{1,3}})? | {_JA_VERB}の
              | (?<!だけ|のみ|かり|わけ|[るたいな]ん|[しなたい一-龥]い)(?<!の))
            (?:(?:じゃ|では|で(?=なく))(?:なく(?!ても|[なし])|ないです(?!か)
              | (?:ない|ねえ|ありません|なかった)(?![かのとてで？?]))
            | とは違[うい] | は関係ない)""",
        ),
    ),
    corrections=(
        _phrasing(
            "",
            rf"""(?:{_JA_CLAUSE}|(?<=[はが])|(?<=なくて))(?![^、。]{{1,30}}なくて)
            {_JA_PHRASE}{_JA_ABOUT}
            (?:です(?![かね])|だ(?!け)|でした|[をで](?:言|して)(?!\w*ない)|[。よ！]|$)""",
        ),
    ),
    check=_pattern(
        rf"""(?!.*(?:何|なに|ど[これのうん]|どちら|どっち|誰|だれ|いつ|なぜ|存[じ知]|そう|{_JA_QUALITY}))
        (?:.*{_JA_ABOUT}ですよ?ね。?
        | (?:.*{_JA_ABOUT}
          | {_JA_LEAD}(?:それ(?:は|って)、?)?[^\sはが]{{0,14}}(?:[一-龥ァ-ヶーa-z]の?|み))
          (?:(?:ですか|でしょうか|かな)[。？?]?|(?:か|ですね|ですよね)?[？?]))\s*$"""
    ),
    offer=_pattern(r".*(?:お探し|ご希望|知りたい).*(?:か[。？?]?|[？?])\s*$"),
)

_SENTENCE = re.compile(r"[^.!?。！？\n]+[.!?。！？]*")
_KANA = re.compile("[ぁ-ヺ]")
_ASKING = re.compile(r"[?？]|か(?:。|$)")
_LONGEST = 400
"""Of a longer turn, this much of the start is read for repair, and of the end for a question."""


def read_cues(
    text: str, own: bool, language: str, answers: bool = True
) -> tuple[Opening, list[Span]]:
    """How `text` starts, and its marked phrases. It says yes or no only if it `answers`."""
    plain = text.isascii()
    grammar = _JAPANESE if language == "ja" or (not plain and _KANA.search(text)) else _ENGLISH
    if grammar is _ENGLISH and language != "en":
        return Opening.PLAIN, []
    text = ascii_lower(text).replace("’", "'")
    asks = own or ("?" in text if plain else _ASKING.search(text))
    spans = list(_questions(text, own, grammar)) if asks else []
    text = text[:_LONGEST]
    if answers and grammar.no.match(text):
        opening = Opening.NO
    elif grammar.aside.match(text):
        opening = Opening.ASIDE
    else:
        opening = Opening.YES if answers and grammar.yes.match(text) else Opening.PLAIN
    if grammar.trigger(text):
        for role, ways in ((Role.MEANT, grammar.corrections), (Role.DENIED, grammar.denials)):
            patterns = [pattern for cue, pattern in ways if cue.search(text)]
            for found in (found for pattern in patterns for found in pattern.finditer(text)):
                start, stop = found.span("phrase")
                # "As in the bird?" only asks.
                if role is Role.DENIED or text[stop : stop + 1] not in ("?", "？"):
                    spans.append(Span(start, stop, role))
    return opening, spans


def _questions(text: str, own: bool, grammar: Grammar) -> Iterator[Span]:
    for sentence in _SENTENCE.finditer(text, max(len(text) - _LONGEST, 0)):
        if grammar.check.match(sentence[0]):
            yield Span(*sentence.span(), Role.CHECKED)
        elif own and grammar.offer.match(sentence[0]):
            yield Span(*sentence.span(), Role.OFFERED)
